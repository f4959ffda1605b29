"""Runs each kind of DEAP loop with each component, and compares with the declared outcome."""

import pytest
from deap import tools

import surrogate_plugins
from surrogate_deap import BiasedImmigrants, IntervalShifting, ScaledRoulette, assist, is_predicted
from tests.compatibility.deap_pairs import (
    METHODS,
    NO_SELECT,
    PREDICTING,
    SEVERAL_OBJECTIVES,
    TABLE,
)
from tests.deap_adapter.loops import BOUNDS, LOOPS, Logged, assert_true

# Enough to pass each method's initial design; none is a multiple of a population.
BUDGETS = {
    "Auto": 19,
    "ExpectedImprovement": 15,
    "ManifoldRegression": 41,
    "CredibilitySharing": 53,
}


class Hall(tools.ParetoFront):
    saw_prediction = False

    def update(self, population):
        self.saw_prediction |= any(map(is_predicted, population))
        super().update(population)


def install(host, component, toolbox):
    if component in METHODS:
        method = getattr(surrogate_plugins, component)()
        return assist(toolbox, method, bounds=BOUNDS, budget=BUDGETS[component], seed=1)
    if component == "IntervalShifting":
        return IntervalShifting(bounds=BOUNDS).register(toolbox)
    if component == "BiasedImmigrants":
        return BiasedImmigrants(bounds=BOUNDS, count=2, start=1).register(toolbox)
    return toolbox.register("parents" if host in SEVERAL_OBJECTIVES else "select", ScaledRoulette())


@pytest.mark.filterwarnings("error::surrogate_plugins.SurrogateWarning")
@pytest.mark.parametrize(("host", "component"), TABLE.pairs())
def test_pair(host, component):
    function, make_toolbox, loop = LOOPS[host]
    outcome, log, hall = TABLE.outcome(host, component), Logged(function), Hall()
    ngen = 30 if component in METHODS else 4

    def run():
        toolbox = make_toolbox(log)
        return install(host, component, toolbox), loop(toolbox, ngen, hall)

    if not outcome.works and outcome is not NO_SELECT:
        with pytest.raises((TypeError, ValueError), match=outcome.nearest):
            run()
        assert log.calls == []
        return

    handle, population = run()
    assert_true([*hall, *(each for each in population if not is_predicted(each))], log)
    if component in METHODS:
        distinct = {tuple(call) for call in log.calls}
        assert len(log.calls) == len(distinct) == handle.n_true == BUDGETS[component]
        assert_true(handle.front, log)
        assert hall[0].fitness == handle.best.fitness
        assert hall.saw_prediction == (component in PREDICTING)
    else:
        plain = Logged(function)
        loop(make_toolbox(plain), ngen)
        assert (plain.calls == log.calls) == (outcome is NO_SELECT)
