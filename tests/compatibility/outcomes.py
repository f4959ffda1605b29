"""How a pair of host and component is declared to behave. Tests and the docs page read it."""

from collections.abc import Callable
from dataclasses import dataclass

COMPONENTS = [
    "Auto",
    "ExpectedImprovement",
    "ManifoldRegression",
    "CredibilitySharing",
    "IntervalShifting",
    "BiasedImmigrants",
    "ScaledRoulette",
]


@dataclass(frozen=True)
class Outcome:
    works: bool
    note: str = ""
    nearest: str = ""  # what a refusal must name


WORKS = Outcome(True)


def works(note):
    return Outcome(True, note)


def refused(note, nearest):
    return Outcome(False, note, nearest)


@dataclass(frozen=True)
class Table:
    title: str
    intro: str
    components: list[str]
    hosts: list[str]
    outcome: Callable[[str, str], Outcome]

    def pairs(self):
        return [(host, component) for host in self.hosts for component in self.components]
