"""Five classic functions in 30 variables, with the optimum moved by the seed."""

from benchmarks.case import Case
from benchmarks.suites import functions

PROBLEMS = {
    "ellipsoid": (functions.ellipsoid, 5.12),
    "rosenbrock": (functions.rosenbrock, 2.048),
    "ackley": (functions.ackley, 32.768),
    "griewank": (functions.griewank, 600.0),
    "rastrigin": (functions.rastrigin, 5.12),
}


def make(problem: str, seed: int) -> Case:
    """Build one case."""
    function, limit = PROBLEMS[problem]
    return functions.shifted(function, limit, 30, 1000, seed)
