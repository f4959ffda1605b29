"""Cubic radial-basis interpolation with a trend that is quadratic along each axis.

SciPy's RBFInterpolator offers only a full quadratic, which needs more points than a run has.
"""

import numpy as np
from scipy.spatial.distance import cdist

from surrogate_plugins.arrays import Floats


class CubicRBF:
    def __init__(self, V: Floats, y: Floats) -> None:
        self._V = V
        self._quadratic = len(V) > 3 * V.shape[1]
        gaps, trend = cdist(V, V), self._trend(V)
        m, k = trend.shape
        # The small diagonals keep crowded points and unused columns solvable.
        system = np.block(
            [[gaps * gaps * gaps + 1e-6 * np.eye(m), trend], [trend.T, -1e-10 * np.eye(k)]]
        )
        self._weights: Floats = np.linalg.solve(system, np.append(y, np.zeros(k))).astype(float)

    def predict(self, Q: Floats) -> tuple[Floats, Floats]:
        """Return the values, and each point's distance from the data."""
        gaps = cdist(Q, self._V)
        return np.hstack([gaps * gaps * gaps, self._trend(Q)]) @ self._weights, gaps.min(axis=1)

    def _trend(self, V: Floats) -> Floats:
        return np.column_stack([np.ones(len(V)), V, *([V * V] if self._quadratic else [])])
