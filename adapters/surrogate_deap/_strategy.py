"""Keeping a generate-and-update strategy stable when its samples are overwritten."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
from deap import cma

LONGEST_AXIS_RATIO = 1e6  # beyond it, rounding soon makes the covariance indefinite


def cma_strategy(update: Any) -> Any:
    """Return the `cma.Strategy` that a registered `update` belongs to, or None."""
    owner = getattr(getattr(update, "func", update), "__self__", None)
    return owner if isinstance(owner, cma.Strategy) else None


def update_with_short_steps(update: Callable[[list[Any]], Any], population: list[Any]) -> None:
    """Update a `cma.Strategy` as if no individual lay farther out than a long sample of its own.

    The limit is that of N. Hansen, "Injecting external solutions into CMA-ES" (2011).
    """
    strategy = cma_strategy(update)
    if not strategy.diagD.max() < LONGEST_AXIS_RATIO * strategy.diagD.min():
        return
    steps = np.array(population, dtype=float) - strategy.centroid
    lengths = np.linalg.norm(steps @ strategy.B / strategy.diagD, axis=1)
    n = strategy.dim
    limit = strategy.sigma * (np.sqrt(n) + 2 * n / (n + 2))
    stand_ins = []
    for individual, step, length in zip(population, steps, lengths, strict=True):
        stand_in = _Sample(strategy.centroid + step * (limit / length if length > limit else 1.0))
        stand_in.fitness = copy.deepcopy(individual.fitness)
        stand_ins.append(stand_in)
    update(stand_ins)


class _Sample(list[float]):
    fitness: Any
