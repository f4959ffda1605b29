"""Roulette selection on scaled fitness, as a pymoo selection."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.selection import Selection

from surrogate_plugins.arrays import Ints
from surrogate_plugins.operators import Roulette
from surrogate_plugins.spelling import suggests_options
from surrogate_pymoo._operators.wrapper import standing_of


@suggests_options
@dataclass(kw_only=True, eq=False)
class ScaledRoulette(Roulette, Selection):
    """Roulette selection whose pressure rises over the generations: ``GA(selection=...)``.

    Infeasible individuals rank behind feasible ones, and failed ones are not picked.

    Parameters
    ----------
    fitness, pressure, scaling, exponent, exponent_step, max_exponent, sampling
        See `surrogate_plugins.operators.Roulette`.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        Selection.__init__(self)

    def _do(
        self,
        problem: Any,
        pop: Population,
        n_select: int,
        n_parents: int,
        *,
        random_state: np.random.Generator,
        algorithm: Any = None,
        **kwargs: Any,
    ) -> Ints:
        # pymoo counts the initial population as generation 1 and breeds from it in generation 2.
        generation = 0 if algorithm is None else max(algorithm.n_iter - 2, 0)
        picks = self._spin(standing_of(pop), n_select * n_parents, generation, random_state)
        return picks.reshape(n_select, n_parents)
