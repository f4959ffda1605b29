"""One objective: a bandit shares the evaluations among the steps by what each has gained."""

import numpy as np

from surrogate_plugins.infill.auto.broad import BroadModel, GlobalStep, HostStep, SparseStep
from surrogate_plugins.infill.auto.inputs import Inputs
from surrogate_plugins.infill.auto.local import LocalStep
from surrogate_plugins.infill.auto.observations import Observations
from surrogate_plugins.infill.auto.step import Request, Step
from surrogate_plugins.method import Context, Proposal


class Portfolio:
    def __init__(self, context: Context, inputs: Inputs) -> None:
        self._context = context
        self._local = LocalStep(context, inputs)
        broad = BroadModel(context, inputs)
        self._steps: dict[str, Step] = {
            "local": self._local,
            "sparse": SparseStep(context, broad),
            "global": GlobalStep(context, broad),
            "host": HostStep(broad),
        }
        self._least = np.array([0.15, 0.04, 0.04, 0.02])
        self._gain = np.array([0.3, 0.1, 0.1, 0.05])
        self._records: list[int] = []  # the best row after each row
        self._patience = 4 * inputs.space.n_free + 4

    def propose(self, request: Request) -> Proposal | None:
        self._observe(request.seen)
        gain = (self._gain + 1e-6 * np.array([4, 1, 2, 1])) * (self._least > 0)
        shares = self._least + (1 - self._least.sum()) * gain / gain.sum()
        steps = list(self._steps.values())
        for k in self._context.rng.choice(
            len(steps), np.count_nonzero(shares), replace=False, p=shares
        ):
            if proposal := steps[k].propose(request):
                return proposal
        return None

    def _observe(self, seen: Observations) -> None:
        history, names = self._context.history, list(self._steps)
        if not self._records:
            self._records = [seen.best] * len(seen)
        for row in range(len(self._records), len(seen)):
            best = self._records[-1]
            record = seen.better(row, best)
            self._local.observe(seen, row, history.X[row], record)
            if history.source[row] in names:
                k = names.index(history.source[row])
                self._gain[k] += 0.08 * ((self._reward(seen, row) if record else 0) - self._gain[k])
            self._records.append(row if record else best)

    def _reward(self, seen: Observations, row: int) -> float:
        """Return the root of this record's share in the recent progress."""
        recent = np.array(self._records[-self._patience :])
        if seen.violation[recent[-1]] > 0:
            values, new = seen.violation[recent], seen.violation[row]
        else:
            values, new = seen.Y[recent[seen.violation[recent] == 0], 0], seen.Y[row, 0]
        values = values[np.isfinite(values)]
        if len(values) == 0 or values[-1] <= new:
            return 0.0
        return float(np.sqrt((values[-1] - new) / (values.max() - new)))
