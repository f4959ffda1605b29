"""Roulette selection on scaled fitness.

Yan Jie, Cao Binggang and Shi Weixiang (2001), "Fast converging genetic algorithm and its
application".
"""

from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np

from surrogate_plugins import checks
from surrogate_plugins.arrays import Floats, Ints
from surrogate_plugins.operators.standing import Standing

_PAPER: dict[str, Any] = {"fitness": "value", "sampling": "independent"}
_LINEAR_BEST_OVER_MEAN = 2.0
_LARGEST_EXPONENT = 5


@dataclass(kw_only=True, eq=False)
class Roulette:
    """The options of scaled roulette selection.

    Parameters
    ----------
    fitness : {"rank", "value"}
        What is scaled. "value" is a maximised objective itself, or the reciprocal of a minimised
        one; ranks stand in whenever the feasible values include zero or differ in sign.
    pressure : float
        With ranks: before scaling, the best is picked about as often as in a tournament of this
        size.
    scaling : {"power", "linear"}
        The paper's power law, or the classic stretch that gives the best twice the mean.
    exponent, exponent_step, max_exponent : float
        The power law's exponent: its first value, its rise per generation and its cap. Below 1 it
        holds outliers back; 1 changes nothing.
    sampling : {"universal", "independent"}
        One spin with evenly spaced pointers, which never misses the best by chance, or one spin
        for each pick.
    """

    fitness: Literal["rank", "value"] = "rank"
    pressure: float = 4.0
    scaling: Literal["power", "linear"] = "power"
    exponent: float = 0.3
    exponent_step: float = 0.007
    max_exponent: float = 1.0
    sampling: Literal["universal", "independent"] = "universal"

    def __post_init__(self) -> None:
        checks.one_of("fitness", self.fitness, ("rank", "value"))
        checks.number("pressure", self.pressure, least=1, most=50)
        checks.one_of("scaling", self.scaling, ("power", "linear"))
        checks.number("exponent", self.exponent, above=0, most=_LARGEST_EXPONENT)
        checks.number("exponent_step", self.exponent_step, least=0)
        checks.number(
            "max_exponent", self.max_exponent, least=self.exponent, most=_LARGEST_EXPONENT
        )
        checks.one_of("sampling", self.sampling, ("universal", "independent"))

    @classmethod
    def paper(cls) -> Self:
        """Return the setting of Yan et al.: raw values, and one spin for each pick."""
        return cls(**_PAPER)

    def _probabilities(self, standing: Standing, generation: int) -> Floats:
        alive = ~standing.failed
        if not alive.any():
            return np.full(len(alive), 1 / len(alive))
        levels = standing.levels[alive]
        fitness = _value_fitness(standing) if self.fitness == "value" else None
        copies = np.ones(len(levels))
        if fitness is None:
            fitness = (1 - (levels + 0.5) / (levels.max() + 1)) ** (self.pressure - 1)
            # Equals split one share, so that clones of the best do not take over the wheel.
            copies = np.bincount(levels)[levels].astype(float)

        if self.scaling == "linear":
            scaled = linear_scaling(fitness)
        else:
            exponent = min(self.exponent + self.exponent_step * generation, self.max_exponent)
            scaled = power_scaling(fitness, exponent)
        weights = np.zeros(len(alive))
        weights[alive] = scaled / copies
        return np.asarray(weights / weights.sum())

    def _spin(self, standing: Standing, n: int, generation: int, rng: np.random.Generator) -> Ints:
        """Return the indices of `n` picks, in random order."""
        probabilities = self._probabilities(standing, generation)
        if self.sampling == "independent":
            pointers = rng.random(n)
        else:
            pointers = (rng.permutation(n) + rng.random()) / n
        edges = np.cumsum(probabilities)
        # From the left, so that rounding in the last edge cannot pick a failed individual.
        return np.asarray(np.searchsorted(edges, (1 - pointers) * edges[-1], side="left"))


def power_scaling(fitness: Floats, exponent: float) -> Floats:
    """Push values near the mean away from it and pull distant ones in, for exponents below 1.

    The two effects meet at half the smaller of the spreads above and below the mean.
    """
    mean = fitness.mean()
    crossover = min(fitness.max() - mean, mean - fitness.min()) / 2
    if crossover <= 0:
        return fitness
    deviation = fitness - mean
    scaled = mean + np.sign(deviation) * crossover * (np.abs(deviation) / crossover) ** exponent
    return np.asarray(np.maximum(scaled, 0))


def linear_scaling(fitness: Floats) -> Floats:
    """Keep the mean and give the best twice as much, or less if the worst would go negative."""
    mean = fitness.mean()
    above, below = fitness.max() - mean, mean - fitness.min()
    if min(above, below) <= 0:
        return fitness
    slope = mean * min((_LINEAR_BEST_OVER_MEAN - 1) / above, 1 / below)
    return np.asarray(np.maximum(mean + slope * (fitness - mean), 0))


def _value_fitness(standing: Standing) -> Floats | None:
    """Return a fitness in (0, 1] for all who did not fail, or None if the costs have none."""
    cost = standing.cost[standing.feasible]
    if cost.size == 0 or cost.min() <= 0 <= cost.max():
        return None
    values = cost.min() / cost if cost.min() > 0 else cost / cost.min()
    # The infeasible follow below the weakest feasible individual, in order of violation.
    behind = standing.levels - standing.levels[standing.feasible].max()
    fitness = values.min() / (1 + np.maximum(behind, 0))
    fitness[standing.feasible] = values
    return np.asarray(fitness[~standing.failed])
