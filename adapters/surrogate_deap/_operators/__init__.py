"""Interval shifting, fitness scaling and biased immigrants for DEAP."""

from surrogate_deap._operators.immigrants import BiasedImmigrants
from surrogate_deap._operators.interval import IntervalShifting
from surrogate_deap._operators.roulette import ScaledRoulette

__all__ = ["BiasedImmigrants", "IntervalShifting", "ScaledRoulette"]
