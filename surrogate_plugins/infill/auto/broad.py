"""The steps that look beyond the trust region, on a model of well-separated designs."""

import numpy as np
from scipy.spatial.distance import cdist

from surrogate_plugins.arrays import Floats, Ints
from surrogate_plugins.infill.auto.inputs import Inputs
from surrogate_plugins.infill.auto.observations import Observations
from surrogate_plugins.infill.auto.step import Request, feasibility_first
from surrogate_plugins.infill.auto.variation import evolve, mutated
from surrogate_plugins.method import Context, Proposal
from surrogate_plugins.models.adaptive import AdaptiveModel, Fit
from surrogate_plugins.models.failure import FailureModel
from surrogate_plugins.models.metric import Metric

MOST_POINTS = 250


class SpreadSample:
    """At most MOST_POINTS rows. Of the two that are closest, the worse gives way."""

    def __init__(self, least_gap: float) -> None:
        self.least_gap = least_gap
        self._rows = np.full(MOST_POINTS + 1, -1)
        self._gaps = np.full((MOST_POINTS + 1, MOST_POINTS + 1), np.inf, dtype=np.float32)
        self._n_seen = 0

    def rows(self, seen: Observations) -> Ints:
        new = np.arange(self._n_seen, len(seen))
        new = new[seen.usable[new]]
        if len(new) > 4 * MOST_POINTS:  # a large warm start: its best, and an even selection
            even = new[:: len(new) // (3 * MOST_POINTS)]
            new = np.union1d(even, np.intersect1d(seen.order[:MOST_POINTS], new))
        for row in new:
            self._add(seen, int(row))
        self._n_seen = len(seen)
        rows = self._rows[self._rows >= 0]
        return rows[seen.usable[rows]]

    def _add(self, seen: Observations, row: int) -> None:
        slot, held = int(self._rows.argmin()), self._rows >= 0
        gaps = np.where(held, np.linalg.norm(seen.V[self._rows] - seen.V[row], axis=1), np.inf)
        self._rows[slot], self._gaps[slot], self._gaps[:, slot] = row, gaps, gaps
        while self._gaps.min() < self.least_gap or (self._rows >= 0).all():
            a, b = np.unravel_index(self._gaps.argmin(), self._gaps.shape)
            worse = b if seen.better(self._rows[a], self._rows[b]) else a
            self._rows[worse], self._gaps[worse], self._gaps[:, worse] = -1, np.inf, np.inf


class BroadModel:
    def __init__(self, context: Context, inputs: Inputs) -> None:
        self.sample = SpreadSample(0.02 * np.sqrt(inputs.n))
        metric = Metric.round(inputs.n, full=False)
        self._model = AdaptiveModel(metric, context.history.layout.n_outputs, context.rng)

    def fit(self, seen: Observations) -> Fit:
        rows = self.sample.rows(seen)
        weights = np.full(seen.layout.n_outputs, 1 / max(seen.layout.n_outputs - 1, 1))
        weights[0] = 1
        return self._model.fit(seen.V[rows], seen.Y[rows], seen.V[seen.best], weights)


class Judge:
    """Scores unit-box candidates by a lower confidence bound, behind any expected violation."""

    def __init__(self, request: Request, fit: Fit, kappa: float, least_gap: float = 0) -> None:
        self._seen, self._fit, self._kappa = request.seen, fit, kappa
        self._pending = request.pending_features
        self._levels = self._seen.warped_levels(fit)
        self._least_gap = least_gap
        self._known = np.vstack([self._seen.V[-500:], self._pending])
        failed = self._seen.failed
        self._failures = FailureModel(self._seen.V, ~failed) if failed.any() else None

    def __call__(self, U: Floats) -> Floats:
        V = self._seen.inputs(U)
        mean, deviation = self._fit.predict(V, self._pending)
        doubt = 0.3 * self._kappa * deviation[:, self._seen.limit_columns]
        violation = np.maximum(self._seen.limits(mean, self._levels) - doubt, 0).sum(axis=1)
        if self._failures is not None:
            violation += np.maximum(1.0 - self._failures.margin(V), 0)
        if self._least_gap:
            violation += np.maximum(1 - cdist(V, self._known).min(axis=1) / self._least_gap, 0)
        score = mean[:, 0] - self._kappa * deviation[:, 0]
        return np.where(violation > 0, 1e3 * (1 + violation), score)


class GlobalStep:
    def __init__(self, context: Context, model: BroadModel) -> None:
        self._rng, self._model = context.rng, model

    def propose(self, request: Request) -> Proposal | None:
        seen, rng = request.seen, self._rng
        fit = self._model.fit(seen)
        rows = self._model.sample.rows(seen)
        rows = rows[np.lexsort((seen.Y[rows, 0], seen.violation[rows]))]
        seeds = seen.U[rows[: max(len(rows) // 4, 5)]]
        judge = Judge(request, fit, rng.choice([0, 1, 2, 3]) * 1.0, self._model.sample.least_gap)
        ranked = evolve(judge, seeds, seen.inputs, rng, rounds=5, size=80)
        return request.first_new(ranked, "global", fit)


class SparseStep:
    """Changes a few variables of the best design by a long way."""

    def __init__(self, context: Context, model: BroadModel) -> None:
        self._rng, self._model = context.rng, model

    def propose(self, request: Request) -> Proposal | None:
        seen, rng = request.seen, self._rng
        n = seen.space.n_free
        parents = np.tile(seen.U[seen.best], (200, 1))
        share = np.full((1, 1), rng.choice([0, 1, 3]) / n * 1.0)
        sigma = np.full((1, 1), rng.choice([0.2, 0.1, 0.05]))
        U = mutated(parents, seen.inputs, rng, share=share, sigma=sigma)
        if 1:
            rows = seen.nearest(np.linalg.norm(seen.V - seen.V[seen.best], axis=1), 150)
            rows = np.union1d(rows, self._model.sample.rows(seen)[:150])
            X, y = seen.V[rows], seen.Y[rows, 0]
            y = np.minimum(y, np.median(y))
            m = len(X)
            tail = (
                (lambda Q: np.c_[np.ones(len(Q)), Q, Q * Q])
                if m > 3 * n
                else (lambda Q: np.c_[np.ones(len(Q)), Q])
            )
            T = tail(X)
            k = T.shape[1]
            D = cdist(X, X)
            w = np.linalg.solve(
                np.block([[D * D * D + 1e-6 * np.eye(m), T], [T.T, -1e-10 * np.eye(k)]]),
                np.r_[y, np.zeros(k)],
            )
            C = seen.inputs(U)
            D = cdist(C, X)
            f, d = D * D * D @ w[:m] + tail(C) @ w[m:], D.min(1)
            a = rng.choice((0.3, 0.5, 0.8, 0.95))
            return request.first_new(
                U[
                    np.argsort(
                        a * (f - f.min()) / (np.ptp(f) + 1e-300)
                        + (1 - a) * (d.max() - d) / (np.ptp(d) + 1e-300)
                    )
                ],
                "sparse",
            )
        fit = self._model.fit(seen)
        judge = Judge(request, fit, rng.choice([0, 1, 2, 3]), 0.5 * sigma[0, 0])
        return request.first_new(U[np.argsort(judge(U))], "sparse", fit)


class HostStep:
    """Screens the host's offspring."""

    def __init__(self, model: BroadModel) -> None:
        self._model = model

    def propose(self, request: Request) -> Proposal | None:
        seen = request.seen
        if len(request.offspring) == 0:
            return None
        fit = self._model.fit(seen)
        judge = Judge(request, fit, 1.0, self._model.sample.least_gap)
        return request.first_new_offspring(judge(seen.space.to_unit(request.offspring)), fit)
