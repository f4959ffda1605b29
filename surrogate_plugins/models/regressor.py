"""A user's scikit-learn regressor: checked, cloned and seeded."""

import copy
import inspect
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from surrogate_plugins.arrays import Floats


def check_regressor(model: Any) -> None:
    """Refuse anything but None or an instance of a scikit-learn regressor."""
    if model is None:
        return
    if isinstance(model, type):
        raise TypeError(f"model={model.__name__} is a class: pass {model.__name__}().")
    remedy = f"model={model!r} is not valid: pass a scikit-learn regressor, such as Ridge()."
    if not all(hasattr(model, name) for name in ("fit", "predict", "get_params")):
        raise TypeError(remedy)
    from sklearn.base import is_classifier

    if hasattr(model, "__sklearn_tags__") and is_classifier(model):
        raise TypeError(remedy)


def draw_seed(rng: np.random.Generator) -> int:
    """Return a `random_state`, without which scikit-learn draws from NumPy's global generator."""
    return int(rng.integers(2**31))


def fitted_clone(
    model: Any, X: Floats, y: Floats, rng: np.random.Generator, weights: Floats | None = None
) -> Any:
    """Fit a copy, seeded wherever the user left it unseeded, and weighted if it takes weights."""
    from sklearn.base import clone

    fresh = clone(model)
    for name, value in fresh.get_params().items():
        if name.rpartition("__")[2] == "random_state" and value is None:
            fresh.set_params(**{name: draw_seed(rng)})
    if weights is not None and "sample_weight" in inspect.signature(fresh.fit).parameters:
        fresh.fit(X, y, sample_weight=weights)
    else:
        fresh.fit(X, y)
    return fresh


def predictions(model: Any, Q: Floats) -> Floats:
    """Return one finite prediction per row of Q."""
    return _finite(model.predict(Q), len(Q))


class UncertainRegressor:
    """A regressor with a standard error: its own, or else one that grows with distance."""

    def __init__(self, model: Any, X: Floats, y: Floats, rng: np.random.Generator) -> None:
        self._model = fitted_clone(model, X, y, rng)
        last = self._model.steps[-1][1] if hasattr(self._model, "steps") else self._model
        self._has_error = "return_std" in inspect.signature(last.predict).parameters
        self._X, self._believed = X, X[:0]
        self._spread = float(y.std())

    def predict(self, Q: Floats) -> tuple[Floats, Floats]:
        """Return the prediction and its standard error at each row of Q."""
        if self._has_error:
            mean, error = (_finite(v, len(Q)) for v in self._model.predict(Q, return_std=True))
        else:
            mean, error = predictions(self._model, Q), self._error_by_distance(Q, self._X)
        if len(self._believed):
            error = np.minimum(error, self._error_by_distance(Q, self._believed))
        return mean, error

    def believing(self, Q: Floats) -> "UncertainRegressor":
        """Return the same fit, but certain at Q."""
        twin = copy.copy(self)
        twin._believed = np.vstack([self._believed, Q])
        return twin

    def _error_by_distance(self, Q: Floats, known: Floats) -> Floats:
        error: Floats = self._spread * np.minimum(cdist(Q, known).min(axis=1), 1)
        return error


def _finite(values: Any, count: int) -> Floats:
    result: Floats = np.asarray(values, dtype=float).reshape(count)
    if not np.isfinite(result).all():
        raise FloatingPointError("the model predicts values that are not finite")
    return result
