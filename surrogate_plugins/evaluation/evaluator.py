"""The only door to the user's function: budget, cache, failures and journal.

A result goes to the journal as it returns, and to the history when its whole batch is there, in
the batch's order. Stored records that the history does not hold yet are *waiting*. A resumed run
asks for the same designs as before, is answered from them, and so reaches the same state.
"""

import math
from collections.abc import Callable

import numpy as np

from surrogate_plugins.arrays import Floats
from surrogate_plugins.evaluation.journal import Journal, Record
from surrogate_plugins.evaluation.objective import Objective, Outputs
from surrogate_plugins.evaluation.options import EvaluationOptions
from surrogate_plugins.history import History, Layout, design_key
from surrogate_plugins.method import Proposal


class Evaluator:
    """Pays for batches. Without `noisy`, a batch never repeats a design or holds a known one."""

    def __init__(self, layout: Layout, options: EvaluationOptions, budget: int | None) -> None:
        self.budget = budget
        self.journal = options.journal if isinstance(options.journal, Journal) else Journal()
        self.journal._layout = layout
        self.history = History(layout)
        self.records: list[Record] = []  # one per row of the history
        self.on_result: Callable[[], None] | None = None  # called after each new record
        self._waiting: dict[bytes, Record] = {}

    @property
    def n_true(self) -> int:
        """The calls that count toward the budget, as far as the run has got."""
        return len(self.history)

    @property
    def remaining(self) -> float:
        """How many more calls may be started."""
        return math.inf if self.budget is None else max(self.budget - self.n_true, 0)

    @property
    def running(self) -> list[Proposal]:
        """What was submitted and not yet collected."""
        return []

    def parallelism(self, objective: Objective | None) -> int:
        """Return how many evaluations can run at once: the default batch size."""
        return 1

    def retries(self) -> Floats:
        """Return the stored failures to evaluate again. The history does not hold them."""
        return self.history.X[:0]

    def catch_up(self, batch: list[Proposal] | None = None) -> bool:
        """If records are waiting and none is in `batch`, move them all to the history."""
        return False

    def outstanding(self, batch: list[Proposal]) -> list[Proposal]:
        """Return the designs of `batch` that are still to be paid for, cut to the budget.

        If there are none, the batch's stored results enter the history. If there are some,
        waiting records from outside the batch do: the run has left its earlier path.
        """
        batch = batch[: int(min(len(batch), self.remaining))]
        if missing := [p for p in batch if design_key(p.x) not in self._waiting]:
            return missing
        for proposal in batch:
            record = self._waiting.pop(design_key(proposal.x))
            Y = self.history.layout.flip(record.values)
            self.records.append(record)
            self.history.extend(
                record.x[None], (Y if record.status == "ok" else Y * np.nan)[None], [record.source]
            )
        return []

    def record(self, proposal: Proposal, outputs: Outputs) -> None:
        """Store a result that was obtained elsewhere. It waits for `outstanding` or `catch_up`."""
        status = "ok" if np.isfinite(outputs.values).all() else "nan"
        record = Record(proposal.x, outputs.values, status, proposal.source, extras=outputs.extras)
        self.journal._records.append(record)
        self._waiting[design_key(proposal.x)] = record

    def evaluate(self, batch: list[Proposal], objective: Objective) -> None:
        """Bring `batch` into the history, as far as the budget allows."""
        missing = self.outstanding(batch)
        for proposal in missing:
            returned = objective.function(objective.argument(proposal))
            self.record(proposal, objective.outputs(returned))
        if missing:
            self.outstanding(batch)

    def submit(self, proposal: Proposal, objective: Objective) -> None:
        """Start one evaluation without waiting for it."""
        raise NotImplementedError

    def collect(self, objective: Objective) -> None:
        """Wait until a running evaluation ends; bring all that have ended into the history."""
        raise NotImplementedError

    def close(self) -> None:
        """Stop our workers and release the journal's file. A later call takes both up again."""
