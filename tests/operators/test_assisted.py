"""The operators together with the surrogate methods."""

import random

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

import surrogate_deap
import surrogate_pymoo
from surrogate_plugins import Auto, CredibilitySharing, ManifoldRegression
from surrogate_pymoo import Assisted, SurrogateEvaluator
from tests.operators.recorded import Recorded
from tests.operators.toolboxes import BOUNDS, LOOPS, bowl, make_toolbox

ALL = ("roulette", "immigrants", "interval")
CASES = [
    (("roulette",), Auto, 30),
    (("immigrants",), Auto, 30),
    (("interval",), Auto, 30),
    (("grid",), Auto, 30),
    (ALL, CredibilitySharing, 70),
    (ALL, ManifoldRegression, 50),
]


def pymoo_algorithm(devices):
    selection = {"selection": surrogate_pymoo.ScaledRoulette()} if "roulette" in devices else {}
    algorithm = GA(pop_size=10, **selection)
    if "immigrants" in devices:
        algorithm = surrogate_pymoo.BiasedImmigrants(algorithm, count=2)
    if "interval" in devices:
        algorithm = surrogate_pymoo.IntervalShifting(algorithm)
    if "grid" in devices:
        algorithm = surrogate_pymoo.IntervalShifting.paper(algorithm)
    return algorithm


def check(seen, budget, x, f):
    assert len(seen) == budget
    assert np.abs(seen).max() <= 5
    assert list(x) in np.array(seen).tolist()
    assert f == pytest.approx(bowl(x), rel=1e-12)
    assert f == pytest.approx(min(map(bowl, seen)), rel=1e-12)


@pytest.mark.parametrize(("devices", "method", "budget"), CASES)
def test_under_assisted(devices, method, budget):
    algorithm = Assisted(pymoo_algorithm(devices), method())
    first, second = Recorded(), Recorded()
    res = minimize(first, algorithm, ("n_eval", budget), seed=1)
    minimize(second, algorithm, ("n_eval", budget), seed=1, save_history=True)
    check(first.seen, budget, res.X, res.F[0])
    np.testing.assert_array_equal(first.seen, second.seen)
    if devices == ALL:
        assert 10 * (res.algorithm.n_gen - 1) > budget + 10  # Some were predicted.


@pytest.mark.parametrize("by_hand", [False, True])
def test_with_a_surrogate_evaluator(by_hand):
    problem, evaluator = Recorded(), SurrogateEvaluator(CredibilitySharing())
    algorithm = pymoo_algorithm(ALL)
    algorithm.setup(problem, termination=("n_eval", 70), evaluator=evaluator, seed=1)
    while by_hand and algorithm.has_next():
        algorithm.tell(infills=evaluator.eval(problem, algorithm.ask(), algorithm=algorithm))
    res = algorithm.run()
    check(problem.seen, 70, res.X, res.F[0])


def deap_run(devices, method, budget, loop, *, assist_first, f=bowl, **options):
    random.seed(1)
    toolbox = make_toolbox(f)
    if options.get("n_constraints"):
        objective = toolbox.evaluate
        toolbox.register("evaluate", lambda x: (*objective(x), 2 - x[0]))

    def assist():
        return surrogate_deap.assist(
            toolbox, method(), bounds=BOUNDS, budget=budget, seed=1, **options
        )

    run = assist() if assist_first else None
    if "roulette" in devices:
        toolbox.register("select", surrogate_deap.ScaledRoulette())
    if "immigrants" in devices:
        surrogate_deap.BiasedImmigrants(bounds=BOUNDS, count=2).register(toolbox)
    if "interval" in devices:
        surrogate_deap.IntervalShifting(bounds=BOUNDS).register(toolbox)
    if "grid" in devices:
        surrogate_deap.IntervalShifting.paper(bounds=BOUNDS).register(toolbox)
    run = run or assist()

    population, predicted = toolbox.population(n=12), False
    for _ in range(40):
        LOOPS[loop](population, toolbox, 1)
        predicted |= any(map(surrogate_deap.is_predicted, population))
        if run.done:
            break
    return run, toolbox.seen, population, predicted


@pytest.mark.parametrize(
    ("devices", "method", "budget", "loop"),
    [(*case, loop) for case, loop in zip(CASES, [*LOOPS, "plus", "comma", "simple"], strict=True)],
)
def test_under_assist_in_either_order(devices, method, budget, loop):
    run, seen, _, predicted = deap_run(devices, method, budget, loop, assist_first=True)
    check(seen, budget, run.best, run.best.fitness.values[0])
    assert deap_run(devices, method, budget, loop, assist_first=False)[1] == seen
    assert predicted == (devices == ALL)


def test_infeasible_and_failed_individuals_under_assist():
    def fragile(x):
        return np.nan if x[1] < -2 else bowl(x)

    run, _, population, _ = deap_run(
        ALL, CredibilitySharing, 120, "plus", assist_first=True, f=fragile, n_constraints=1
    )
    assert run.best[0] >= 2
    assert run.best.fitness.values[0] < 3
    assert np.median([x.fitness.values[0] for x in population]) < 1e100
