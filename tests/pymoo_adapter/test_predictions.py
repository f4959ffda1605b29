"""The predicting methods, through `SurrogateEvaluator` and through `Assisted`."""

import pickle

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.population import Population
from pymoo.optimize import minimize
from pymoo.termination import get_termination

from surrogate_plugins import CredibilitySharing, ManifoldRegression
from surrogate_pymoo import Assisted, SurrogateEvaluator, is_predicted
from tests.pymoo_adapter.hosts import assert_true_result, bowl, box, two_bowls


def run(way, problem, host, method, budget=80, *, options=None, **keywords):
    if way == "Assisted":
        host = Assisted(host, method, **(options or {}))
    else:
        keywords["evaluator"] = SurrogateEvaluator(method, **(options or {}))
    return minimize(problem, host, ("n_eval", budget), seed=1, **keywords)


both_ways = pytest.mark.parametrize("way", ["Assisted", "SurrogateEvaluator"])


@both_ways
@pytest.mark.parametrize("method", [CredibilitySharing(), ManifoldRegression()])
def test_predictions_are_marked_and_reach_no_result(way, method):
    problem, seen = box(lambda x: {"F": bowl(x), "twice": 2 * x}), []

    def callback(algorithm):
        seen.extend(algorithm.off)
        assert algorithm.off.get("twice").shape == (len(algorithm.off), 2)

    res = run(way, problem, GA(pop_size=20), method, callback=callback, save_history=True)
    assert len(problem.calls) == res.algorithm.evaluator.n_eval == 80
    paid = {x.tobytes() for x in problem.calls}
    assert any(map(is_predicted, seen))
    for each in seen:
        assert is_predicted(each) or (each.X.tobytes() in paid and each.f == bowl(each.X))
    assert_true_result(problem, res)
    for entry in res.history:
        assert entry.opt[0].f == res.journal.F[: entry.evaluator.n_eval].min()


@both_ways
def test_predictions_given_to_sampling_are_not_taken_for_results(way):
    seen = []
    method = CredibilitySharing()
    run(way, box(), GA(pop_size=20), method, callback=lambda a: seen.extend(a.off))
    guesses = Population.create(*filter(is_predicted, seen))[:5]
    problem = box()
    res = run(way, problem, GA(pop_size=5, sampling=guesses), method, 10)
    np.testing.assert_array_equal(problem.calls[: len(guesses)], guesses.get("X"))
    assert_true_result(problem, res)


@both_ways
def test_initial_designs_enter_the_population(way):
    options = {"initial": [[0.3, 0.3]]}
    res = run(way, box(), GA(pop_size=10), CredibilitySharing(), 25, options=options)
    assert res.pop[0].X.tolist() == [0.3, 0.3]


def test_one_evaluator_serves_several_runs():
    evaluator = SurrogateEvaluator(CredibilitySharing())
    first, second = (
        minimize(box(), GA(pop_size=10), ("n_eval", 25), seed=1, evaluator=evaluator)
        for _ in range(2)
    )
    assert len(second.journal) == 25
    np.testing.assert_array_equal(first.journal.X, second.journal.X)


def test_an_evaluator_in_an_ask_and_tell_loop_with_a_checkpoint():
    algorithm = NSGA2(pop_size=10, evaluator=SurrogateEvaluator(CredibilitySharing()))
    algorithm.setup(box(two_bowls, n_obj=2), termination=("n_eval", 15), seed=1)
    for budget in (15, 32):
        algorithm.termination = get_termination("n_eval", budget)
        while algorithm.has_next():
            pop = algorithm.ask()
            algorithm.evaluator.eval(algorithm.problem, pop, algorithm=algorithm)
            algorithm.tell(infills=pop)
        algorithm = pickle.loads(pickle.dumps(algorithm))
        assert len(algorithm.problem.calls) == budget
    assert_true_result(algorithm.problem, algorithm.result())
