"""Interval shifting, fitness scaling and biased immigrants for pymoo."""

from surrogate_pymoo._operators.immigrants import BiasedImmigrants
from surrogate_pymoo._operators.interval import IntervalShifting
from surrogate_pymoo._operators.roulette import ScaledRoulette

__all__ = ["BiasedImmigrants", "IntervalShifting", "ScaledRoulette"]
