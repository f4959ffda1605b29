import copy

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.es import ES
from pymoo.algorithms.soo.nonconvex.ga import BGA, GA
from pymoo.algorithms.soo.nonconvex.nelder import NelderMead
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.core.evaluator import Evaluator
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.repair import Repair
from pymoo.core.variable import Real
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import IntegerRandomSampling, PermutationRandomSampling
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from surrogate_pymoo import Assisted, BiasedImmigrants, IntervalShifting, ScaledRoulette
from tests.operators.recorded import Recorded, bowl


def everything(**kwargs):
    ga = GA(pop_size=12, selection=ScaledRoulette(), **kwargs)
    return IntervalShifting(BiasedImmigrants(ga, count=2))


SETUPS = {
    "interval": lambda: IntervalShifting(GA(pop_size=12)),
    "grid": lambda: IntervalShifting(GA(pop_size=12), bits=5),
    "paper interval": lambda: IntervalShifting.paper(GA(pop_size=12)),
    "immigrants": lambda: BiasedImmigrants(GA(pop_size=12)),
    "paper immigrants": lambda: BiasedImmigrants(GA(pop_size=12), towards="corner", count=2),
    "roulette": lambda: GA(pop_size=12, selection=ScaledRoulette()),
    "paper roulette": lambda: GA(pop_size=12, selection=ScaledRoulette.paper()),
    "all": everything,
    "other nesting": lambda: BiasedImmigrants(IntervalShifting.paper(GA(pop_size=12))),
}


@pytest.mark.parametrize("name", SETUPS)
def test_runs_are_counted_bounded_true_and_repeatable(name):
    algorithm, first, second = SETUPS[name](), Recorded(), Recorded()
    res = minimize(first, algorithm, ("n_gen", 15), seed=1)
    minimize(second, algorithm, ("n_gen", 15), seed=1)
    seen = np.array(first.seen)
    assert res.algorithm.evaluator.n_eval == len(seen) == 180
    assert np.abs(seen).max() <= 5
    assert res.F[0] == bowl(seen).min() < bowl(seen[:12]).min() / 3
    np.testing.assert_array_equal(seen, second.seen)


@pytest.mark.parametrize("name", ["interval", "grid"])
def test_the_box_closes_in_on_the_optimum(name):
    res = minimize(Recorded(n_var=2), SETUPS[name](), ("n_gen", 70), seed=1)
    low, up = res.algorithm.box
    assert res.F[0] < 1e-6
    assert np.all((low <= res.X) & (up >= res.X) & (up - low < 0.5))


@pytest.mark.parametrize(
    ("f", "g", "at_most"),
    [
        (lambda X: bowl(X) - 1000, None, -999.5),
        (lambda X: 0 * bowl(X), None, 0),
        (lambda X: np.where(X[:, 0] < 0, np.inf, bowl(X)), None, 0.5),
        (lambda X: np.where(X[:, 0] < 0, 1e12, bowl(X) - 5), None, -4.5),
        (bowl, lambda X: 4.5 - X[:, 0], 14),
    ],
    ids=["negative", "equal", "infinite", "penalty", "infeasible"],
)
@pytest.mark.parametrize("paper", [False, True])
@pytest.mark.filterwarnings("error::RuntimeWarning:surrogate")
def test_awkward_fitness(f, g, at_most, paper):
    ga = GA(pop_size=12, selection=ScaledRoulette.paper())
    algorithm = IntervalShifting.paper(BiasedImmigrants(ga)) if paper else everything()
    assert minimize(Recorded(f, g), algorithm, ("n_gen", 20), seed=2).F[0] <= at_most


def test_reporting_and_a_custom_evaluator(capsys):
    generations, batches = [], []
    res = minimize(
        Recorded(),
        everything(),
        ("n_gen", 4),
        seed=1,
        verbose=True,
        save_history=True,
        callback=lambda algorithm: generations.append(algorithm.n_gen),
        evaluator=Evaluator(callback=lambda pop: batches.append(len(pop))),
    )
    assert "f_min" in capsys.readouterr().out
    assert generations == [entry.n_gen for entry in res.history] == [1, 2, 3, 4]
    assert batches == [12] * 4


@pytest.mark.parametrize("name", ["all", "other nesting"])
def test_ask_and_tell_equals_minimize_and_survives_a_copy(name):
    problem = Recorded()
    algorithm = SETUPS[name]().setup(problem, termination=("n_gen", 8), seed=3)
    while algorithm.has_next():
        algorithm = copy.deepcopy(algorithm)
        algorithm.tell(infills=algorithm.evaluator.eval(problem, algorithm.ask()))
    expected = minimize(problem, SETUPS[name](), ("n_gen", 8), seed=3)
    np.testing.assert_array_equal(algorithm.result().X, expected.X)


def test_asking_again_does_not_move_the_box():
    algorithm = SETUPS["paper interval"]().setup(Recorded(), seed=1)
    for _ in range(6):
        algorithm.next()
    before = np.array(algorithm.box)
    batches = [algorithm.ask() for _ in range(4)]
    np.testing.assert_array_equal(algorithm.box, before)
    algorithm.tell(infills=algorithm.evaluator.eval(algorithm.problem, batches[0][:1]))
    assert algorithm.n_gen == 8


def test_the_hosts_binary_operators_get_the_strings():
    ga = GA(pop_size=12, crossover=UniformCrossover(), mutation=BitflipMutation(prob_var=0.0))
    problem = Recorded(xl=0, xu=7)
    minimize(problem, IntervalShifting(ga, bits=3, top_share=1), ("n_gen", 2), seed=1)
    np.testing.assert_allclose(problem.seen[12:], np.round(problem.seen[12:]), atol=1e-12)


def test_an_exhausted_grid_is_refined():
    ga = GA(pop_size=8, sampling=np.linspace(-5, 5, 4)[:, None])
    ga.mating.n_max_iterations = 10
    problem = Recorded(n_var=1)
    minimize(problem, IntervalShifting(ga, bits=2, top_share=1), ("n_gen", 6), seed=1)
    assert len(np.unique(np.round(problem.seen, 9))) > 6


@pytest.mark.parametrize("bits", [None, 4])
def test_a_fixed_variable_stays(bits):
    problem = Recorded(xl=np.array([-5, 2, -5]), xu=np.array([5, 2, 5]))
    algorithm = BiasedImmigrants(IntervalShifting(GA(pop_size=12), bits=bits))
    minimize(problem, algorithm, ("n_gen", 6), seed=1)
    assert {x[1] for x in problem.seen} == {2}


class Sorted(Repair):
    def _do(self, problem, X, **kwargs):
        return np.sort(X, axis=1)


@pytest.mark.parametrize("bits", [None, 4])
@pytest.mark.parametrize("where", [{"repair": Sorted()}, {"mutation": PM(repair=Sorted())}])
def test_repairs_have_the_last_word(where, bits):
    problem = Recorded()
    algorithm = BiasedImmigrants(IntervalShifting(GA(pop_size=12, **where), bits=bits), count=4)
    minimize(problem, algorithm, ("n_gen", 8), seed=1)
    assert np.all(np.diff(problem.seen[12:], axis=1) >= 0)


@pytest.mark.parametrize("host", [DE(pop_size=12), PSO(pop_size=12), ES(n_offsprings=14)])
def test_immigrants_arrive_in_other_hosts_from_their_start(host):
    problem = Recorded(xl=0, xu=3)
    algorithm = BiasedImmigrants(host, count=3, start=2, towards="corner", bits=2)
    algorithm.setup(problem, seed=1)
    arrivals = []
    for _ in range(3):
        algorithm.next()
        arrivals.append(sum(np.allclose(x, x.round()) for x in algorithm.off.get("X")))
    assert arrivals == [0, 0, 3]


def test_binary_and_integer_coding():
    ones = Recorded(lambda X: -X.sum(axis=1), n_var=30, xl=0, xu=1, vtype=bool)
    algorithm = BiasedImmigrants(BGA(pop_size=12, selection=ScaledRoulette()))
    assert minimize(ones, algorithm, ("n_gen", 25), seed=1).F[0] <= -28
    assert {x.dtype for x in ones.seen} == {np.dtype(bool)}

    whole, rounding = Recorded(), {"vtype": float, "repair": RoundingRepair()}
    ga = GA(12, IntegerRandomSampling(), crossover=SBX(**rounding), mutation=PM(**rounding))
    assert minimize(whole, BiasedImmigrants(ga), ("n_gen", 10), seed=1).X.tolist() == [1, 1, 1]
    np.testing.assert_array_equal(whole.seen, np.round(whole.seen))


def test_several_objectives():
    host = NSGA2(pop_size=12, selection=ScaledRoulette())
    res = minimize(get_problem("zdt1", n_var=3), BiasedImmigrants(host), ("n_gen", 15), seed=1)
    assert len(res.F) > 5
    assert np.median(res.X[:, 1:]) < 0.1


@pytest.mark.parametrize(
    ("build", "options", "message"),
    [
        (lambda: IntervalShifting(GA), {}, "instance"),
        (lambda: IntervalShifting(Assisted(GA())), {}, "outermost"),
        (lambda: IntervalShifting(GA().setup(Recorded())), {}, "already set up"),
        (lambda: IntervalShifting(DE()), {}, "pass a GA"),
        (lambda: IntervalShifting(ES()), {}, "pass a GA"),
        (lambda: IntervalShifting(BGA()), {}, "bits=4"),
        (lambda: IntervalShifting(BGA(), bits=4), {}, "Sample floats"),
        (lambda: IntervalShifting(GA()), {"vtype": int}, "real variables"),
        (lambda: IntervalShifting(GA(pop_size=4)), {}, "top_share"),
        (lambda: IntervalShifting(NSGA2()), {"n_obj": 2}, "2 objectives"),
        (lambda: IntervalShifting(GA(sampling=np.eye(3))), {"xl": None}, "xl and xu"),
        (lambda: BiasedImmigrants.paper(GA(pop_size=8)), {}, "count=8"),
        (lambda: BiasedImmigrants(NelderMead()), {}, "no generation"),
        (lambda: BiasedImmigrants(GA(sampling=PermutationRandomSampling())), {"n_var": 6}, "permu"),
        (
            lambda: BiasedImmigrants(MixedVariableGA()),
            {"vars": {"a": Real(bounds=(0, 1))}},
            "vectors",
        ),
    ],
)
def test_bad_input_is_refused_before_any_evaluation(build, options, message):
    problem = Recorded(**options)
    with pytest.raises((TypeError, ValueError), match=message):
        minimize(problem, build(), ("n_gen", 3), seed=1)
    assert problem.seen == []
