"""The space that is inferred, and the user's rules on every evaluated design."""

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.cmaes import CMAES
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import BGA, GA
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.core import variable
from pymoo.core.mixed import MixedVariableDuplicateElimination, MixedVariableGA, MixedVariableMating
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.optimize import minimize

from surrogate_plugins import Choice, Integer, Real, SurrogateWarning
from surrogate_pymoo import Assisted
from tests.pymoo_adapter.hosts import HOSTS, assert_true_result, bowl, box, mixed


def run(problem, host, budget=20, **options):
    res = minimize(problem, Assisted(host, **options), ("n_eval", budget), seed=1)
    assert_true_result(problem, res)
    return res


class Ascending(Repair):
    def _do(self, problem, X, **kwargs):
        return np.sort(X, axis=1)


class Eighths(Repair):
    def _do(self, problem, X, **kwargs):
        return np.round(X * 8) / 8


class WholeFloats(Sampling):
    def _do(self, problem, n_samples, random_state=None, **kwargs):
        return random_state.integers(-9, 10, size=(n_samples, problem.n_var)).astype(float)


@pytest.mark.parametrize(
    ("host", "declared"),
    [
        *[(HOSTS[name](), {"vtype": int}) for name in ("GA", "DE", "ISRES", "NelderMead")],
        (CMAES(), {"vtype": int}),
        (GA(pop_size=8, sampling=IntegerRandomSampling()), {}),
        (GA(pop_size=8, mutation=PM(repair=RoundingRepair())), {"vtype": float}),
        (PSO(pop_size=8, repair=RoundingRepair()), {}),
    ],
)
def test_integers_are_never_given_fractions(host, declared):
    problem = box(xl=-9, xu=9, **declared)
    res = run(problem, host)
    assert {x.dtype.kind for x in [*problem.calls, res.X]} == {"i"}
    assert len(np.unique(problem.calls, axis=0)) == 20
    assert np.abs(problem.calls).max() <= 9


@pytest.mark.parametrize("sampling", [WholeFloats(), np.array([[1, 2], [3, -4]])])
def test_whole_numbers_of_no_declared_type_need_a_space(sampling):
    problem = box(xl=-9, xu=9)
    with pytest.raises(ValueError, match="pass space="):
        run(problem, GA(pop_size=8, sampling=sampling))
    assert problem.calls == []
    run(problem, GA(pop_size=8, sampling=sampling), space=Integer(-9, 9))
    assert {x.dtype.kind for x in problem.calls} == {"i"}


def test_bits_need_no_bounds():
    problem = box(lambda x: -x.sum(), n_var=12, xl=None, xu=None)
    run(problem, BGA(pop_size=8))
    assert {x.dtype.kind for x in problem.calls} == {"b"}


def test_a_small_space_is_used_up_once():
    problem = box(xl=0, xu=2, vtype=int)
    with pytest.warns(SurrogateWarning, match="all 9 designs"):
        run(problem, DE(pop_size=6), 50)
    assert len(problem.calls) == 9


@pytest.mark.parametrize(
    "host",
    [
        GA(pop_size=8, repair=Ascending()),
        GA(pop_size=8, crossover=SBX(repair=Ascending())),
        GA(pop_size=8, mutation=PM(repair=Ascending())),
        *[HOSTS[name](repair=Ascending()) for name in ("DE", "PSO", "ES", "G3PCX")],
    ],
)
def test_every_evaluated_design_has_passed_the_repair(host):
    problem = box(lambda x: bowl(x - [0.5, 0, -0.5]), n_var=3)
    run(problem, host)
    assert (np.diff(problem.calls, axis=1) >= 0).all()


def test_mixed_variables_keep_their_types_and_their_operators_repair():
    mating = MixedVariableMating(eliminate_duplicates=MixedVariableDuplicateElimination())
    mating.mutation[variable.Real] = PM(repair=Eighths())
    problem = mixed()
    run(problem, MixedVariableGA(pop_size=8, mating=mating), feasible=lambda x: x["kind"] != "c")
    for x in problem.calls:
        assert [type(gene) for gene in x.values()] == [float, int, str, bool]
        assert x["kind"] in "ab"
        assert (x["size"] * 8).is_integer()


def test_space_changes_one_named_variable():
    problem = mixed()
    run(problem, MixedVariableGA(pop_size=8), space={"size": Real(1e-3, 1, log=True)})
    assert min(x["size"] for x in problem.calls) >= 1e-3


def test_space_narrows_the_bounds_and_lists_standard_sizes():
    problem = box(n_var=3, xl=0, xu=9)
    run(problem, GA(pop_size=8), space=[Real(1, 2), Integer(0, 9), Choice([0.5, 2.5, 8.0])])
    X = np.array(problem.calls)
    assert ((X[:, 0] >= 1) & (X[:, 0] <= 2)).all()
    assert set(X[:, 1]) <= set(range(10))
    assert set(X[:, 2]) <= {0.5, 2.5, 8.0}


@pytest.mark.parametrize("host", ["GA", "PSO", "CMAES", "PatternSearch"])
def test_what_feasible_rejects_costs_nothing(host):
    problem = box()
    run(problem, HOSTS[host](), feasible=lambda x: x[0] > 0.55)
    assert len(problem.calls) == 20
    assert min(x[0] for x in problem.calls) > 0.55
