"""Checks of user arguments. Each error names the argument and the remedy."""

import math
from numbers import Integral, Real

import numpy as np


def whole_number(name: str, value: object, *, least: int = 1) -> int:
    """Return `value` as an int. Whole floats such as 1e3 pass."""
    remedy = f"{name}={value!r} is not valid: pass a whole number of at least {least}."
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(remedy)
    number = float(value)
    if not number.is_integer() or number < least:
        raise ValueError(remedy)
    return int(value) if isinstance(value, Integral) else int(number)


def number(
    name: str,
    value: object,
    *,
    least: float = -math.inf,
    most: float = math.inf,
    above: float = -math.inf,
) -> float:
    """Return `value` as a finite float within the given limits."""
    limits = [
        f"{word} {limit:g}"
        for word, limit in (("above", above), ("at least", least), ("at most", most))
        if math.isfinite(limit)
    ]
    remedy = f"{name}={value!r} is not valid: pass a finite number {' and '.join(limits)}".strip()
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{remedy}.")
    result = float(value)
    if not (math.isfinite(result) and least <= result <= most and result > above):
        raise ValueError(f"{remedy}.")
    return result


def flag(name: str, value: object) -> bool:
    """Return `value` if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name}={value!r} is not valid: pass True or False.")
    return bool(value)


def one_of(name: str, value: object, options: tuple[object, ...]) -> None:
    """Refuse a value that is not among `options`."""
    if value not in options:
        listed = ", ".join(map(repr, options))
        raise ValueError(f"{name}={value!r} is not valid: pass one of {listed}.")
