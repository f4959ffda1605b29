"""Turns pymoo's test problems into cases."""

from typing import Any

import numpy as np

from benchmarks.case import Array, Case, box


def pymoo_case(problem: Any, budget: int, front: Array | None = None) -> Case:
    """A case with the problem's own optimum and a relative error, or with a front."""

    def function(x: Array) -> Array:
        return np.concatenate(problem.evaluate(x, return_values_of=["F", "G", "H"]))

    case = Case(
        box(problem.xl, problem.xu),
        function,
        budget,
        n_objectives=problem.n_obj,
        n_constraints=problem.n_ieq_constr,
        n_equalities=problem.n_eq_constr,
        front=front,
    )
    if front is None:
        case.solution = np.reshape(problem.pareto_set(), (-1, problem.n_var))[0]
        case.optimum = float(np.min(problem.pareto_front()))
        case.scale = abs(case.optimum)
    return case
