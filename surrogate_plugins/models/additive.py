"""Bayesian regression on a sum of one curve per variable, updated row by row.

It keeps no data, so its cost does not grow with the run, and it resolves ripples along each axis
that no model of the whole space could.
"""

import numpy as np

from surrogate_plugins.arrays import Floats

_NOISE = 1e-3


class AdditiveModel:
    """Each curve is a parabola plus `n_waves` cosines on the unit interval."""

    def __init__(self, n: int, n_waves: int) -> None:
        self._n, self._waves = n, np.arange(1, n_waves + 1)
        prior = np.tile(np.append([3.0, 10.0], self._waves**-1.5), n)
        self._covariance = np.diag(np.append(prior, 100.0 * n))
        self._weights = np.zeros(len(self._covariance))
        self._offset: float | None = None
        self._unit = 1.0
        self._variance = 0.0

    def add(self, U: Floats, y: Floats) -> None:
        if self._offset is None:
            # A power of two changes no digit, and keeps the squares of huge values finite.
            self._unit = 2.0 ** (int(np.frexp(np.abs(y).max())[1]) - 1)
            self._offset = float((y / self._unit).mean())
        y = y / self._unit
        features = np.column_stack([self._basis(U).reshape(len(U), -1), np.ones(len(U))])
        shared = features @ self._covariance
        root = np.linalg.cholesky(shared @ features.T + _NOISE * self._n * np.eye(len(U)))
        whiten = np.linalg.inv(root)
        gain, surprise = whiten @ shared, whiten @ (y - self._offset - features @ self._weights)
        self._weights += surprise @ gain
        self._covariance -= gain.T @ gain
        memory = 0.98 ** len(U) if self._variance else 0.0
        self._variance = memory * self._variance + (1 - memory) * float(np.mean(surprise**2))

    def changes(self, u: Floats, targets: Floats) -> tuple[Floats, Floats]:
        """Return the mean and deviation of what moving variable i to `targets[i, j]` does."""
        n, size = self._n, len(self._waves) + 2
        moves = self._basis(targets) - self._basis(u)[:, None, :]
        blocks = self._covariance[:-1, :-1].reshape(n, size, n, size)[np.arange(n), :, np.arange(n)]
        mean = (moves @ self._weights[:-1].reshape(n, size, 1))[..., 0]
        variance = self._variance * np.maximum(((moves @ blocks) * moves).sum(axis=2), 0)
        return self._unit * mean, self._unit * np.sqrt(variance)

    def _basis(self, U: Floats) -> Floats:
        t = U[..., None]
        return np.concatenate(
            [2 * t - 1, (2 * t - 1) ** 2, np.cos(np.pi * t * self._waves)], axis=-1
        )
