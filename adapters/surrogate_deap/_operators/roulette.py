"""Roulette selection on scaled fitness, as a DEAP selection."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from surrogate_deap._operators.generations import Generations, standing_of
from surrogate_plugins import checks
from surrogate_plugins.operators import Roulette
from surrogate_plugins.spelling import suggests_options


@suggests_options
@dataclass(kw_only=True, eq=False)
class ScaledRoulette(Roulette):
    """Roulette selection whose pressure rises over the generations.

    Use it as ``toolbox.register("select", ScaledRoulette())``. Unlike `deap.tools.selRoulette` it
    follows the fitness weights and takes values of any sign.

    Parameters
    ----------
    fitness, pressure, scaling, exponent, exponent_step, max_exponent, sampling
        See `surrogate_plugins.operators.Roulette`.
    seed : int or None
        Seeds the wheel. With None, ``random.seed`` alone makes a run repeatable.
    """

    seed: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._generations = Generations("roulette", self.seed)

    def __call__(self, individuals: Sequence[Any], k: int) -> list[Any]:
        """Return references to `k` of the individuals, drawn with replacement."""
        if checks.whole_number("k", k, least=0) == 0:
            return []
        if len(individuals) == 0:
            raise ValueError("individuals is empty: give select at least one.")
        standing = standing_of(individuals)
        self._generations.observe(individuals)
        picks = self._spin(standing, k, self._generations.index, self._generations.rng)
        return [individuals[i] for i in picks]
