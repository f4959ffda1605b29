"""Where evaluations fail: a classifier that separates successes from failures exactly."""

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from surrogate_plugins.arrays import Bools, Floats

MOST_POINTS = 300
_FLAT = 30.0  # how much a flat boundary is preferred to a bent one


class FailureModel:
    """A hard-margin support vector machine with a linear plus Matérn-3/2 kernel.

    The optimum often lies on the edge of the failing region, so points crowd both sides of it.
    scikit-learn's SVC needs ever more iterations as that gap closes; one non-negative least-squares
    solve of the dual does not. Inputs should be of order 1.
    """

    def __init__(self, U: Floats, ok: Bools) -> None:
        if len(U) > MOST_POINTS:
            keep = _near_the_other_class(U, ok)
            U, ok = U[keep], ok[keep]
        self._constant = 0.0 if ok.any() and not ok.all() else 9.0 if ok.all() else -9.0
        self._centre = U.mean(axis=0) if len(U) else np.zeros(U.shape[1])
        self._support, self._weights = U[:0], np.empty(0)
        if self._constant == 0:
            labels = np.where(ok, 1.0, -1.0)
            gram = self._kernel(U, U) * np.outer(labels, labels)
            root = cholesky(gram + 1e-12 * gram.diagonal().max() * np.eye(len(U)))
            target = solve_triangular(root, np.ones(len(U)), trans="T")
            dual = nnls(root, target, maxiter=30 * len(U))[0]
            self._support, self._weights = U[dual > 0], (dual * labels)[dual > 0]

    def margin(self, Q: Floats) -> Floats:
        """Return at least 1 on the side of the successes, at most -1 on that of the failures."""
        return self._constant + self._kernel(Q, self._support) @ self._weights

    def success(self, Q: Floats) -> Floats:
        """Return the probability that an evaluation succeeds."""
        probability: Floats = ndtr(2 * self.margin(Q))
        return probability

    def margin_and_slope(self, q: Floats) -> tuple[float, Floats]:
        offsets = q - self._support
        decay = np.exp(-np.linalg.norm(offsets, axis=1))
        slopes = _FLAT * (self._support - self._centre) - decay[:, None] * offsets
        return float(self.margin(q[None])[0]), self._weights @ slopes

    def _kernel(self, A: Floats, B: Floats) -> Floats:
        r = cdist(A, B)
        gram: Floats = (1 + r) * np.exp(-r) + _FLAT * (
            1 + (A - self._centre) @ (B - self._centre).T
        )
        return gram


def _near_the_other_class(U: Floats, ok: Bools) -> Bools:
    """Keep, of each class, the latest points and those nearest to the other class's latest."""
    keep = np.zeros(len(U), dtype=bool)
    quarter = MOST_POINTS // 4
    for mine, other in ((ok, ~ok), (~ok, ok)):
        rows = np.flatnonzero(mine)
        keep[rows[-quarter:]] = True
        if other.any() and len(older := rows[:-quarter]):
            gap = cdist(U[older], U[other][-quarter:]).min(axis=1)
            keep[older[np.argsort(gap)[:quarter]]] = True
    return keep
