"""How the user's problem is called, and what becomes of its outputs."""

import threading
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.parallelization import StarmapParallelization

from surrogate_pymoo import Assisted
from tests.pymoo_adapter.hosts import assert_true_result, bowl, box


def run(problem, budget=12, **options):
    return minimize(problem, Assisted(GA(pop_size=6), **options), ("n_eval", budget), seed=1)


class Vectorised(Problem):
    def __init__(self, **declared):
        super().__init__(n_var=2, n_ieq_constr=2, xl=-1, xu=1, **declared)
        self.shapes = []

    def _evaluate(self, X, out, *args, **kwargs):
        self.shapes.append(X.shape)
        if len(self.shapes) == 4:
            raise RuntimeError("the mesh is broken")
        out["F"] = (X**2).sum(axis=1)
        out["G"] = [X[:, 0] - 2, X[:, 1] - 2]


def test_one_bad_row_of_a_vectorised_problem_loses_no_other():
    problem = Vectorised()
    res = run(problem)
    assert problem.shapes == [(1, 2)] * 12
    assert np.flatnonzero(res.journal.status != "ok").tolist() == [3]
    np.testing.assert_array_equal(res.G, res.X - 2)


def test_a_problem_with_its_own_evaluate():
    class Doubled(Vectorised):
        def evaluate(self, X, **kwargs):
            out = super().evaluate(X, **kwargs)
            return {**out, "F": 2 * out["F"]}

    res = run(Doubled(), 3)
    assert res.F[0] == 2 * (res.X**2).sum()


def test_replaced_nan_is_still_a_failure():
    problem = box(lambda x: np.nan if x[0] < 0 else bowl(x), replace_nan_values_by=-5.0)
    res = run(problem)
    assert (res.journal.status != "ok").sum() == sum(x[0] < 0 for x in problem.calls) > 0
    assert res.F[0] >= 0


def test_extra_outputs_land_on_individuals_also_after_resuming(tmp_path):
    def function(x):
        return {"F": bowl(x), "twice": 2 * x, "label": f"{x[0]:.3f} m", "mass": x[1]}

    run(box(function), journal=tmp_path / "run.db")
    problem = box(function)
    res = run(problem, journal=tmp_path / "run.db")
    assert problem.calls == []
    for pop in (res.pop, res.opt):
        X = pop.get("X")
        np.testing.assert_array_equal(pop.get("twice"), 2 * X)
        np.testing.assert_array_equal(pop.get("mass"), X[:, 1])
        assert pop.get("label").tolist() == [f"{x:.3f} m" for x in X[:, 0]]


@pytest.mark.parametrize("wrapped", [False, True])
def test_the_users_runner_does_the_work(wrapped):
    threads = set()

    def function(x):
        threads.add(threading.current_thread())
        return {"F": bowl(x), "G": x[0]}

    with ThreadPool(3) as pool:
        runner = StarmapParallelization(pool.starmap)
        problem = box(function, n_ieq_constr=1, elementwise_runner=runner)
        res = run(ConstraintsAsPenalty(problem, penalty=2.0) if wrapped else problem)
    assert len(problem.calls) == 12
    assert threading.main_thread() not in threads
    assert res.F[0] == bowl(res.X) + wrapped * 2 * max(res.X[0], 0)


def test_an_executor_survives_the_copies_that_pymoo_makes():
    problem = box()
    with ThreadPoolExecutor(2) as executor:
        algorithm = Assisted(GA(pop_size=6), executor=executor, asynchronous=True)
        res = minimize(problem, algorithm, ("n_eval", 15), seed=1, save_history=True)
    assert len(problem.calls) == 15
    assert_true_result(problem, res)


def test_workers_take_a_closure_and_the_problems_callback_runs_here():
    shift, seen = 0.25, []
    problem = box(lambda x: float(np.sum((x - shift) ** 2)), callback=lambda X, out: seen.append(X))
    res = run(problem, 8, workers=2)
    assert problem.calls == []
    assert len(seen) == len(res.journal) == 8
    assert res.F[0] == np.sum((res.X - shift) ** 2)


def test_a_problem_that_asks_for_the_algorithm_gets_it():
    class Curious(Problem):
        def _evaluate(self, X, out, algorithm):
            out["F"] = X[:, 0] + algorithm.pop_size

    res = run(Curious(n_var=1, xl=0, xu=1, requires_kwargs=True), 4)
    assert res.F[0] == res.X[0] + 6
