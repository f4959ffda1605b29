"""The local step: a trust region on a Gaussian process around the best design of a basin.

Evaluating only the model's optimum would string the designs along a line, and the model would
never learn the slopes beside it. So most evaluations are probes around that optimum, as far out as
a lower confidence bound finds worthwhile.
"""

import numpy as np
from scipy.spatial.distance import cdist

from surrogate_plugins.arrays import Floats, Ints
from surrogate_plugins.history import design_key
from surrogate_plugins.infill.auto.basin import Basin, Trial, fresh_start
from surrogate_plugins.infill.auto.descent import Descent
from surrogate_plugins.infill.auto.observations import Observations
from surrogate_plugins.infill.auto.smoothing import smoothed_best
from surrogate_plugins.infill.auto.step import Request, behind_all_others
from surrogate_plugins.infill.auto.subproblem import Subproblem
from surrogate_plugins.method import Context, Proposal
from surrogate_plugins.models.adaptive import Fit
from surrogate_plugins.models.failure import FailureModel

MOST_POINTS = 250
N_PROBES = 100
_OPTIMISM = 6.0
_MOST_VISITED = 400
_FEWEST_NOISY_POINTS = 100


class LocalStep:
    def __init__(self, context: Context, seen: Observations) -> None:
        self._rng, inputs = context.rng, seen.inputs
        quadratic_terms = (inputs.n + 1) * (inputs.n + 2) / 2
        self._window = int(min(1.8 * quadratic_terms + 10, MOST_POINTS))
        self._context, self._noisy = context, context.noisy
        if self._noisy:
            self._window = max(self._window, _FEWEST_NOISY_POINTS)
        self._visited: list[int] = []  # where basins ended
        self._starts: list[int] = []
        self._basin = Basin(seen.best, inputs, context, first=True)

    @property
    def has_restarted(self) -> bool:
        return bool(self._visited)

    def observe(self, seen: Observations, row: int, x: Floats, *, record: bool) -> None:
        """Learn from a new row. `record` says that it is the best of all so far."""
        basin = self._basin
        if trial := basin.trials.pop(design_key(x), None):
            basin.learn(seen, row, trial)
        elif record and seen.better(row, basin.centre):
            basin.follow(seen, row)

    def propose(self, request: Request) -> Proposal | None:
        seen = request.seen
        if len(seen.inputs.movable) == 0:
            return None
        self._leave_if_exhausted(seen)
        basin, fit = self._basin, self._fit(seen)
        failures = None if request.clearance.ignoring else self._failures(seen, fit)
        descent = Descent(seen, fit, basin.caution, failures, request.clearance.margin)
        problem, step = descent.run(seen.U[basin.centre], basin.radius)
        steps = np.vstack([step, step + self._probes(seen, fit, problem, step)])
        U = seen.inputs.unit(problem.features(steps), seen.U[basin.centre])
        order = self._ranked(request, descent, problem, step, seen.inputs(U))
        proposal = request.first_new(U[order], "local", fit)
        if proposal is None:
            basin.flat_models += 2
            return None
        z = fit.coordinates(seen.inputs(seen.space.to_unit(proposal.x[None])))
        length = float(np.linalg.norm(z)) * fit.scale / basin.radius
        basin.trials[design_key(proposal.x)] = Trial(length, exploits=bool(order[0] == 0))
        return proposal

    def _leave_if_exhausted(self, seen: Observations) -> None:
        basin = self._basin
        if not seen.candidate[basin.centre]:
            basin.centre = seen.best
        if not self._noisy and basin.is_exhausted(seen, self._visited):
            self._visited = [*self._visited[-_MOST_VISITED:], basin.centre]
            start = fresh_start(seen, self._visited + self._starts, basin.diagonal)
            self._starts = [*self._starts[-_MOST_VISITED:], start]
            self._basin = Basin(start, seen.inputs, self._context, first=False)

    def _fit(self, seen: Observations) -> Fit:
        """Fit the designs nearest to the centre."""
        basin = self._basin
        centre = seen.V[basin.centre]
        distance = np.linalg.norm(basin.model.metric.apply(seen.V - centre), axis=1)
        rows = seen.nearest(distance, self._window)
        # The region may not shrink much faster than designs fill it, or it would end in a ripple.
        crowd = np.sort(distance[rows])[: int(3.0 * seen.inputs.n) + 1][-1]
        basin.radius = max(
            basin.radius, min((1.0 if self._noisy else 0.3) * crowd, 0.1 * basin.diagonal)
        )
        weights = _output_weights(seen, rows, basin.centre)
        fit = basin.model.fit(seen.V[rows], seen.Y[rows], centre, weights, 1)
        if self._noisy or 0:
            basin.centre = smoothed_best(seen, fit, np.append(rows, basin.centre))
        return fit

    def _failures(self, seen: Observations, fit: Fit) -> FailureModel | None:
        failed = fit.coordinates(seen.V[seen.failed])
        distance = np.linalg.norm(failed, axis=1)
        if distance.min(initial=np.inf) > 5 + 5 * self._basin.radius / fit.scale:
            return None
        failed = failed[np.argsort(distance)[:50]]
        ok = np.repeat([True, False], [len(fit.process.Z), len(failed)])
        return FailureModel(np.vstack([fit.process.Z, failed]), ok)

    def _probes(self, seen: Observations, fit: Fit, problem: Subproblem, step: Floats) -> Floats:
        """Return random moves of many lengths, some along valleys, some along what binds."""
        lengths = 10 ** self._rng.uniform(-2.0, 0.0, (N_PROBES, 1))
        moves: Floats = self._rng.normal(size=(N_PROBES, problem.n)) * lengths / np.sqrt(problem.n)
        if seen.inputs.allow_rotation:
            curvature, axes = np.linalg.eigh(problem.axes.T @ fit.process.hessian() @ problem.axes)
            curvature = np.abs(curvature) + 1e-300
            curvature = np.clip(curvature / np.median(curvature), 0.003, 1 / 0.003)
            moves[::2] = moves[::2] @ (axes * curvature ** (-0.5 * 1.0)).T
        moves[N_PROBES // 2 :] = problem.along_what_binds(step, moves[N_PROBES // 2 :])
        return moves

    def _ranked(
        self, request: Request, descent: Descent, problem: Subproblem, step: Floats, V: Floats
    ) -> Ints:
        """Order the model's optimum, which is the first row of V, and the probes."""
        seen, basin, fit, pending = request.seen, self._basin, descent.fit, request.pending_features
        mean, deviation = fit.predict(V, pending)
        merit, doubt = mean[:, 0], deviation[:, 0]
        if n_limits := len(seen.limit_columns):
            multipliers, prices = (part[:n_limits] for part in problem.prices(step))
            merit = merit + np.maximum(seen.limits(mean, seen.warped_levels(fit)), 0) @ prices
            doubt = np.hypot(
                doubt, np.linalg.norm(deviation[:, seen.limit_columns] * multipliers, axis=1)
            )
        score = merit - _OPTIMISM * (problem.n / 10) ** 0.0 * doubt
        Z = fit.coordinates(V)
        if descent.failures is not None:
            risk = np.maximum(descent.clearance - 1e-3 - descent.failures.margin(Z), 0)
            score = behind_all_others(score, risk)

        infeasible = seen.violation[basin.centre] > 0
        gain = fit.mean(fit.centre[None])[0, 0] - mean[0, 0]
        negligible, rounding = (
            fit.warp.step_at_least(size)[0] for size in _tolerances(seen, basin.centre)
        )
        basin.flat_models = 0 if infeasible or gain > negligible else basin.flat_models + 1
        crowded = len(pending) and cdist(
            Z[:1], fit.coordinates(pending)
        ).min() < 0.1 * np.linalg.norm(Z[0])
        chance = 0.8 if infeasible else 0.4 if n_limits else 0.2
        if crowded or not (infeasible or gain > rounding):
            score[0] = np.inf
        elif basin.on_a_roll or self._rng.random() < chance:
            score[0] = -np.inf
        elif not n_limits and 1:
            score[0] = np.inf
        return np.argsort(score, kind="stable")


def _tolerances(seen: Observations, centre: int) -> tuple[float, float]:
    """Return the gain that is not worth staying for, and the gain that rounding would hide."""
    value = seen.Y[centre, 0]
    spread = np.median(np.abs(seen.Y[seen.usable, 0][:20] - value))
    share = 1e-10 if len(seen.limit_columns) else 1e-11
    rounding = 1e-15 * abs(value)
    return max(share * min(abs(value), spread), 1e-18 * spread, 4 * rounding), rounding


def _output_weights(seen: Observations, rows: Ints, centre: int) -> Floats | None:
    """The objective counts as much as all constraints that bind nearby.

    A linear output has no say: it fits under any metric, and would only flatten it.
    """
    if seen.layout.n_outputs == 1:
        return None
    Y = seen.Y[rows] - seen.Y[rows].mean(axis=0)
    spread = np.abs(Y).max(axis=0) + 1e-300
    curved = np.ones(len(spread), dtype=bool)
    if len(rows) > seen.inputs.n + 2:
        V = seen.V[rows] - seen.V[rows].mean(axis=0)
        curved = np.abs(Y - V @ np.linalg.lstsq(V, Y, rcond=None)[0]).max(axis=0) > 1e-7 * spread
    distance = np.minimum(np.abs(seen.Y[centre]), 100 * spread) / spread
    weights: Floats = curved / (1 + (30 * distance) ** 2)
    weights[1:] /= max(weights[1:].sum(), 1)
    weights[0] = curved[0]
    return weights
