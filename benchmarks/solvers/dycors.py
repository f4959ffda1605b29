"""pySOT's DYCORS with a cubic RBF."""

import numpy as np
from poap.controller import SerialController
from pySOT.experimental_design import SymmetricLatinHypercube
from pySOT.optimization_problems import OptimizationProblem
from pySOT.strategy import DYCORSStrategy
from pySOT.surrogate import CubicKernel, LinearTail, RBFInterpolant

from benchmarks.case import Array, Case


class _Problem(OptimizationProblem):  # type: ignore[misc]
    def __init__(self, case: Case) -> None:
        self.case, self.dim = case, case.n
        self.lb, self.ub = case.bounds
        self.int_var, self.cont_var = np.array([], dtype=int), np.arange(case.n)

    def eval(self, x: Array) -> float:
        return float(self.case(x)[0])


def solve(case: Case, seed: int) -> None:
    """Run it serially from a symmetric Latin hypercube of 2 (n + 1) points."""
    np.random.seed(seed)  # noqa: NPY002 - pySOT draws only from the global generator
    problem, n = _Problem(case), case.n
    controller = SerialController(problem.eval)
    controller.strategy = DYCORSStrategy(
        max_evals=case.budget,
        opt_prob=problem,
        exp_design=SymmetricLatinHypercube(dim=n, num_pts=2 * (n + 1)),
        surrogate=RBFInterpolant(
            dim=n, lb=problem.lb, ub=problem.ub, kernel=CubicKernel(), tail=LinearTail(n)
        ),
        asynchronous=False,
        batch_size=1,
    )
    controller.run()
