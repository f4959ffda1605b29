"""A broad bowl with a deeper well hidden in its side. Only the ablation runs these.

They show what restarts and space-filling steps are for, which the other suites' budgets do not.
"""

import numpy as np

from benchmarks.case import Array, Case, box

# Variables, and the well's radius: each well takes up about 2% of the box.
PROBLEMS = {"well-2": (2, 0.08), "well-3": (3, 0.17), "well-4": (4, 0.25)}


def make(problem: str, seed: int) -> Case:
    """The well and the foot of the bowl lie at random places, clear of each other."""
    n, radius = PROBLEMS[problem]
    rng = np.random.default_rng(seed)
    well = foot = rng.uniform(radius, 1 - radius, n)
    while np.linalg.norm(well - foot) < 2 * radius:
        foot = rng.random(n)

    def function(x: Array) -> list[float]:
        depth = min(np.sum((x - well) ** 2) / radius**2, 1)
        return [depth * (1 + np.sum((x - foot) ** 2))]

    return Case(box(0, 1, n), function, budget=300, solution=well)
