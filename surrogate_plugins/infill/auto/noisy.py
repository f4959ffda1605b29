"""A noisy objective: decisions rest on a smoothing model, never on one lucky value."""

import numpy as np

from surrogate_plugins.infill.auto.broad import Judge
from surrogate_plugins.infill.auto.inputs import Inputs
from surrogate_plugins.infill.auto.smoothing import Smoother
from surrogate_plugins.infill.auto.step import Request
from surrogate_plugins.infill.auto.variation import evolve
from surrogate_plugins.method import Context, Proposal


class NoisyStep:
    def __init__(self, context: Context, inputs: Inputs) -> None:
        self._rng = context.rng
        self._smoother = Smoother(inputs, context.history.layout.n_outputs, context.rng)

    def propose(self, request: Request) -> Proposal | None:
        seen, rng = request.seen, self._rng
        fit, ranked_rows = self._smoother.fit(seen)
        # No optimism evaluates the model's own best guess, so that it can be recommended.
        kappa = float(rng.choice([0, 1, 2, 3])) * 1.0
        judge = Judge(request, fit, kappa)
        leaders = ranked_rows[:5]
        reach = float(np.std(seen.U[ranked_rows[: len(ranked_rows) // 2 + 2]], axis=0).mean())
        sigma = float(np.clip(1.5 * reach, 1e-9, 0.3)) if rng.random() < 0.85 else 0.3
        ranked = evolve(judge, seen.U[leaders], seen.inputs, rng, rounds=5, size=80, sigma=sigma)
        best = judge(ranked[:1])[0]
        scores = judge(seen.U[leaders])
        # A repeat pays when no new design promises more than the doubt about a leader does.
        if kappa and scores.min() <= best:
            repeat = request.context.history.X[leaders[scores.argmin()]]
            if not (request.pending == repeat).all(axis=1).any():
                return Proposal(repeat.copy(), "repeat", None, request.expected(repeat, fit))
        if len(request.offspring):
            score = judge(seen.space.to_unit(request.offspring))
            score[score > best + 0.2 * (scores.min() - best)] = np.inf
            if proposal := request.first_new_offspring(score, fit):
                return proposal
        return request.first_new(ranked, "global", fit)
