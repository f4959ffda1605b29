"""Who in a population is better than whom."""

import moocore
import numpy as np
from numpy.typing import ArrayLike

from surrogate_plugins.arrays import Ints

# Beyond this magnitude a value is a marker for failure; sums of such values would overflow.
_HUGE = 1e150


class Standing:
    """A population ranked: feasible by cost, then infeasible by violation, then failed.

    Parameters
    ----------
    objectives : array_like, shape (n, n_objectives)
        To be minimised. With several, the cost is the number of the non-dominated front.
    violation : array_like, shape (n,)
        Zero for a feasible individual.
    """

    def __init__(self, objectives: ArrayLike, violation: ArrayLike) -> None:
        F = np.asarray(objectives, dtype=float)
        violations = np.asarray(violation, dtype=float)
        self.failed = ~(np.all(np.abs(F) < _HUGE, axis=1) & np.isfinite(violations))
        self.feasible = ~self.failed & (violations <= 0)
        self.cost = np.zeros(len(F))
        if self.feasible.any():
            usable = F[self.feasible]
            self.cost[self.feasible] = (
                usable[:, 0] if F.shape[1] == 1 else moocore.pareto_rank(usable)
            )

        lateness = np.where(self.failed, np.inf, np.maximum(violations, 0))
        self.order: Ints = np.lexsort((self.cost, lateness))
        keys = np.column_stack([lateness, self.cost])[self.order]
        # 0 for the best, 1 for the next distinct value, and so on; equals share a level.
        self.levels: Ints = np.zeros(len(F), dtype=np.intp)
        self.levels[self.order[1:]] = np.cumsum(np.any(keys[1:] != keys[:-1], axis=1))
