"""Noisy objectives. The error is the noise-free error of the design that a solver stands by."""

import numpy as np

from benchmarks.case import Case
from benchmarks.suites import functions

# Function, half-width of the box, variables, additive sigma, sigma of a log-normal factor.
PROBLEMS = {
    "sphere-additive": (functions.sphere, 5.0, 5, 1.0, 0.0),
    "ackley-additive": (functions.ackley, 10.0, 5, 0.5, 0.0),
    "rosenbrock-additive": (functions.rosenbrock, 2.048, 2, 1.0, 0.0),
    "ellipsoid-multiplicative": (functions.ellipsoid, 5.0, 10, 0.0, 0.2),
    "rosenbrock-multiplicative": (functions.rosenbrock, 2.048, 4, 0.0, 0.1),
    "rastrigin-multiplicative": (functions.rastrigin, 5.12, 3, 0.0, 0.2),
    "ellipsoid-both": (functions.ellipsoid, 5.0, 8, 2.0, 0.1),
}


def make(problem: str, seed: int) -> Case:
    """Build one case, rotated as well as shifted."""
    function, limit, n, additive, relative = PROBLEMS[problem]
    rng = functions.instance_rng(seed).spawn(1)[0]
    turn = functions.rotation(n, rng)
    case = functions.shifted(lambda z: function(turn @ z), limit, n, 200, seed)
    case.noise = lambda f: float(f * np.exp(relative * rng.normal()) + additive * rng.normal())
    return case
