"""Ordinary Kriging with a Gaussian correlation, fitted by maximum likelihood.

scikit-learn's Gaussian process has no estimated constant mean, and neither concentrates the
variance out of the likelihood nor adds the mean's uncertainty to the error, as EGO requires.
"""

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from surrogate_plugins.arrays import Floats

LOG_THETA_LIMIT = 3.0  # log10(theta) lies in [-3, 3] for inputs of order 1
LEAST_NUGGET = 1e-10
_LOG_NUGGET_LIMITS = (-6.0, 0.0)
_TINY = 1e-300
_LN10 = float(np.log(10))


class Kriging:
    """The predictor and its standard error for given correlation parameters.

    The nugget grows tenfold until the correlation matrix can be factored, so that duplicate and
    nearly duplicate points do no harm. `variance` replaces the estimated process variance.
    """

    def __init__(
        self,
        X: Floats,
        y: Floats,
        log_theta: Floats,
        nugget: float = LEAST_NUGGET,
        variance: float | None = None,
    ) -> None:
        self.X, self.y, self.log_theta = X, y, log_theta
        self._stretch = 10 ** (log_theta / 2)
        self._stretched = X * self._stretch
        root, self.nugget = _factor(_correlation(self._stretched, self._stretched), nugget)
        self._whiten: Floats = lapack.dtrtri(root, lower=True)[0]
        self._ones = self._whiten.sum(axis=1)
        self._precision = float(self._ones @ self._ones)
        self.mean, self._residual = self._centred(y)
        self.variance = float(np.mean(self._residual**2)) if variance is None else variance

    def predict(self, Q: Floats) -> tuple[Floats, Floats]:
        """Return the prediction and its standard error at each row of Q."""
        r = _correlation(Q * self._stretch, self._stretched) @ self._whiten.T
        share = 1 - np.einsum("ij,ij->i", r, r) + (1 - r @ self._ones) ** 2 / self._precision
        return self.mean + r @ self._residual, np.sqrt(self.variance * np.maximum(share, 0))

    def believing(self, Q: Floats) -> "Kriging":
        """Return the model that has seen its own predictions at Q, and so is certain there."""
        X, y = np.vstack([self.X, Q]), np.concatenate([self.y, self.predict(Q)[0]])
        return Kriging(X, y, self.log_theta, self.nugget, self.variance)

    def variance_of(self, y: Floats) -> float:
        """Return the process variance that other responses at the same points would have."""
        return float(np.mean(self._centred(y)[1] ** 2))

    def _centred(self, y: Floats) -> tuple[float, Floats]:
        white = self._whiten @ (y - y[0])
        offset = float(self._ones @ white) / self._precision
        return float(y[0]) + offset, white - offset * self._ones


def deviance(X: Floats, y: Floats, log_theta: Floats, nugget: float = LEAST_NUGGET) -> float:
    """Return log(sigma2) + logdet(R) / n, which maximum likelihood minimises."""
    stretched = X * 10 ** (log_theta / 2)
    return _concentrate(_factor(_correlation(stretched, stretched), nugget)[0], y)[0]


def deviance_and_slope(
    X: Floats, y: Floats, log_theta: Floats, nugget: float
) -> tuple[float, Floats]:
    """Return `deviance` and its derivatives by each log10(theta), then by log10(nugget)."""
    stretched = (X - X.mean(axis=0)) * 10 ** (log_theta / 2)
    R = _correlation(stretched, stretched)
    root, nugget = _factor(R, nugget)
    value, residual, variance = _concentrate(root, y)
    whiten = lapack.dtrtri(root, lower=True)[0]
    weights = residual @ whiten
    by_entry = (whiten.T @ whiten - np.outer(weights, weights / variance)) / len(y)
    by_nugget = np.trace(by_entry) * nugget
    by_entry *= R
    by_theta = 2 * (stretched * (by_entry @ stretched)).sum(axis=0)
    by_theta -= 2 * by_entry.sum(axis=1) @ stretched**2
    return value, _LN10 * np.append(by_theta, by_nugget)


def most_likely(
    X: Floats, y: Floats, start: Floats, *, noisy: bool, steps: int, shrinkage: float = 0.0
) -> Floats:
    """Descend from `start` and return log10 of each theta, then of the nugget.

    The nugget is estimated only if `noisy`. `shrinkage` draws the thetas towards each other, which
    keeps a small sample from declaring a variable irrelevant.
    """

    def cost(parameters: Floats) -> tuple[float, Floats]:
        value, slope = deviance_and_slope(X, y, parameters[:-1], 10 ** parameters[-1])
        apart = np.append(parameters[:-1] - parameters[:-1].mean(), 0)
        pull = shrinkage / len(y)
        return value + pull * float(apart @ apart), slope + 2 * pull * apart

    limits = [(-LOG_THETA_LIMIT, LOG_THETA_LIMIT)] * X.shape[1]
    limits.append(_LOG_NUGGET_LIMITS if noisy else (-20.0, float(np.log10(LEAST_NUGGET))))
    start = np.clip(start, *np.transpose(limits))
    if not noisy:
        limits[-1] = (start[-1], start[-1] + 1e-9)  # SciPy is slow with equal bounds
    options = {"maxfun": steps, "maxls": 5, "ftol": 1e-4}
    best: Floats = minimize(
        cost, start, jac=True, method="L-BFGS-B", bounds=limits, options=options
    ).x
    return best


def _correlation(A: Floats, B: Floats) -> Floats:
    # Capped because denormal numbers slow the linear algebra down many times.
    R: Floats = np.exp(-np.minimum(cdist(A, B, "sqeuclidean"), 60))
    return R


def _factor(R: Floats, nugget: float) -> tuple[Floats, float]:
    while nugget <= 10:
        padded = R.copy()
        padded.flat[:: len(R) + 1] += nugget
        root, failure = lapack.dpotrf(padded.T, lower=True, overwrite_a=True)
        if not failure and np.isfinite(root[-1, -1]):
            return root, nugget
        nugget *= 10
    raise np.linalg.LinAlgError("the correlation matrix cannot be factored")


def _concentrate(root: Floats, y: Floats) -> tuple[float, Floats, float]:
    """Return the deviance, the whitened residuals and the process variance."""
    ones, white = lapack.dtrtrs(root, np.array([np.ones(len(y)), y - y[0]]).T, lower=True)[0].T
    residual = white - ones * (ones @ white) / (ones @ ones)
    variance = max(float(residual @ residual) / len(y), _TINY)
    value = np.log(variance) + 2 * np.log(root.diagonal()).sum() / len(y)
    return float(value), residual, variance
