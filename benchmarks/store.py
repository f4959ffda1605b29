"""Stored runs: one small JSON file each, so that an interrupted benchmark loses only one."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import NamedTuple

DEFAULT_FOLDER = Path(__file__).parent / "runs"


class Key(NamedTuple):
    """What names a run."""

    suite: str
    solver: str
    problem: str
    seed: int

    def path(self, folder: Path) -> Path:
        """Where its result is kept."""
        return folder / self.suite / self.solver / f"{self.problem}-{self.seed}.json"


@dataclass(frozen=True)
class Run:
    """A finished run.

    Attributes
    ----------
    trace
        ``(calls, error)`` each time that the error changed, from the first feasible design on.
    ms_per_evaluation
        The solver's processor time, without the objective's.
    evaluations, improvements
        Counts by the journal's source. Empty for peers.
    crash
        The exception that ended a peer early, if any. It keeps what it had found.
    """

    error: float
    calls: int
    budget: int
    trace: list[tuple[int, float]]
    ms_per_evaluation: float
    evaluations: dict[str, int]
    improvements: dict[str, int]
    crash: str | None = None

    @property
    def feasible(self) -> bool:
        """Whether any evaluated design was feasible."""
        return bool(self.trace)


Runs = dict[Key, Run]


def save(folder: Path, key: Key, run: Run) -> None:
    """Write a run whole or not at all."""
    path = key.path(folder)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".partial")
    partial.write_text(json.dumps(asdict(run)))
    partial.replace(path)


def load(folder: Path) -> Runs:
    """Read every run in a folder."""
    runs = {}
    for path in sorted(folder.glob("*/*/*.json")):
        problem, _, seed = path.stem.rpartition("-")
        fields = json.loads(path.read_text())
        fields["trace"] = [tuple(step) for step in fields["trace"]]
        runs[Key(path.parts[-3], path.parts[-2], problem, int(seed))] = Run(**fields)
    return runs
