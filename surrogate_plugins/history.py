"""The true evaluations as methods see them: arrays, with every objective minimised."""

from dataclasses import dataclass

import moocore
import numpy as np

from surrogate_plugins.arrays import Bools, Floats, Ints
from surrogate_plugins.space import Space

EQUALITY_TOLERANCE = 1e-4  # as in pymoo


@dataclass(frozen=True)
class Layout:
    """What a problem takes and returns. Outputs are objectives, then G <= 0, then H = 0."""

    space: Space
    signs: tuple[float, ...]  # per objective: 1 to minimise, -1 to maximise
    n_inequalities: int = 0
    n_equalities: int = 0

    @property
    def n_objectives(self) -> int:
        return len(self.signs)

    @property
    def n_outputs(self) -> int:
        return self.n_objectives + self.n_inequalities + self.n_equalities

    def split(self, Y: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the F, G and H parts of one row or of many."""
        end = self.n_objectives + self.n_inequalities
        return Y[..., : self.n_objectives], Y[..., self.n_objectives : end], Y[..., end:]

    def flip(self, Y: Floats) -> Floats:
        """Turn outputs in the user's signs into minimised ones, or back."""
        flipped = np.array(Y, dtype=float)
        flipped[..., : self.n_objectives] *= self.signs
        return flipped

    def excess(self, Y: Floats) -> Floats:
        """Return by how much each constraint is missed; 0 where it is met."""
        _, G, H = self.split(Y)
        margins: Floats = np.concatenate([G, np.abs(H) - EQUALITY_TOLERANCE], axis=-1)
        return np.maximum(margins, 0)

    def violation(self, Y: Floats) -> Floats:
        """Return the summed excess: 0 if feasible, infinite for a failed evaluation."""
        return np.where(np.isnan(Y).any(axis=-1), np.inf, self.excess(Y).sum(axis=-1))

    def ranking(self, Y: Floats) -> Ints:
        """Order minimised outputs best first: by violation, then objective or Pareto rank."""
        F, violation = self.split(Y)[0], self.violation(Y)
        merit = F[:, 0].copy()
        feasible = violation == 0
        if self.n_objectives > 1 and feasible.any():
            merit[feasible] = moocore.pareto_rank(F[feasible])
        return np.lexsort((merit, violation))


def design_key(x: Floats) -> bytes:
    """Return what two rows of X share exactly when they are the same design."""
    return (x + 0.0).tobytes()


class History:
    """An append-only table. Its arrays are views: do not write to them.

    `Y` holds the minimised outputs, all NaN for a failure. Rows that are not `inside` come from a
    warm start outside the bounds: models may learn from them, but they are never a result.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.space = layout.space
        self.source: list[str] = []
        self._X = np.empty((0, self.space.n_columns))
        self._U = np.empty((0, self.space.n_free))
        self._Y = np.empty((0, layout.n_outputs))
        self._violation = np.empty(0)
        self._inside = np.empty(0, dtype=bool)
        self._rows: dict[bytes, int] = {}

    def __len__(self) -> int:
        return len(self.source)

    def extend(self, X: Floats, Y: Floats, sources: list[str]) -> None:
        """Append designs with their minimised outputs."""
        start, end = len(self), len(self) + len(X)
        columns = {
            "_X": X,
            "_U": self.space.to_unit(X),
            "_Y": Y,
            "_violation": self.layout.violation(Y),
            "_inside": self.space.contains(X),
        }
        for name, rows in columns.items():
            table = getattr(self, name)
            if end > len(table):
                table = np.resize(table, (max(end, 2 * len(table)), *table.shape[1:]))
                setattr(self, name, table)
            table[start:end] = rows
        self._rows.update({design_key(x): row for row, x in enumerate(X, start)})
        self.source.extend(sources)

    def find(self, x: Floats) -> int | None:
        """Return the latest row that holds this design."""
        return self._rows.get(design_key(x))

    def rows_of(self, X: Floats) -> Ints:
        """Return the latest row of each design, or -1."""
        return np.array([self._rows.get(design_key(x), -1) for x in X], dtype=np.intp)

    @property
    def X(self) -> Floats:
        return self._X[: len(self)]

    @property
    def U(self) -> Floats:
        return self._U[: len(self)]

    @property
    def Y(self) -> Floats:
        return self._Y[: len(self)]

    @property
    def F(self) -> Floats:
        return self.layout.split(self.Y)[0]

    @property
    def violation(self) -> Floats:
        return self._violation[: len(self)]

    @property
    def ok(self) -> Bools:
        """Which evaluations returned values."""
        return ~np.isnan(self.Y[:, 0])

    @property
    def inside(self) -> Bools:
        return self._inside[: len(self)]

    def ranking(self) -> Ints:
        """Return the rows that could be a result, best first; infeasible ones come last."""
        rows = np.flatnonzero(self.ok & self.inside)
        return rows[self.layout.ranking(self.Y[rows])]

    def front(self) -> Ints:
        """Return the feasible rows that no other dominates, ordered by the first objective.

        With one objective that is the single best row. It is empty until a design is feasible.
        """
        rows = np.flatnonzero((self.violation == 0) & self.inside)
        if len(rows) == 0:
            return rows
        if self.layout.n_objectives == 1:
            return rows.take([self.F[rows, 0].argmin()])
        unbeaten: Bools = moocore.is_nondominated(self.F[rows])
        rows = rows[unbeaten]
        return rows[np.argsort(self.F[rows, 0], kind="stable")]
