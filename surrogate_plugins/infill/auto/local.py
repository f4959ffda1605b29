"""The local step: a trust region on a Gaussian process around the best design of a basin."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from surrogate_plugins.arrays import Floats, Ints
from surrogate_plugins.history import design_key
from surrogate_plugins.infill.auto.inputs import Inputs
from surrogate_plugins.infill.auto.observations import Observations
from surrogate_plugins.infill.auto.step import Request, feasibility_first
from surrogate_plugins.infill.auto.subproblem import MOST_VARIABLES_FOR_SQP, Subproblem
from surrogate_plugins.method import Context, Proposal
from surrogate_plugins.models.adaptive import AdaptiveModel, Fit
from surrogate_plugins.models.failure import FailureModel
from surrogate_plugins.models.metric import Metric

MOST_POINTS = 250
N_PERTURBATIONS = 100


@dataclass(frozen=True)
class _Trial:
    length: float  # as a share of the radius
    promising: bool  # the model expected a gain


class LocalStep:
    def __init__(self, context: Context, inputs: Inputs) -> None:
        space, self._rng = inputs.space, context.rng
        levels = space.levels[inputs.ordered]
        self._movable = np.flatnonzero(levels != 2)
        self._reals = np.flatnonzero(levels == 0)
        n = inputs.n
        self._full = inputs.allow_rotation
        self._n_outputs = context.history.layout.n_outputs
        self._window = int(min(1.8 * (n + 1) * (n + 2) / 2 + 10, MOST_POINTS))
        self._widest = float(np.sqrt(max(len(self._movable), 1)))
        self._shrink = float(np.exp(-1.6 / (len(self._movable) + 2)))
        self._trials: dict[bytes, _Trial] = {}
        self._n = n
        self._exhausted: list[int] = []
        self._restart(None)

    def _restart(self, centre: int | None) -> None:
        self.centre = centre
        self.radius = 0.2 * self._widest * (1 if centre is None else 0.5)
        metric = Metric.round(self._n, full=self._full)
        self._model = AdaptiveModel(metric, self._n_outputs, self._rng)
        self._misses = 0
        self._flat = 0
        self._caution = 0.05
        self._failure_margin = 0.5
        self._trials.clear()

    def fit(self, seen: Observations) -> Fit:
        """Fit the designs nearest to the centre."""
        if self.centre is None or not seen.candidate[self.centre]:
            self.centre = seen.best
        centre = seen.V[self.centre]
        Z = self._model.metric.apply(seen.V - centre)
        rows = seen.nearest(np.einsum("ij,ij->i", Z, Z), self._window)
        self._rows = rows
        near = np.sort(np.linalg.norm(Z[rows], axis=1))
        self.radius = max(
            self.radius, min(0.3 * near[min(len(near) - 1, int(3.0 * self._n))], 0.1 * self._widest)
        )
        return self._model.fit(seen.V[rows], seen.Y[rows], centre, self._weights(seen, rows), 1)

    def _weights(self, seen: Observations, rows: Ints) -> Floats:
        """The objective counts for half; the limits that bind nearby share the rest."""
        weights = np.zeros(self._n_outputs)
        if self._n_outputs > 1:
            Y = seen.Y[rows]
            gap = np.abs(seen.Y[self.centre]) / (Y.std(axis=0) + 1e-300)
            weights = 1 / (1 + np.minimum(gap * 10, 1e3) ** 2)
            weights[0] = 0
            if len(rows) > self._n + 2:
                T = np.column_stack([np.ones(len(rows)), seen.V[rows] - seen.V[self.centre]])
                centred = Y - Y.mean(axis=0)
                left = centred - T @ np.linalg.lstsq(T, centred, rcond=None)[0]
                curved = left.std(axis=0) > 1e-7 * centred.std(axis=0)
            else:
                curved = np.ones(self._n_outputs, dtype=bool)
            weights *= curved
            weights /= max(weights.sum(), 1)
            weights[0] = curved[0]
            return weights
        return weights + 1

    def propose(self, request: Request) -> Proposal | None:
        seen, rng = request.seen, self._rng
        if len(self._movable) == 0:
            return None
        if self._is_exhausted(seen):
            self._move_on(seen)
        fit = self.fit(seen)
        assert self.centre is not None
        like = seen.U[self.centre]
        failures = self._failure_model(seen, fit)
        levels = seen.warped_levels(fit)
        start, movable = fit.centre, self._movable
        for movable in (self._movable, self._reals)[: 1 + (0 < len(self._reals) < len(movable))]:
            region, step, margins, levels = self._minimise(seen, fit, failures, start, movable)
            start = seen.inputs(seen.inputs.unit(region.features(step[None]), like))[0]
        n = region.n
        spread = 10 ** rng.uniform(-0.8, 0.0, (N_PERTURBATIONS, 1)) / np.sqrt(n)
        moves = rng.normal(size=(N_PERTURBATIONS, n)) * spread
        if self._full and self._n_outputs == 1 and n == self._n:
            values, axes = np.linalg.eigh(fit.process.hessian())
            values = np.abs(values) + 1e-300
            values = np.clip(values / np.median(values), 0.003, 1 / 0.003)
            shape = region.axes.T @ axes * values ** (-0.5 * 1.0)
            moves[::2] = moves[::2] @ shape.T
            ramp = min(1, len(self._rows) / (n * (n + 1) * 0.75)) ** 2
            self._model.metric = self._model.metric.stretched(
                axes * (0.0 * ramp * 0.5 * np.log(values)) @ axes.T
            )
        steps = np.vstack([step, step + moves])
        U = seen.inputs.unit(region.features(steps), like)
        V = seen.inputs(U)
        pending = request.pending_features
        mean, deviation = fit.predict(np.vstack([V, fit.centre]), pending)
        gain = mean[-1, 0] - mean[0, 0]
        mean, deviation = mean[:-1], deviation[:-1]
        kappa = 1.5 * (10 / max(n, 10)) ** 1.0 * (1 + 1.0 * min(self._misses, 2))
        score = mean[:, 0] - kappa * deviation[:, 0]
        Z = fit.coordinates(V)
        known = np.vstack([fit.process.Z, fit.coordinates(pending)])
        gap = cdist(Z[:1], known).min() * fit.scale
        infeasible = seen.violation[self.centre] > 0
        noise = (
            4e-16
            * abs(seen.Y[self.centre, 0])
            / (fit.warp.offset * fit.warp.spread * fit.warp.size)[0]
        )
        useful = (gain > 4 * noise or infeasible) and gap > 1e-14
        if len(pending):
            useful &= cdist(Z[:1], fit.coordinates(pending)).min() > 0.1 * np.linalg.norm(Z[0])
        self._flat = 0 if gain > 1e3 * noise or infeasible else self._flat + 1
        if len(levels):
            violation = np.maximum(seen.limits(mean, levels) + margins[: len(levels)], 0).sum(
                axis=1
            )
            if useful and self._misses % 4 != 4 - 1:
                violation[0] = 0
                score = feasibility_first(score, violation)
                score[0] = -np.inf if self._misses == 0 and 1 else score[0]
            elif violation.any():
                score = -deviation[:, 0]
        if failures is not None:
            risk = np.maximum(self._failure_margin - 1e-3 - failures.margin(Z), 0)
            score = feasibility_first(score, risk)
        if not useful:
            score[0] = np.inf
        order = np.argsort(score, kind="stable")
        proposal = request.first_new(U[order], "local", fit)
        if proposal is None:
            self.radius *= 0.3
            return None
        z = fit.coordinates(seen.inputs(seen.space.to_unit(proposal.x[None])))
        length = float(np.linalg.norm(z)) * fit.scale / self.radius
        self._trials[design_key(proposal.x)] = _Trial(length, bool(order[0] == 0))
        return proposal

    def _minimise(self, seen, fit, failures, start, movable):
        levels = seen.warped_levels(fit)
        n_limits = len(levels) + (failures is not None)
        model = partial(self._model_at, seen, fit, levels, failures)
        region = Subproblem(fit, model, start, movable, self.radius)
        margins = np.zeros(n_limits)
        step = region.solve(np.zeros(region.n), margins)
        if len(levels):
            z = fit.coordinates(region.features(step[None]))
            gaps = cdist(z, fit.process.Z)[0]
            nearest = gaps.argmin()
            # The model is only as exact as its jitter: pin it to the nearest true values.
            error = fit.process.mean(fit.process.Z[nearest][None])[0] - fit.warp(
                seen.Y[self._rows[nearest]]
            )
            slopes = np.linalg.norm(model(z[0])[1][1:], axis=1)
            margins = slopes * (self._caution * gaps[nearest] + 1e-14 / fit.scale)
            k = seen.layout.n_equalities
            if k:
                L = len(levels)
                width = np.tile(levels[L - 2 * k : L - k] - levels[L - k :], 2)
                margins[L - 2 * k : L] = np.clip(margins[L - 2 * k : L], 1e-3 * width, 0.5 * width)
            margins[: len(levels)] -= seen.limit_signs * error[seen.limit_columns]
            margins[len(levels) :] = 0
            bold, step = step, region.solve(step, margins)
            # Caution may cost half of what the step gains, and no more.
            gain, lost = -region.change(bold), region.change(step) - region.change(bold)
            if seen.violation[self.centre] == 0 and lost > 0.5 * gain > 0:
                step = bold + (step - bold) * (0.5 * gain / lost)
        return region, step, margins, levels

    def _model_at(self, seen, fit, levels, failures, z):
        values, slopes = fit.process.mean_and_slope(z)
        if len(levels):
            values = np.concatenate([values[:1], seen.limits(values, levels)])
            slopes = np.vstack([slopes[:1], seen.limit_signs[:, None] * slopes[seen.limit_columns]])
        if failures is not None:
            margin, slope = failures.margin_and_slope(z)
            values = np.append(values, self._failure_margin - margin)
            slopes = np.vstack([slopes, -slope])
        return values, slopes

    def _failure_model(self, seen: Observations, fit: Fit) -> FailureModel | None:
        if not seen.failed.any():
            return None
        failed = fit.coordinates(seen.V[seen.failed])
        distance = np.linalg.norm(failed, axis=1)
        if distance.min() > 5 + 5 * self.radius / fit.scale:
            return None
        failed = failed[np.argsort(distance)[:50]]
        ok = np.repeat([True, False], [len(fit.process.Z), len(failed)])
        return FailureModel(np.vstack([fit.process.Z, failed]), ok)

    def observe(self, seen: Observations, row: int, x: Floats, record: bool) -> None:
        """Learn from a new row. `record` says that it is the best of all so far."""
        trial = self._trials.pop(design_key(x), None)
        if self.centre is None:
            return
        better = seen.better(row, self.centre)
        if trial is None:
            if record and better:
                distance = np.linalg.norm(
                    self._model.metric.apply(seen.V[row] - seen.V[self.centre])
                )
                self.radius = min(max(self.radius, 0.5 * float(distance)), self._widest)
                self.centre, self._flat = row, 0
            return
        if seen.failed[row]:
            self._failure_margin += (1.0 - self._failure_margin) * 0.7
        else:
            self._failure_margin = max(self._failure_margin - 0.08, 0.0)
        if trial.promising and seen.usable[row]:
            self._caution = float(
                np.clip(self._caution * (3.0 if seen.violation[row] > 0 else 0.5), 1e-6, 0.3)
            )
        self._misses = 0 if better else self._misses + 1
        if better:
            self.centre = row
            if trial.length > 0.8:
                self.radius = min(self.radius * 1.6, self._widest)
        else:
            self.radius *= self._shrink
        if trial.length < 0.1:
            self.radius *= 1.0

    def _is_exhausted(self, seen: Observations) -> bool:
        if self.centre is None:
            return False
        if self.radius < 1e-10 or self._flat > 3 + self._n // 2:
            return True
        if self.centre == seen.best:
            return False
        # A basin that is no better need not be polished, nor one that was met before.
        gaps = np.linalg.norm(seen.V[self._exhausted] - seen.V[self.centre], axis=1)
        return bool(self.radius < 1e-3 * self._widest or (gaps < 0.01 * self._widest).any())

    def _move_on(self, seen: Observations) -> None:
        """Restart from the best design that has no better one nearby."""
        assert self.centre is not None
        self._exhausted = [*self._exhausted[-199:], self.centre]
        rows = seen.order
        rows = rows[np.unique(np.linspace(0, len(rows) - 1, 500).astype(int))]
        gaps = cdist(seen.V[rows], seen.V[rows])
        gaps[np.triu_indices(len(rows))] = np.inf
        self._starts = [*getattr(self, "_starts", [])[-199:]]
        isolation = np.minimum(
            gaps.min(axis=1),
            cdist(seen.V[rows], seen.V[self._exhausted + self._starts]).min(axis=1),
        )
        start = int(rows[np.argmax(isolation >= min(0.2 * self._widest, 0.7 * isolation.max()))])
        self._starts.append(start)
        self._restart(start)
