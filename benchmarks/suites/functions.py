"""Classic test functions of any size, each with its minimum of 0 at the origin."""

from collections.abc import Callable

import numpy as np

from benchmarks.case import Array, Case, box


def sphere(z: Array) -> float:
    """The sum of squares."""
    return float(z @ z)


def ellipsoid(z: Array) -> float:
    """Squares weighted 1 to n."""
    return float(np.arange(1, len(z) + 1) @ z**2)


def rosenbrock(z: Array) -> float:
    """A curved valley."""
    x = z + 1
    return float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + z[:-1] ** 2))


def ackley(z: Array) -> float:
    """A rippled funnel in a plateau."""
    funnel = 20 - 20 * np.exp(-0.2 * np.sqrt(np.mean(z**2)))
    return float(funnel + np.e - np.exp(np.mean(np.cos(2 * np.pi * z))))


def griewank(z: Array) -> float:
    """A bowl with fine ripples."""
    return float(1 + z @ z / 4000 - np.prod(np.cos(z / np.sqrt(np.arange(1, len(z) + 1)))))


def rastrigin(z: Array) -> float:
    """A bowl with deep ripples."""
    return float(np.sum(z**2 + 10 - 10 * np.cos(2 * np.pi * z)))


def instance_rng(seed: int) -> np.random.Generator:
    """A stream for drawing an instance, apart from the one that a solver makes from this seed."""
    return np.random.default_rng([seed, 0xBE7C])


def rotation(n: int, rng: np.random.Generator) -> Array:
    """A random orthogonal matrix."""
    q, r = np.linalg.qr(rng.standard_normal((n, n)))
    return np.asarray(q * np.sign(np.diag(r)))


def shifted(
    function: Callable[[Array], float], limit: float, n: int, budget: int, seed: int
) -> Case:
    """A function on [-limit, limit], its optimum at a seeded point in the middle half."""
    best = instance_rng(seed).uniform(-limit / 2, limit / 2, n)
    return Case(box(-limit, limit, n), lambda x: function(x - best), budget, solution=best)
