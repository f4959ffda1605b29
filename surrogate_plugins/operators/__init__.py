"""Interval shifting, fitness scaling and biased immigrants, on arrays.

The adapters export the public operators; everything here is shared between them.
"""

from surrogate_plugins.operators.genes import Genes
from surrogate_plugins.operators.immigrants import PAPER_IMMIGRATION, Immigration
from surrogate_plugins.operators.interval import (
    PAPER_CROSSOVER_RATE,
    PAPER_FLIP_RATE,
    PAPER_INTERVAL,
    GridInterval,
    Interval,
    IntervalOptions,
    RealInterval,
)
from surrogate_plugins.operators.roulette import Roulette
from surrogate_plugins.operators.standing import Standing

__all__ = [
    "PAPER_CROSSOVER_RATE",
    "PAPER_FLIP_RATE",
    "PAPER_IMMIGRATION",
    "PAPER_INTERVAL",
    "Genes",
    "GridInterval",
    "Immigration",
    "Interval",
    "IntervalOptions",
    "RealInterval",
    "Roulette",
    "Standing",
]
