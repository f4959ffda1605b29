"""Keeping a `cma.Strategy` stable when its samples are overwritten, clipped or repaired."""

from collections.abc import Callable
from typing import Any

import numpy as np
from deap import cma

LONGEST_AXIS_RATIO = 1e6  # beyond it, rounding soon makes the covariance indefinite


class _Sample(list[float]):
    fitness: Any


def cma_strategy(update: Any) -> Any:
    """Return the `cma.Strategy` that a registered `update` belongs to, or None."""
    owner = getattr(getattr(update, "func", update), "__self__", None)
    return owner if isinstance(owner, cma.Strategy) else None


def update_with_short_steps(
    update: Callable[[list[Any]], Any], population: list[Any], moved: set[int]
) -> None:
    """Update as if the individuals whose `id` is in `moved` lay no farther than a long sample.

    The limit is that of N. Hansen, "Injecting external solutions into CMA-ES" (2011).
    """
    strategy = cma_strategy(update)
    if not strategy.diagD.max() < LONGEST_AXIS_RATIO * strategy.diagD.min():
        return
    steps = np.array(population, dtype=float) - strategy.centroid
    lengths = np.linalg.norm(steps @ strategy.B / strategy.diagD, axis=1)
    n = strategy.dim
    limit = strategy.sigma * (np.sqrt(n) + 2 * n / (n + 2))
    told = list(population)
    for i, individual in enumerate(population):
        if id(individual) in moved and lengths[i] > limit:
            told[i] = _Sample(strategy.centroid + steps[i] * limit / lengths[i])
            told[i].fitness = individual.fitness
    update(told)
