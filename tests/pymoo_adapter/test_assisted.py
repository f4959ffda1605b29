"""Budgets, results and reporting under `Assisted`."""

import copy
import pickle

import cloudpickle
import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.cmaes import CMAES
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.es import ES
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.replacement import ImprovementReplacement
from pymoo.core.termination import TerminateIfAll, TerminateIfAny
from pymoo.optimize import minimize
from pymoo.termination import get_termination
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.default import DefaultSingleObjectiveTermination
from pymoo.util.archive import MultiObjectiveArchive
from pymoo.util.nds.non_dominated_sorting import find_non_dominated

from surrogate_pymoo import Assisted
from tests.pymoo_adapter.hosts import HOSTS, assert_true_result, bowl, box, problem_for, two_bowls


def run(problem, host, budget=20, *, options=None, **keywords):
    algorithm = Assisted(host, **(options or {}))
    return minimize(problem, algorithm, ("n_eval", budget), seed=1, **keywords)


def evaluations(n):
    return get_termination("n_eval", n)


@pytest.mark.parametrize(
    ("termination", "spent"),
    [
        (("n_evals", 13), 13),
        (TerminationCollection(get_termination("n_gen", 50), evaluations(13)), 13),
        (TerminateIfAny(evaluations(30), TerminationCollection(evaluations(13))), 13),
        (TerminateIfAll(evaluations(5), evaluations(13)), 13),
        (DefaultSingleObjectiveTermination(n_max_evals=13), 13),
        (("n_gen", 2), 16),
    ],
)
def test_terminations(termination, spent):
    problem = box()
    res = minimize(problem, Assisted(GA(pop_size=8)), termination, seed=1)
    assert len(problem.calls) == res.algorithm.evaluator.n_eval == len(res.journal) == spent
    assert res.algorithm.termination.has_terminated()


def test_settings_on_the_host_are_taken_over():
    seen = []
    host = PSO(pop_size=5, termination=("n_eval", 10), seed=3, callback=seen.append)
    res = minimize(box(), Assisted(host))
    assert len(res.journal) == 10
    assert len(seen) == 2
    assert res.algorithm.seed == 3
    assert host.problem is None


@pytest.mark.parametrize("host", [GA, DE, PSO, ES])
def test_a_large_population_still_gets_to_act(host):
    problem, sizes = box(), []
    res = run(problem, host(pop_size=100), 45, callback=lambda a: sizes.append(len(a.pop)))
    assert len(problem.calls) == 45
    assert sizes == ([20, 40, 45] if host is GA else [100] * 3)
    assert_true_result(problem, res)
    assert res.pop.get("F").min() == res.F[0]


def test_a_host_that_pairs_offspring_with_parents_is_told_one_for_each():
    class Pairwise(GA):
        def _advance(self, infills=None, **kwargs):
            self.pop = ImprovementReplacement().do(self.problem, self.pop, infills)

    problem = box()
    res = run(problem, Pairwise(pop_size=6), 15, options={"evals_per_generation": 4})
    assert len(res.pop) == 6
    assert_true_result(problem, res)


def test_evals_per_generation():
    spent = []
    options = {"evals_per_generation": 3}
    run(box(), GA(), 10, options=options, callback=lambda a: spent.append(a.evaluator.n_eval))
    assert spent == [3, 6, 9, 10]


@pytest.mark.parametrize("host", [GA, DE, PSO])
def test_the_host_is_asked_for_more_offspring_than_its_batch(host):
    offered = []
    run(box(), host(pop_size=20), 21, options={"feasible": lambda x: not offered.append(x)})
    assert len(offered) >= 20 + 100


@pytest.mark.parametrize(
    "problem",
    [box(n_var=1), box(xl=np.array([0.5, -1]), xu=np.array([0.5, 1])), box(lambda x: 7.0)],
    ids=["one variable", "equal bounds", "constant"],
)
@pytest.mark.parametrize("budget", [1, 15])
def test_degenerate_problems(problem, budget):
    problem = copy.deepcopy(problem)
    res = run(problem, GA(pop_size=6), budget)
    assert len(problem.calls) == budget
    assert_true_result(problem, res)


def test_the_front_is_that_of_all_true_evaluations():
    problem = box(two_bowls, n_obj=2)
    res = run(problem, NSGA2(pop_size=4, archive=MultiObjectiveArchive()), 30)
    F = np.array([two_bowls(x) for x in problem.calls])
    front = sorted(F[find_non_dominated(F)].tolist())
    assert len(front) > 4
    assert sorted(res.F.tolist()) == sorted(res.archive.get("F").tolist()) == front


def test_constraints_and_the_recommended_design():
    problem = box(lambda x: {"F": bowl(x), "G": 0.5 - x[0]}, n_ieq_constr=1)
    res = run(problem, GA(pop_size=8))
    assert res.F[0] == min(bowl(x) for x in problem.calls if x[0] >= 0.5)
    assert res.G[0] == 0.5 - res.X[0]
    np.testing.assert_array_equal(res.recommended.X, res.X)
    np.testing.assert_array_equal(res.recommended.F, res.F)


@pytest.mark.parametrize("least_infeasible", [False, True])
@pytest.mark.parametrize("host", ["GA", "CMAES"])
def test_nothing_feasible(host, least_infeasible):
    problem = box(lambda x: {"F": bowl(x), "H": 3 + x[0]}, n_eq_constr=1)
    res = run(problem, HOSTS[host](), 12, return_least_infeasible=least_infeasible)
    assert res.recommended is None
    assert all(each.f == bowl(each.X) for each in res.pop)
    if least_infeasible:
        assert res.H[0] == min(3 + x[0] for x in problem.calls)
        assert res.F[0] == bowl(res.X)
    else:
        assert res.X is None


@pytest.mark.parametrize("host", ["GA", "PSO", "ES", "CMAES", "NelderMead", "MOEAD", "CTAEA"])
def test_nan_reaches_neither_the_host_nor_the_result(host):
    problem = problem_for(host)
    healthy = problem.function
    problem.function = lambda x: np.multiply(healthy(x), 1 if len(problem.calls) % 3 else np.nan)
    told = []
    res = run(problem, HOSTS[host](), 25, evaluator=Evaluator(callback=told.extend))
    assert len(problem.calls) == 25
    assert (res.journal.status != "ok").sum() == 8
    assert told and all(np.isfinite(each.F).all() for each in told)
    for each in [*res.opt, *res.pop]:
        np.testing.assert_array_equal(each.F, np.ravel(healthy(each.X)))


@pytest.mark.parametrize("host", ["GA", "PSO", "CMAES", "MOEAD", "NelderMead", "G3PCX"])
def test_verbose_and_history(host, capsys):
    problem = problem_for(host)
    res = run(problem, HOSTS[host](), 21, verbose=True, save_history=True)
    lines = capsys.readouterr().out.splitlines()[3:]
    spent = [entry.evaluator.n_eval for entry in res.history]
    assert [int(line.split("|")[1]) for line in lines] == spent
    assert [entry.n_gen for entry in res.history] == list(range(1, len(spent) + 1))
    assert spent[-1] == 21
    for entry, n in zip(res.history, spent, strict=True):
        assert entry.opt.get("F")[:, 0].min() == res.journal.F[:n, 0].min()


def test_a_callback_reads_and_sets_the_hosts_attributes_and_ends_the_run():
    def callback(algorithm):
        algorithm.pop_size = algorithm.pop_size - 3
        if algorithm.n_gen == 2:
            algorithm.termination.terminate()

    res = run(box(), GA(pop_size=8), 100, callback=callback)
    assert len(res.journal) == 16
    assert len(res.pop) == 5


@pytest.mark.parametrize("host", ["NSGA2", "GA", "MOEAD", "CMAES"])
def test_a_checkpoint_continues_with_a_new_budget(host):
    first = run(problem_for(host), HOSTS[host](), 13).algorithm
    checkpoint = pickle.loads((cloudpickle if host == "GA" else pickle).dumps(first))
    checkpoint.termination = evaluations(27)
    res = minimize(checkpoint.problem, checkpoint, copy_algorithm=False)
    assert len(checkpoint.problem.calls) == len(res.journal) == 27
    assert_true_result(checkpoint.problem, res)


def test_a_checkpoint_continues_as_the_original_does():
    algorithm = Assisted(NSGA2(pop_size=8))
    algorithm.setup(box(two_bowls, n_obj=2), termination=("n_eval", 24), seed=1)
    algorithm.next()
    checkpoint = pickle.loads(pickle.dumps(algorithm))
    np.testing.assert_array_equal(checkpoint.run().journal.X, algorithm.run().journal.X)


def test_cmaes_that_stops_early_is_started_again():
    problem = box()
    run(problem, CMAES(x0=np.zeros(2), maxfevals=5), 45)
    assert len(problem.calls) == 45


def test_the_users_own_designs_come_first_unchanged():
    problem, own = box(), np.array([[0.1, 0.2], [-0.5, 1.0], [0.9, 0.0]])
    run(problem, GA(sampling=own[1:]), 6, options={"initial": own[:1]})
    np.testing.assert_array_equal(problem.calls[:3], own)


def test_an_evaluated_first_population_is_free():
    old = Evaluator().eval(box(), Population.new(X=np.array([[0.3, 0.3], [0.0, 1.0], [1.0, 0.5]])))
    problem = box()
    res = run(problem, GA(pop_size=6, sampling=old), 5)
    assert len(problem.calls) == 5
    assert not any(np.array_equal(x, each.X) for x in problem.calls for each in old)
    assert res.X.tolist() == [0.3, 0.3]


@pytest.mark.parametrize("host", ["NSGA2", "DE", "MOEAD"])
def test_an_old_checkpoint_catches_up_with_the_journal(host, tmp_path):
    algorithm = Assisted(HOSTS[host](), journal=tmp_path / "run.db")
    algorithm.setup(problem_for(host), termination=("n_eval", 20), seed=1)
    algorithm.next()
    stored = pickle.dumps(algorithm)
    expected = algorithm.run()
    checkpoint = pickle.loads(stored)
    res = checkpoint.run()
    assert len(checkpoint.problem.calls) == 8
    assert checkpoint.evaluator.n_eval == 20
    np.testing.assert_array_equal(res.F, expected.F)


@pytest.mark.parametrize("host", ["GA", "PSO", "CMAES", "NelderMead", "MOEAD", "MixedVariableGA"])
def test_an_interrupted_run_resumes_as_if_nothing_had_happened(host, tmp_path):
    whole, broken, resumed = (problem_for(host) for _ in range(3))
    run(whole, HOSTS[host](), 22)

    def interrupted(x):
        if len(broken.calls) == 14:
            raise KeyboardInterrupt
        return whole.function(x)

    broken.function, options = interrupted, {"journal": tmp_path / "run.db"}
    with pytest.raises(KeyboardInterrupt):
        run(broken, HOSTS[host](), 22, options=options)
    run(resumed, HOSTS[host](), 22, options=options)
    np.testing.assert_equal(broken.calls[:13] + resumed.calls, whole.calls)
