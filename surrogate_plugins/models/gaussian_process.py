"""A Gaussian process with a polynomial trend, for several outputs that share one factorisation.

Inputs Z are centred on the point of interest and scaled to a root-mean-square norm of 1. With
rho = |z|^2 and s = (1 + growth rho) / (1 + growth), the kernel is

    s s' (Matérn-5/2(|z - z'| / length) + noise [z = z'])
        + linear (1 + z.z') + quadratic (z.z')^2 + bowl rho rho'

The polynomial terms give the precision of a quadratic model on smooth functions. `bowl` lets the
metric behind Z stand in for the Hessian. `growth` keeps far points from blurring the centre.

It is written by hand because it is refitted at every evaluation and must give the likelihood's
gradient with respect to a full metric, which scikit-learn's does not.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from surrogate_plugins.arrays import Floats

_JITTER = 1e-14


class Kernel(NamedTuple):
    length: float
    linear: float
    quadratic: float
    bowl: float
    growth: float
    noise: float
    relative: float


class GaussianProcess:
    """Factorises the kernel matrix of Z. Raises LinAlgError if that is impossible."""

    def __init__(self, Z: Floats, kernel: Kernel, doubt: Floats) -> None:
        self._doubt = doubt
        self.Z, self.kernel = Z, kernel
        self._rho = np.einsum("ij,ij->i", Z, Z)
        self._amplitude = self._amplitude_at(self._rho)
        self._dot = Z @ Z.T
        self._r = self._distance(self._dot, self._rho, self._rho)
        np.fill_diagonal(self._r, 0)
        self._decay = np.exp(-self._r)
        self._decay *= np.outer(self._amplitude, self._amplitude)
        self._rough = (1 + self._r * (1 + self._r / 3)) * self._decay
        K = self._rough + self._trend(self._dot, self._rho, self._rho)
        diagonal = K.diagonal().copy()
        for jitter in _JITTER * 100.0 ** np.arange(5):
            np.fill_diagonal(
                K,
                diagonal * (1 + jitter)
                + kernel.noise * self._amplitude**2
                + kernel.relative * doubt,
            )
            self._root, failed = lapack.dpotrf(K.T, lower=1, clean=1)
            if not failed and np.isfinite(self._root[-1, -1]):
                break
        else:
            raise np.linalg.LinAlgError("the kernel matrix is not positive definite")
        self._half_log_det = float(np.log(self._root.diagonal()).sum())

    def cost(self, Y: Floats) -> Floats:
        """Return each column's negative log likelihood, at its best signal variance."""
        variance = (self._whiten(Y) ** 2).mean(axis=0) + 1e-300
        cost: Floats = 0.5 * len(Y) * np.log(variance) + self._half_log_det
        return cost

    def fit(self, Y: Floats) -> "GaussianProcess":
        self._alpha: Floats = lapack.dpotrs(self._root, Y, lower=1)[0]
        self.variance: Floats = np.maximum((Y * self._alpha).mean(axis=0), 1e-300)
        return self

    def gradients(self, weights: Floats, metric: bool = True) -> tuple[Floats, Floats]:
        """Return the gradient of `weights @ cost`, for weights that sum to 1.

        The first is in the logarithms of the kernel's fields, the second in E for Z -> Z (I + E).
        """
        Z, k, rho, r, s = self.Z, self.kernel, self._rho, self._r, self._amplitude
        lower = lapack.dpotri(self._root, lower=1)[0]
        W = lower + lower.T
        np.fill_diagonal(W, lower.diagonal())
        W -= (self._alpha * (weights / self.variance)) @ self._alpha.T
        W *= 0.5  # now the derivative in K
        by_distance = W * self._decay * (1 + r)
        by_dot = W * self._dot
        by_noise = k.noise * W.diagonal() * s * s
        by_amplitude = 2 * (np.einsum("ij,ij->i", W, self._rough) + by_noise) / s
        W_rho = W @ rho
        by_kernel = [
            np.vdot(by_distance * r, r) / 3,
            k.linear * (W.sum() + by_dot.sum()),
            k.quadratic * np.vdot(by_dot, self._dot),
            k.bowl * rho @ W_rho,
            by_amplitude @ (rho - 1) * k.growth / (1 + k.growth) ** 2,
            by_noise.sum(),
            k.relative * W.diagonal() @ self._doubt,
        ]
        if not metric:
            return np.array(by_kernel), np.empty((0, 0))
        by_distance *= 5 / 3 / k.length**2
        M = by_distance + k.linear * W + 2 * k.quadratic * by_dot
        by_rho = 2 * k.bowl * W_rho + by_amplitude * k.growth / (1 + k.growth)
        by_metric = 2 * Z.T @ (M @ Z + (by_rho - by_distance.sum(axis=1))[:, None] * Z)
        return np.array(by_kernel), (by_metric + by_metric.T) / 2

    def mean(self, Q: Floats) -> Floats:
        return self._covariance(Q, self.Z) @ self._alpha

    def predict(self, Q: Floats, pending: Floats) -> tuple[Floats, Floats]:
        """Return the mean, and the deviation that will be left once `pending` is evaluated."""
        cross = self._covariance(Q, self.Z)
        known = self._whiten(cross.T)
        left = self._prior(Q) - np.einsum("ij,ij->j", known, known)
        if len(pending):
            theirs = self._whiten(self._covariance(self.Z, pending))
            among = self._covariance(pending, pending) - theirs.T @ theirs
            values, vectors = np.linalg.eigh(among)
            floor = self.kernel.noise + 10 * _JITTER * self._prior(pending).max()
            shared = vectors.T @ (self._covariance(pending, Q) - theirs.T @ known)
            left -= (shared**2 / (np.maximum(values, 0) + floor)[:, None]).sum(axis=0)
        return cross @ self._alpha, np.sqrt(np.outer(np.maximum(left, 0), self.variance))

    def mean_and_slope(self, z: Floats) -> tuple[Floats, Floats]:
        """Return the outputs at one point, and their gradients as rows."""
        k, Z = self.kernel, self.Z
        rho, dot = z @ z, Z @ z
        r = np.sqrt(np.maximum(self._rho + rho - 2 * dot, 0) * (5 / k.length**2))
        s = (1 + k.growth * rho) / (1 + k.growth)
        decay = np.exp(-r) * self._amplitude
        rough = (1 + r * (1 + r / 3)) * decay
        pull = (1 + r) * decay * (s * 5 / 3 / k.length**2)
        bowl = k.bowl * self._rho
        value = s * rough + k.linear + dot * (k.linear + k.quadratic * dot) + rho * bowl
        along_data = pull + k.linear + 2 * k.quadratic * dot
        along_z = rough * (2 * k.growth / (1 + k.growth)) + 2 * bowl - pull
        slope = (self._alpha.T * along_data) @ Z + (along_z @ self._alpha)[:, None] * z
        return value @ self._alpha, slope

    def _whiten(self, B: Floats) -> Floats:
        solved: Floats = lapack.dtrtrs(self._root, B, lower=1)[0]
        return solved

    def _amplitude_at(self, rho: Floats) -> Floats:
        return (1 + self.kernel.growth * rho) / (1 + self.kernel.growth)

    def _distance(self, dot: Floats, rho_a: Floats, rho_b: Floats) -> Floats:
        squared = np.add.outer(rho_a, rho_b) - 2 * dot
        r: Floats = np.sqrt(np.maximum(squared, 0) * (5 / self.kernel.length**2))
        return r

    def _trend(self, dot: Floats, rho_a: Floats, rho_b: Floats) -> Floats:
        k = self.kernel
        return k.linear + dot * (k.linear + k.quadratic * dot) + np.outer(k.bowl * rho_a, rho_b)

    def _prior(self, Q: Floats) -> Floats:
        k, rho = self.kernel, np.einsum("ij,ij->i", Q, Q)
        polynomial: Floats = k.linear * (1 + rho) + (k.quadratic + k.bowl) * rho**2
        return self._amplitude_at(rho) ** 2 + polynomial

    def _covariance(self, A: Floats, B: Floats) -> Floats:
        rho_a, rho_b, dot = np.einsum("ij,ij->i", A, A), np.einsum("ij,ij->i", B, B), A @ B.T
        r = self._distance(dot, rho_a, rho_b)
        amplitude = np.outer(self._amplitude_at(rho_a), self._amplitude_at(rho_b))
        return (1 + r * (1 + r / 3)) * np.exp(-r) * amplitude + self._trend(dot, rho_a, rho_b)
