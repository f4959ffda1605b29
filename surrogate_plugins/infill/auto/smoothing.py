"""Ranking noisy designs by what a model of their neighbourhood says."""

import numpy as np

from surrogate_plugins.arrays import Ints
from surrogate_plugins.history import History
from surrogate_plugins.infill.auto.inputs import Inputs
from surrogate_plugins.infill.auto.observations import Observations
from surrogate_plugins.models.adaptive import AdaptiveModel, Fit
from surrogate_plugins.models.metric import Metric

MOST_POINTS = 250
FEWEST_POINTS = 5


class Smoother:
    def __init__(self, inputs: Inputs, n_outputs: int, rng: np.random.Generator) -> None:
        metric = Metric.round(inputs.n, full=bool(1) and inputs.allow_rotation)
        self._model = AdaptiveModel(metric, n_outputs, rng, noise=0.03)
        self._leader: int | None = None

    def fit(self, seen: Observations) -> tuple[Fit, Ints]:
        """Return a model around the leading design, and the designs near it, best first.

        A design is judged by its mean plus one deviation, so a well-known one beats a guess.
        """
        if self._leader is None or not seen.candidate[self._leader]:
            self._leader = seen.best
        centre = seen.V[self._leader]
        distance = np.linalg.norm(seen.V - centre, axis=1)
        distance[-MOST_POINTS // 10 :] = 0  # news from elsewhere must be able to take the lead
        distance[self._leader] = -1
        rows = seen.nearest(distance, MOST_POINTS)
        fit = self._model.fit(seen.V[rows], seen.Y[rows], centre)
        rows = rows[seen.candidate[rows]]
        mean, deviation = fit.predict(seen.V[rows], seen.V[:0])
        violation = np.maximum(seen.limits(mean, seen.warped_levels(fit)), 0).sum(axis=1)
        merit = (mean + 1.0 * deviation)[:, : seen.layout.n_objectives].max(axis=1)
        rows = rows[np.lexsort((merit, violation, seen.violation[rows]))]
        self._leader = int(rows[0])
        return fit, rows


def recommended_row(history: History) -> int | None:
    """Return the feasible row that is best once noise is smoothed away, or None.

    With several objectives it is the best compromise between them.
    """
    front = history.front()
    if len(front) == 0:
        return None
    inputs = Inputs(history.space)
    seen = Observations(history, inputs)
    if seen.usable.sum() < FEWEST_POINTS or inputs.n == 0 or not seen.candidate.any():
        return int(front[0])
    # A generator of its own, so that asking for a recommendation never changes the run.
    smoother = Smoother(inputs, history.layout.n_outputs, np.random.default_rng(0))
    for _ in range(40):
        row = int(smoother.fit(seen)[1][0])
    return row if history.violation[row] == 0 else int(front[0])
