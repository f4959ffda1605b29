"""Every stock host, small, and problems that keep their own record of each call."""

import importlib.util

import numpy as np
from pymoo.algorithms.moo.ctaea import CTAEA
from pymoo.algorithms.moo.moead import MOEAD, ParallelMOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.rnsga2 import RNSGA2
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.moo.unsga3 import UNSGA3
from pymoo.algorithms.soo.nonconvex.brkga import BRKGA
from pymoo.algorithms.soo.nonconvex.cmaes import CMAES
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.es import ES
from pymoo.algorithms.soo.nonconvex.g3pcx import G3PCX
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.ga_niching import NicheGA
from pymoo.algorithms.soo.nonconvex.isres import ISRES
from pymoo.algorithms.soo.nonconvex.nelder import NelderMead
from pymoo.algorithms.soo.nonconvex.pattern import PatternSearch
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.algorithms.soo.nonconvex.sres import SRES
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Binary, Choice, Integer, Real

HAS_NUMBA = importlib.util.find_spec("numba") is not None
DIRECTIONS = np.column_stack([np.linspace(0, 1, 8), np.linspace(1, 0, 8)])


def agemoea(**options):
    from pymoo.algorithms.moo.age import AGEMOEA

    return AGEMOEA(pop_size=8, **options)


SINGLE = {
    "GA": lambda **options: GA(pop_size=8, **options),
    "NicheGA": lambda **options: NicheGA(pop_size=8, **options),
    "BRKGA": lambda **options: BRKGA(n_elites=2, n_offsprings=4, n_mutants=2, **options),
    "MixedVariableGA": lambda **options: MixedVariableGA(pop_size=8, **options),
    "DE": lambda **options: DE(pop_size=8, **options),
    "ES": lambda **options: ES(pop_size=4, n_offsprings=8, **options),
    "SRES": lambda **options: SRES(pop_size=4, n_offsprings=8, **options),
    "ISRES": lambda **options: ISRES(pop_size=4, n_offsprings=8, **options),
    "PSO": lambda **options: PSO(pop_size=8, **options),
    "G3PCX": lambda **options: G3PCX(pop_size=8, **options),
    "CMAES": lambda **options: CMAES(x0=np.array([0.6, 0.1]), **options),
    "NelderMead": lambda **options: NelderMead(n_sample_points=8, **options),
    "PatternSearch": lambda **options: PatternSearch(n_sample_points=8, **options),
}
MULTI = {
    "NSGA2": lambda **options: NSGA2(pop_size=8, **options),
    "RNSGA2": lambda **options: RNSGA2(np.array([[0.2, 0.2]]), pop_size=8, **options),
    "NSGA3": lambda **options: NSGA3(DIRECTIONS, **options),
    "UNSGA3": lambda **options: UNSGA3(DIRECTIONS, **options),
    "SMSEMOA": lambda **options: SMSEMOA(pop_size=8, **options),
    "AGEMOEA": agemoea,
    "RVEA": lambda **options: RVEA(DIRECTIONS, **options),
    "CTAEA": lambda **options: CTAEA(DIRECTIONS, **options),
    "MOEAD": lambda **options: MOEAD(DIRECTIONS, n_neighbors=3, **options),
    "ParallelMOEAD": lambda **options: ParallelMOEAD(DIRECTIONS, n_neighbors=3, **options),
}
HOSTS = SINGLE | MULTI


class Recorded(ElementwiseProblem):
    """`function` returns F, or a dict of outputs. `calls` holds each design that it was given."""

    def __init__(self, function, **declared):
        super().__init__(**declared)
        self.function = function
        self.calls = []

    def _evaluate(self, x, out, *args, **kwargs):
        self.calls.append(x.copy())
        out.update(self.outputs(x))

    def outputs(self, x):
        returned = self.function(x)
        return returned if isinstance(returned, dict) else {"F": returned}


def bowl(x):
    return float(np.sum((x - 0.3) ** 2))


def two_bowls(x):
    return [bowl(x), bowl(x + 0.5)]


def mixed_bowl(x):
    return (x["size"] - 0.3) ** 2 + abs(x["count"] - 2) + (x["kind"] != "b") + x["flag"]


def box(function=bowl, **declared):
    return Recorded(function, **{"n_var": 2, "xl": -1, "xu": 1, **declared})


def mixed():
    variables = {
        "size": Real(bounds=(-1, 1)),
        "count": Integer(bounds=(0, 5)),
        "kind": Choice(options=["a", "b", "c"]),
        "flag": Binary(),
    }
    return Recorded(mixed_bowl, vars=variables)


def problem_for(host):
    if host == "MixedVariableGA":
        return mixed()
    return box(two_bowls, n_obj=2) if host in MULTI else box()


def assert_true_result(problem, res):
    """The result is the best of what the problem was asked, with the values that it returned."""
    paid = np.array([problem.outputs(x)["F"] for x in problem.calls]).reshape(-1, problem.n_obj)
    for individual in [*res.opt, *res.pop]:
        assert any(np.all(x == individual.X) for x in problem.calls)
        np.testing.assert_array_equal(individual.F, np.ravel(problem.outputs(individual.X)["F"]))
    np.testing.assert_array_equal(res.opt.get("F").min(axis=0), np.nanmin(paid, axis=0))
