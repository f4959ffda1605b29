"""Every true evaluation of a run."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from surrogate_plugins.arrays import Floats
from surrogate_plugins.history import Layout


@dataclass(frozen=True, eq=False)
class Record:
    x: Floats
    values: Floats  # in the user's signs
    status: str  # "ok", or the kind of failure
    source: str
    cause: str = ""
    predicted: Floats | None = None  # objectives, in the user's signs
    extras: dict[str, Any] = field(default_factory=dict)


class Journal:
    """Every true evaluation, in the user's units and signs."""

    _layout: Layout

    def __init__(self) -> None:
        self._records: list[Record] = []

    def __len__(self) -> int:
        return len(self._records)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Journal":
        return self

    @property
    def X(self) -> Floats:
        return np.array([record.x for record in self._records])

    @property
    def F(self) -> Floats:
        return self._layout.split(np.array([record.values for record in self._records]))[0]

    @property
    def G(self) -> Floats:
        return self._layout.split(np.array([record.values for record in self._records]))[1]

    @property
    def status(self) -> Any:
        return np.array([record.status for record in self._records])

    @property
    def source(self) -> Any:
        return np.array([record.source for record in self._records])
