"""Several objectives: evaluate the design that the models expect to advance the front most."""

import moocore
import numpy as np
from scipy.optimize import minimize

from surrogate_plugins.arrays import Floats, Ints
from surrogate_plugins.history import design_key
from surrogate_plugins.infill.auto.bandit import Bandit
from surrogate_plugins.infill.auto.inputs import Inputs
from surrogate_plugins.infill.auto.observations import Observations
from surrogate_plugins.infill.auto.step import Request
from surrogate_plugins.infill.auto.variation import evolve
from surrogate_plugins.method import Context, Proposal
from surrogate_plugins.models.adaptive import AdaptiveModel, Fit
from surrogate_plugins.models.failure import FailureModel
from surrogate_plugins.models.metric import Metric

MOST_POINTS = 160
MOST_FRONT_POINTS = 300
_VIOLATING = 1e3
# Deviations of optimism. Pessimism keeps to designs near known ones, where a poor model holds.
_OPTIMISM = {"careful": -1.0, "neutral": 0.0, "bold": 1.5, "host": 0.0}


class ParetoStep:
    """Each objective has a model of its own, since each may depend on other variables."""

    def __init__(self, context: Context, inputs: Inputs) -> None:
        self._rng, self._noisy = context.rng, context.noisy
        layout = context.history.layout
        self._columns = [slice(k, k + 1) for k in range(layout.n_objectives)]
        if layout.n_outputs > layout.n_objectives:
            self._columns.append(slice(layout.n_objectives, layout.n_outputs))
        self._models = [
            AdaptiveModel(Metric.round(inputs.n, full=False), part.stop - part.start, context.rng)
            for part in self._columns
        ]
        self._promising = np.empty((0, inputs.space.n_free))
        least = {"careful": 0.1, "neutral": 0.1, "bold": 0.1, "host": 0.04}
        self._bandit = Bandit(least, 40, context.rng)
        self._trials: dict[bytes, tuple[str, Floats, Floats]] = {}
        self._typical_lead = 0.0
        self._n_seen = len(context.history)

    def propose(self, request: Request) -> Proposal | None:
        seen, rng = request.seen, self._rng
        self._observe(request)
        front = _front_rows(seen)
        distance = np.linalg.norm(seen.V - seen.V[rng.choice(front)], axis=1)
        if len(front) > MOST_FRONT_POINTS:
            front = front[np.argsort(distance[front])[:MOST_FRONT_POINTS]]
        rows = seen.nearest(distance, MOST_POINTS)
        if len(seen) <= 2 * MOST_POINTS:
            rows = np.flatnonzero(seen.usable)
        V = seen.V[rows]
        fits = [
            model.fit(V, seen.Y[rows, part], V.mean(axis=0), steps=1 + 2 * (len(rows) < 60))
            for model, part in zip(self._models, self._columns, strict=True)
        ]
        for arm in self._bandit.order():
            judge = _FrontJudge(request, fits, front, _OPTIMISM[arm], smooth=self._noisy)
            if arm != "host":
                proposal = request.first_new(self._search(seen, judge, front, rows), "front", *fits)
            elif len(request.offspring):
                score = judge(seen.space.to_unit(request.offspring))
                proposal = request.first_new_offspring(score, *fits)
            else:
                continue
            if proposal is not None:
                self._trials[design_key(proposal.x)] = arm, judge.front, judge.unit
                return proposal
        return None

    def _observe(self, request: Request) -> None:
        """Reward each arm by how far its design really lay ahead of the front."""
        seen, X = request.seen, request.context.history.X
        for row in range(self._n_seen, len(seen)):
            if trial := self._trials.pop(design_key(X[row]), None):
                arm, front, unit = trial
                lead = 0.0
                if seen.violation[row] == 0:
                    lead = max(float(_lead(front, seen.Y[[row], : len(unit)], unit)[0]), 0)
                self._typical_lead += 0.1 * (lead - self._typical_lead)
                self._bandit.reward(arm, lead / (lead + self._typical_lead + 1e-300))
        self._n_seen = len(seen)

    def _search(self, seen: Observations, judge: "_FrontJudge", front: Ints, rows: Ints) -> Floats:
        rng = self._rng
        seeds = np.vstack(
            [seen.U[np.intersect1d(front, rows)], self._promising, seen.U[rng.choice(rows, 3)]]
        )
        ranked = evolve(judge, seeds, seen.inputs, rng, rounds=4, size=80)
        self._promising = ranked[1:40:4]
        if 1:
            both = np.vstack([judge.polished(ranked[0]), ranked[:1]])
            ranked = np.vstack([both[np.argsort(judge(both))], ranked[1:]])
        return ranked


def _lead(front: Floats, points: Floats, unit: Floats) -> Floats:
    """Return each point's distance ahead of the front; negative if it is dominated."""
    ahead = np.clip((front.T[:, None, :] - points.T[:, :, None]) / unit[:, None, None], -100, 10)
    behind = np.minimum(ahead.max(axis=0), 0)
    lead: Floats = (np.sqrt((np.maximum(ahead, 0) ** 2).sum(axis=0)) + behind).min(axis=1)
    return lead


def _front_rows(seen: Observations) -> Ints:
    """Return the non-dominated feasible rows, or else the least infeasible."""
    rows = np.flatnonzero(seen.candidate & (seen.violation == 0))
    if len(rows) == 0:
        return seen.order[:3]
    return rows[np.flatnonzero(moocore.is_nondominated(seen.Y[rows, : seen.layout.n_objectives]))]


class _FrontJudge:
    """Scores a candidate by how far its optimistic prediction lies ahead of the front."""

    def __init__(
        self, request: Request, fits: list[Fit], front: Ints, kappa: float, *, smooth: bool
    ) -> None:
        seen = self._seen = request.seen
        k = seen.layout.n_objectives
        self._objectives, self._constraints = fits[:k], fits[k] if len(fits) > k else None
        self._kappa, self._pending = kappa, request.pending_features
        self._failures = FailureModel(seen.V, seen.usable) if seen.failed.any() else None
        F = seen.Y[seen.usable, :k]
        P = self._expected(seen.V[front], 0) if smooth else seen.Y[front, :k]
        typical = np.median(F, axis=0) - F.min(axis=0)
        self.unit = np.maximum(np.ptp(P, axis=0), 0.1 * typical)
        self.unit = np.where(self.unit > 0, self.unit, np.ptp(F, axis=0) + 1e-300)
        if seen.violation[front[0]] > 0:
            P = F.max(axis=0, keepdims=True)
        # Where several designs tie for an objective's least value, that is probably its floor,
        # and a model that undershoots it would send the search there for ever.
        least = np.partition(F, 2, axis=0)[:3]
        tied = np.ptp(least, axis=0) < 1e-3 * self.unit
        trusted = tied & (request.context.rng.random() > 0.05)
        self._floor = np.where(trusted, least.min(axis=0), -np.inf)
        P = np.vstack([P, self._expected(self._pending, 0)]) if len(self._pending) else P
        self.front = P
        if self._constraints is not None:
            self._levels = seen.warped_levels(self._constraints, k)

    def __call__(self, U: Floats) -> Floats:
        V = self._seen.inputs(U)
        score = -_lead(
            self.front, np.maximum(self._expected(V, self._kappa), self._floor), self.unit
        )
        violation = np.zeros(len(U))
        if self._constraints is not None:
            violation += np.maximum(self._limits(V), 0).sum(axis=1)
        if self._failures is not None:
            violation += np.maximum(0.7 - self._failures.margin(V), 0)
        return np.where(violation > 0, _VIOLATING * (1 + violation), score)

    def _limits(self, V: Floats) -> Floats:
        assert self._constraints is not None
        mean, deviation = self._constraints.predict(V, self._pending)
        seen, k = self._seen, len(self._objectives)
        caution = (0.5 - 0.6 * self._kappa) * (seen.limit_levels == 0)
        return seen.limits(mean, self._levels, k) + caution * deviation[:, seen.limit_columns - k]

    def _expected(self, V: Floats, kappa: float) -> Floats:
        columns = []
        for fit in self._objectives:
            mean, deviation = fit.predict(V, self._pending) if kappa else (fit.mean(V), 0)
            columns.append(fit.warp.inverse(mean - kappa * deviation))
        return np.hstack(columns)

    def polished(self, u: Floats) -> Floats:
        """Return `u` after its real variables are moved to improve all objectives at once."""
        seen, inputs = self._seen, self._seen.inputs
        reals = np.flatnonzero(seen.space.levels[inputs.ordered] == 0)
        if not 0 < len(reals) <= 50:
            return u[None]
        v, k = inputs(u[None])[0], len(self._objectives)
        start = [fit.mean(v[None]) for fit in self._objectives]
        # What one unit of the front's range is worth on each model's own scale.
        units = np.array(
            [
                ((fit.warp(fit.warp.inverse(w) + 1e-3 * unit) - w) * 1e3).item()
                for fit, w, unit in zip(self._objectives, start, self.unit, strict=True)
            ]
        )
        units = np.maximum(units, 1e-9)
        origin = np.hstack(start)[0]
        cache: dict[bytes, tuple[Floats, Floats]] = {}
        if self._constraints is not None:
            mean = self._constraints.mean(v[None])
            margins = (
                np.maximum(self._limits(v[None]) - seen.limits(mean, self._levels, k), 0)[0] * 1.5
                + 1e-8
            )

        def at(w: Floats) -> tuple[Floats, Floats]:
            if (key := w.tobytes()) not in cache:
                point = v.copy()
                point[reals] = w[:-1]
                parts = [fit.mean_and_slope(point) for fit in self._objectives]
                values = (np.concatenate([p[0] for p in parts]) - origin) / units
                slopes = np.vstack([p[1][:, reals] for p in parts]) / units[:, None]
                values, slopes = values - w[-1], np.column_stack([slopes, -np.ones(k)])
                if self._constraints is not None:
                    g, J = self._constraints.mean_and_slope(point)
                    J = seen.limit_signs[:, None] * J[seen.limit_columns - k][:, reals]
                    values = np.concatenate([values, seen.limits(g, self._levels, k) + margins])
                    slopes = np.vstack([slopes, np.column_stack([J, np.zeros(len(J))])])
                cache[key] = values, slopes
            return cache[key]

        reach = 0.25
        result = minimize(
            # The small sum keeps going when one objective is already at its least.
            lambda w: w[-1] + 0.05 * (at(w)[0][:k] + w[-1]).sum(),
            np.append(v[reals], 0),
            jac=lambda w: np.append(0.05 * at(w)[1][:k, :-1].sum(axis=0), 1),
            method="SLSQP",
            bounds=[*((max(x - reach, 0), min(x + reach, 1)) for x in v[reals]), (None, None)],
            constraints={"type": "ineq", "fun": lambda w: -at(w)[0], "jac": lambda w: -at(w)[1]},
            options={"maxiter": 15, "ftol": 1e-7},
        )
        v[reals] = np.nan_to_num(result.x[:-1])
        return inputs.unit(np.where(v < 1e-12, 0, np.where(v > 1 - 1e-12, 1, v))[None], u)
