"""Other kinds and sizes of problem, kept to confirm results. Never tune on these."""

from collections.abc import Callable

import numpy as np

from benchmarks.case import Array, Case, box
from benchmarks.suites.functions import instance_rng, rotation, shifted


def _goldstein_price(seed: int) -> Case:
    """Two variables, four minima, and values from 3 to a million."""

    def function(x: Array) -> float:
        a, b = x
        first = 19 - 14 * a + 3 * a**2 - 14 * b + 6 * a * b + 3 * b**2
        second = 18 - 32 * a + 12 * a**2 + 48 * b - 36 * a * b + 27 * b**2
        return float((1 + (a + b + 1) ** 2 * first) * (30 + (2 * a - 3 * b) ** 2 * second))

    return Case(box(-2, 2, 2), function, 80, optimum=3, solution=[0, -1])


def _levy(z: Array) -> float:
    w = 1 + z / 4
    inner = np.sum((w[:-1] - 1) ** 2 * (1 + 10 * np.sin(np.pi * w[:-1] + 1) ** 2))
    last = (w[-1] - 1) ** 2 * (1 + np.sin(2 * np.pi * w[-1]) ** 2)
    return float(np.sin(np.pi * w[0]) ** 2 + inner + last)


def _zakharov(z: Array) -> float:
    ridge = 0.5 * np.arange(1, len(z) + 1) @ z
    return float(z @ z + ridge**2 + ridge**4)


def _minimax(seed: int) -> Case:
    """The largest of six rotated deviations: not smooth at the optimum."""
    turn = rotation(6, instance_rng(seed).spawn(1)[0])
    return shifted(lambda z: float(np.abs(turn @ z).max()), 5, 6, 200, seed)


def _decay_fit(seed: int) -> Case:
    """Calibrate two decays whose sizes and rates may lie anywhere in five orders of magnitude."""
    times = np.geomspace(1e-2, 1e2, 25)
    truth = np.array([30, 5, 0.5, 0.02]) * instance_rng(seed).uniform(0.5, 2, 4)

    def log_signal(p: Array) -> Array:
        return np.asarray(
            np.log(p[0] * np.exp(-p[1] * times) + p[2] * np.exp(-p[3] * times) + 0.01)
        )

    return Case(
        box([1e-2, 1e-3, 1e-2, 1e-3], [1e3, 1e2, 1e3, 1e2]),
        lambda p: np.mean((log_signal(p) - log_signal(truth)) ** 2),
        200,
        solution=truth,
    )


def _spring(seed: int) -> Case:
    """The lightest coil spring."""

    def function(x: Array) -> list[float]:
        wire, coil, turns = x
        shear = (4 * coil**2 - wire * coil) / (12566 * wire**3 * (coil - wire))
        return [
            (turns + 2) * coil * wire**2,
            1 - coil**3 * turns / (71785 * wire**4),
            shear + 1 / (5108 * wire**2) - 1,
            1 - 140.45 * wire / (coil**2 * turns),
            (coil + wire) / 1.5 - 1,
        ]

    # The wire is kept thinner than the coil, where the shear formula has a pole.
    variables, best = box([0.05, 0.25, 2], [0.2, 1.3, 15]), 0.012665232788
    solution = [0.051689060880608366, 0.3567177349571947, 11.288966035667695]
    return Case(
        variables, function, 150, n_constraints=4, optimum=best, scale=best, solution=solution
    )


def _hock_schittkowski_71(seed: int) -> Case:
    """One equality, one inequality and one bound are active."""
    best = 17.0140172892
    return Case(
        box(1, 5, 4),
        lambda x: [x[0] * x[3] * x[:3].sum() + x[2], 25 - x.prod(), x @ x - 40],
        150,
        n_constraints=1,
        n_equalities=1,
        optimum=best,
        scale=best,
        solution=[1, 4.7429996373, 3.8211499842, 1.3794082932],
    )


def _mixture(seed: int) -> Case:
    """Eight shares with the least relative entropy, given their sum and one moment."""
    rng = instance_rng(seed)
    prior, level = rng.uniform(0.5, 2, 8), rng.uniform(-1, 1, 8)
    # The optimum of this convex problem is the prior, tilted exponentially.
    best = prior * np.exp(level) / (prior @ np.exp(level))

    def function(x: Array) -> list[float]:
        return [float(x @ np.log(x / prior)), x.sum() - 1, float(level @ (x - best))]

    optimum = function(best)[0]
    return Case(box(1e-3, 1, 8), function, 250, n_equalities=2, optimum=optimum, solution=best)


PROBLEMS: dict[str, Callable[[int], Case]] = {
    "goldstein-price": _goldstein_price,
    "levy": lambda seed: shifted(_levy, 10, 12, 300, seed),
    "zakharov": lambda seed: shifted(_zakharov, 5, 20, 500, seed),
    "minimax": _minimax,
    "decay-fit": _decay_fit,
    "spring": _spring,
    "hs71": _hock_schittkowski_71,
    "mixture": _mixture,
}


def make(problem: str, seed: int) -> Case:
    """Build one case."""
    return PROBLEMS[problem](seed)
