"""The kinds of variable that `space=` takes."""

import math
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Any

from surrogate_plugins import checks


def _check_order(kind: str, low: float, up: float) -> None:
    if low > up:
        raise ValueError(f"{kind}(low={low!r}, up={up!r}) has crossed bounds: swap them.")


@dataclass(frozen=True)
class Real:
    """A real number from `low` to `up`. With `log=True` it is searched on a log scale."""

    low: float
    up: float
    _: KW_ONLY
    log: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "low", checks.number("low", self.low))
        object.__setattr__(self, "up", checks.number("up", self.up))
        object.__setattr__(self, "log", checks.flag("log", self.log))
        _check_order("Real", self.low, self.up)
        if not math.isfinite(self.up - self.low):
            raise ValueError(f"The bounds of {self!r} are too far apart: narrow them.")
        if self.log and self.low <= 0:
            raise ValueError(f"log=True needs low > 0, not low={self.low!r}: raise it or drop log.")


@dataclass(frozen=True)
class Integer:
    """A whole number from `low` to `up`, both included."""

    low: int
    up: int

    def __post_init__(self) -> None:
        # Designs are held as floats, which are exact up to 2**53.
        object.__setattr__(self, "low", checks.whole_number("low", self.low, least=-(2**53)))
        object.__setattr__(self, "up", checks.whole_number("up", self.up, least=-(2**53)))
        checks.number("up", self.up, most=2**53)
        _check_order("Integer", self.low, self.up)


@dataclass(frozen=True)
class Binary:
    """0 or 1."""


@dataclass(frozen=True, init=False)
class Choice:
    """One of `options`, which have no order."""

    options: tuple[Any, ...]

    def __init__(self, options: Iterable[Any]) -> None:
        if isinstance(options, str | set | frozenset) or not isinstance(options, Iterable):
            raise TypeError(f"Choice(options={options!r}) is not valid: pass a list of options.")
        object.__setattr__(self, "options", tuple(options))
        if not self.options:
            raise ValueError("Choice(options=[]) is empty: pass at least one option.")


@dataclass(frozen=True)
class Permutation:
    """An ordering of 0 to `n` - 1, which takes up `n` genes.

    Without `n`, it is the whole design, and its length is that of the host's individuals.
    """

    n: int | None = None

    def __post_init__(self) -> None:
        if self.n is not None:
            object.__setattr__(self, "n", checks.whole_number("n", self.n))


@dataclass(frozen=True)
class Opaque:
    """A whole design that no model can read, such as a program tree or a list of any length.

    The host searches unaided, but the budget, cache, journal and workers apply. Two designs are
    the same when they print the same.
    """


Variable = Real | Integer | Binary | Choice | Permutation | Opaque
