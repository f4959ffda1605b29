"""What the steps of the portfolio have in common."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from surrogate_plugins.arrays import Floats
from surrogate_plugins.infill.auto.observations import Observations
from surrogate_plugins.method import Context, Proposal
from surrogate_plugins.models.adaptive import Fit


@dataclass(frozen=True)
class Request:
    """Everything a step needs to choose one design."""

    context: Context
    seen: Observations
    pending: Floats
    offspring: Floats

    @property
    def pending_features(self) -> Floats:
        return self.seen.inputs(self.seen.space.to_unit(self.pending))

    def first_new(self, ranked: Floats, source: str, *fits: Fit) -> Proposal | None:
        """Propose the first unit-box point that may be paid for, with what `fits` expect."""
        found = self.context.first_new(self.seen.space.from_unit(ranked), self.pending)
        return found and Proposal(found[1], source, None, self.expected(found[1], *fits))

    def first_new_offspring(self, score: Floats, *fits: Fit) -> Proposal | None:
        order = np.argsort(score, kind="stable")
        order = order[np.isfinite(score[order])]
        found = self.context.first_new(self.offspring[order], self.pending, repair=False)
        if found is None:
            return None
        return Proposal(found[1], "host", int(order[found[0]]), self.expected(found[1], *fits))

    def expected(self, x: Floats, *fits: Fit) -> Floats | None:
        if not fits:
            return None
        V = self.seen.inputs(self.seen.space.to_unit(x[None]))
        outputs = np.concatenate([fit.warp.inverse(fit.mean(V))[0] for fit in fits])
        return outputs[: self.seen.layout.n_objectives]


class Step(Protocol):
    def propose(self, request: Request) -> Proposal | None: ...


def feasibility_first(score: Floats, violation: Floats) -> Floats:
    """Return scores that put every violating candidate behind all others. Lower is better."""
    if not violation.any():
        return score
    return np.where(violation > 0, score.max() + (np.ptp(score) + 1e-9) * (1 + violation), score)
