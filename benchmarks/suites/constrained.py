"""Ten of the CEC 2006 problems with inequality constraints, as pymoo defines them."""

import numpy as np
from pymoo.problems import get_problem

from benchmarks.case import Case
from benchmarks.suites.from_pymoo import pymoo_case

PROBLEMS = ["g1", "g4", "g6", "g7", "g8", "g9", "g10", "g18", "g19", "g24"]


def make(problem: str, seed: int) -> Case:
    """Build one case."""
    case = pymoo_case(get_problem(problem), 200)
    if problem == "g18":
        # pymoo lists -0.86574, which solvers beat; that would count as an exact hit.
        root = np.sqrt(3) / 2
        case.optimum, case.scale = -root, root
        case.solution = [1, 0, 0.5, root, 1, 0, 0.5, root, 0]
    return case
