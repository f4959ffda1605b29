"""Evaluating outside the algorithm, in one script or across several."""

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.result import Result
from pymoo.optimize import minimize
from pymoo.problems.static import StaticProblem

from surrogate_plugins import CredibilitySharing
from surrogate_pymoo import Assisted
from tests.pymoo_adapter.hosts import HOSTS, bowl, box, problem_for

BUDGET = 14


def start(problem, seed=1, host=None, **options):
    algorithm = Assisted(host or GA(pop_size=6), **options)
    return algorithm.setup(problem, termination=("n_eval", BUDGET), seed=seed)


def values(problem, pop):
    return problem.evaluate(pop.get("X"))


WAYS = {
    "own evaluator": lambda a, p, pop: a.evaluator.eval(p, pop),
    "other evaluator": lambda a, p, pop: Evaluator().eval(p, pop),
    "by hand": lambda a, p, pop: pop.set("F", values(p, pop)),
    "static": lambda a, p, pop: a.evaluator.eval(
        StaticProblem(box_of_rows(), F=values(p, pop)), pop
    ),
}


def box_of_rows():
    return box(elementwise=False)


@pytest.mark.parametrize("options", [{}, {"batch_size": 3}, {"method": CredibilitySharing()}])
@pytest.mark.parametrize("way", WAYS)
def test_ask_and_tell_repeat_minimize(way, options):
    problem = box()
    algorithm = start(problem, **options)
    while algorithm.has_next():
        pop = algorithm.ask()
        WAYS[way](algorithm, problem, pop)
        returned = algorithm.tell(infills=pop)
    assert isinstance(returned, Result)
    assert len(problem.calls) == algorithm.evaluator.n_eval == BUDGET
    assert len(algorithm.ask()) == 0
    expected = start(box(), **options).run()
    np.testing.assert_array_equal(algorithm.result().journal.X, expected.journal.X)
    np.testing.assert_array_equal(returned.F, expected.F)


@pytest.mark.parametrize("host", ["MOEAD", "NelderMead", "CMAES", "MixedVariableGA"])
def test_noisy_evaluations_are_not_counted_twice(host):
    problem = problem_for(host)
    algorithm = start(problem, host=HOSTS[host](), noisy=True)
    while algorithm.has_next():
        algorithm.tell(infills=algorithm.evaluator.eval(problem, algorithm.ask()))
    assert len(problem.calls) == len(algorithm.journal) == BUDGET


def test_asking_again_gives_what_is_not_told_yet():
    algorithm = start(box(), batch_size=3)
    pop = algorithm.ask()
    np.testing.assert_array_equal(algorithm.ask().get("X"), pop.get("X"))
    algorithm.tell(infills=pop[1].set("F", np.array([np.nan])))
    algorithm.result()
    np.testing.assert_array_equal(algorithm.ask().get("X"), pop[[0, 2]].get("X"))
    assert algorithm.journal.status[0] != "ok"


@pytest.mark.parametrize("method", [None, CredibilitySharing()])
def test_designs_rounded_by_hand_are_not_asked_for_again(method):
    algorithm, asked = start(box(), method=method, batch_size=1), []
    for _ in range(4):
        X = algorithm.ask().get("X")
        asked.append(tuple(X[0]))
        algorithm.tell(infills=Population.new(X=X.round(3), F=[[bowl(X[0].round(3))]]))
    assert len(set(asked)) == len(algorithm.journal) == 4


@pytest.mark.parametrize("seed", [1, None])
def test_separate_scripts_ask_and_tell_through_the_journal(tmp_path, seed):
    options = {"journal": tmp_path / "run.db", "batch_size": 3, "seed": seed}
    rounds = 0
    while (asking := start(box(), **options)).has_next():
        X = asking.ask().get("X")
        told = Population.new(X=X, F=[[bowl(x)] for x in X])
        for _ in range(2):  # a script that is run twice stores nothing twice
            start(box(), **options).tell(infills=told)
        rounds += 1
    res = asking.result()
    assert (rounds, len(res.journal)) == (5, BUDGET)
    assert res.F[0] == res.journal.F.min() == bowl(res.X)
    if seed:
        whole = minimize(box(), Assisted(GA(pop_size=6), batch_size=3), ("n_eval", BUDGET), seed=1)
        np.testing.assert_array_equal(res.journal.X, whole.journal.X)
        np.testing.assert_array_equal(res.journal.source, whole.journal.source)


def test_telling_without_values_is_refused_and_can_be_mended():
    problem = box(lambda x: {"F": bowl(x), "G": x[0]}, n_ieq_constr=1)
    algorithm = start(problem)
    pop = algorithm.ask()
    with pytest.raises(ValueError, match=r"has no F.*evaluator\.eval"):
        algorithm.tell(infills=pop)
    with pytest.raises(ValueError, match=r"G has 0 values.*n_ieq_constr=1"):
        algorithm.tell(infills=pop.set("F", [[1.0]]))
    algorithm.tell(infills=pop.set("G", [[-1.0]]))
    assert algorithm.result().F.tolist() == [1.0]
