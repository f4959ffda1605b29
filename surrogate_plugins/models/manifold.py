"""Embeddings, and weighted linear regression on their coordinates."""

import warnings
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from surrogate_plugins.arrays import Floats
from surrogate_plugins.models.regressor import draw_seed

EMBEDDINGS = ("pca", "lle", "isomap", "tsne", None)


def embed(
    points: Floats, kind: str | None, n_components: int, n_neighbors: int, rng: np.random.Generator
) -> Floats:
    """Return coordinates for all points from one fit: those of separate fits are unrelated.

    They are centred and have a mean squared length of 1. Points too few to span more than
    `n_components` dimensions keep their own coordinates.
    """
    points = _normalised(points)
    if kind is None or n_components >= points.shape[1]:
        return points
    # A point's copies would use up its neighbours.
    distinct, inverse = np.unique(points, axis=0, return_inverse=True)
    if len(distinct) <= n_components + 1:
        return points
    embedding = _estimator(kind, n_components, min(n_neighbors, len(distinct) - 1), len(distinct))
    if "random_state" in embedding.get_params():
        embedding.set_params(random_state=draw_seed(rng))
    with warnings.catch_warnings():
        # Isomap joins a graph that falls apart, as that of a clustered population does.
        warnings.filterwarnings("ignore", "The number of connected components")
        warnings.filterwarnings("ignore", "Changing the sparsity structure")
        coordinates = np.asarray(embedding.fit_transform(distinct), dtype=float)
    return _normalised(coordinates[inverse.ravel()])


def local_weights(training: Floats, queries: Floats) -> Floats:
    """Return weights that fall with a training point's distance from the queries' centre."""
    distance = cdist(training, np.median(queries, axis=0, keepdims=True), "sqeuclidean")[:, 0]
    typical = np.median(distance) or 1.0
    weights: Floats = 1 / (1 + distance / typical) ** 4
    return weights / weights.mean()


def regress(
    training: Floats, Y: Floats, weights: Floats, queries: Floats, *, curvature: bool
) -> Floats:
    """Return weighted least-squares predictions of every column of Y.

    With `curvature` the squared length of a point is one more regressor. That makes the model a
    bowl with a free centre, and favours no direction.
    """
    Z = np.vstack([training, queries])
    terms = np.column_stack([Z, (Z**2).sum(axis=1)]) if curvature else Z
    known, root = slice(len(training)), np.sqrt(weights)[:, None]
    terms = terms - np.average(terms[known], axis=0, weights=weights)
    level = np.average(Y, axis=0, weights=weights)
    slopes = np.linalg.lstsq(terms[known] * root, (Y - level) * root, rcond=1e-8)[0]
    predicted: Floats = level + terms[len(training) :] @ slopes
    return predicted


def _normalised(points: Floats) -> Floats:
    centred: Floats = points - points.mean(axis=0)
    return centred / (np.sqrt((centred**2).sum(axis=1).mean()) or 1.0)


def _estimator(kind: str, n_components: int, n_neighbors: int, n_points: int) -> Any:
    from sklearn import decomposition, manifold

    if kind == "pca":
        return decomposition.PCA(n_components, svd_solver="full")
    if kind == "lle":
        return manifold.LocallyLinearEmbedding(
            n_neighbors=n_neighbors, n_components=n_components, reg=1e-3, eigen_solver="dense"
        )
    if kind == "isomap":
        return manifold.Isomap(
            n_neighbors=n_neighbors, n_components=n_components, eigen_solver="dense"
        )
    perplexity = min(30, (n_points - 1) / 3)
    return manifold.TSNE(n_components, perplexity=perplexity, init="pca", angle=0.2, max_iter=1000)
