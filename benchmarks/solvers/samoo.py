"""pysamoo's GPSAF and SSANSGA2."""

from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize
from pysamoo.algorithms.gpsaf import GPSAF
from pysamoo.algorithms.ssansga2 import SSANSGA2

from benchmarks.case import Case
from benchmarks.solvers.host import POPULATION, CaseProblem


def gpsaf(case: Case, seed: int) -> None:
    """Run GPSAF around the host, paying for 10 offspring a generation."""
    host = (GA if case.n_objectives == 1 else NSGA2)(pop_size=POPULATION, n_offsprings=10)
    algorithm = GPSAF(host, alpha=10, beta=30, n_max_doe=100)
    minimize(CaseProblem(case), algorithm, ("n_evals", case.budget), seed=seed)


def ssansga2(case: Case, seed: int) -> None:
    """Run SSANSGA2 with the settings in pysamoo's README."""
    algorithm = SSANSGA2(n_initial_doe=50, n_infills=10, surr_pop_size=100, surr_n_gen=50)
    minimize(CaseProblem(case), algorithm, ("n_evals", case.budget), seed=seed)
