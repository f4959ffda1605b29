"""The 24 BBOB functions in 10 variables; the seed picks the instance."""

import ioh

from benchmarks.case import Case, box

PROBLEMS = [f"f{i}" for i in range(1, 25)]
GROUPS = {
    "separable": PROBLEMS[:5],
    "moderate": PROBLEMS[5:9],
    "ill-conditioned": PROBLEMS[9:14],
    "multimodal, structured": PROBLEMS[14:19],
    "multimodal, weak structure": PROBLEMS[19:],
}


def bbob_case(number: int, instance: int, n: int, budget: int) -> Case:
    """A BBOB function of any size, with its optimal value left in."""
    function = ioh.get_problem(number, instance, n, ioh.ProblemClass.BBOB)
    best = function.optimum
    return Case(box(-5, 5, n), function, budget, optimum=best.y, solution=best.x)


def make(problem: str, seed: int) -> Case:
    """Build one case."""
    return bbob_case(int(problem[1:]), seed, 10, 300)
