"""Random newcomers whose bias grows with the generations.

Yan Jie, Cao Binggang and Shi Weixiang (2001), "Fast converging genetic algorithm and its
application".
"""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from surrogate_plugins import checks
from surrogate_plugins.arrays import Floats
from surrogate_plugins.operators.genes import Genes
from surrogate_plugins.operators.standing import Standing

PAPER_IMMIGRATION: dict[str, Any] = {"count": 8, "start": 60, "towards": "corner"}

_DEFAULT_SHARE = 0.1
_MOST_BITS = 52


@dataclass(kw_only=True, eq=False)
class Immigration:
    """The options of biased immigration.

    Parameters
    ----------
    count : int or None
        Immigrants per generation; None is a tenth of the offspring.
    start : int
        The first generation that gets any; the first offspring are generation 1.
    decay : float
        How fast the bias grows. In generation H a gene departs from its reference with
        probability ``0.1 + 0.4 * exp(-decay * H)``.
    towards : {"best", "corner"}
        The reference: the best individual, or as in the paper a string of all zeros or all ones.
    bits : int
        The resolution of real and integer immigrants: the bits per variable for "corner", and for
        "best" the number of halvings from the longest step to the shortest.
    """

    count: int | None = None
    start: int = 1
    decay: float = 0.00712
    towards: Literal["best", "corner"] = "best"
    bits: int = 9

    def __post_init__(self) -> None:
        if self.count is not None:
            self.count = checks.whole_number("count", self.count)
        self.start = checks.whole_number("start", self.start, least=0)
        checks.number("decay", self.decay, least=0)
        checks.one_of("towards", self.towards, ("best", "corner"))
        self.bits = checks.whole_number("bits", self.bits)
        checks.number("bits", self.bits, most=_MOST_BITS)

    def _check_room(self, n_offspring: int) -> None:
        if self.count is not None and self.count >= n_offspring:
            raise ValueError(
                f"count={self.count} immigrants would replace all {n_offspring} offspring: "
                "lower count or raise the population size."
            )

    def _draw(
        self,
        genes: Genes,
        X: Floats,
        standing: Standing,
        *,
        n_offspring: int,
        generation: int,
        rng: np.random.Generator,
    ) -> Floats:
        """Return the immigrants of a generation that is bred from the population `X`."""
        if generation < self.start:
            return X[:0]
        if self.count is None:
            count = int(_DEFAULT_SHARE * n_offspring + rng.random())
        else:
            count = max(0, min(self.count, n_offspring - 1))
        departure = 0.1 + 0.4 * float(np.exp(-self.decay * generation))
        if self.towards == "corner":
            return _near_a_corner(genes, count, departure, self.bits, rng)

        best = X[rng.choice(np.flatnonzero(standing.levels == 0), size=count)]
        if genes.kind == "binary":
            return _near_strings(best, departure, rng)
        return _near_designs(genes, best, departure, self.bits, rng)


def _near_a_corner(
    genes: Genes, count: int, departure: float, bits: int, rng: np.random.Generator
) -> Floats:
    """Draw each bit on its own; which bit value is the rare one is drawn for each immigrant."""
    bits = 1 if genes.kind == "binary" else bits
    strings = (rng.random((count, len(genes.low), bits)) < departure) ^ (
        rng.random((count, 1, 1)) < 0.5
    )
    X = genes.from_unit(strings @ 2.0 ** np.arange(bits) / (2**bits - 1))
    return X if genes.kind == "real" else np.rint(X)


def _near_designs(
    genes: Genes, best: Floats, departure: float, bits: int, rng: np.random.Generator
) -> Floats:
    """Move some genes; the reach is log-uniform, as if a bit of random weight had flipped."""
    count, n_genes = best.shape
    moved = rng.random(best.shape) < departure
    moved[np.arange(count), rng.integers(n_genes, size=count)] |= ~moved.any(axis=1)
    reach = (genes.up - genes.low) / 2 ** (bits * rng.random((count, 1)))
    steps = moved * reach * rng.uniform(-1, 1, best.shape)
    if genes.kind == "integer":
        steps = np.sign(steps) * np.ceil(np.abs(steps))
    return genes.clip(best + steps)


def _near_strings(best: Floats, departure: float, rng: np.random.Generator) -> Floats:
    """Flip a log-uniform number of bits, half of them with a carry as in binary addition.

    A carry steps from 0111 to 1000, a neighbour that single flips almost never reach.
    """
    strings = best.copy()
    length = strings.shape[1]
    for string in strings:
        n_flips = min(length, int((1 + departure * length) ** rng.random()))
        for last in rng.choice(length, size=n_flips, replace=False):
            first = last
            if rng.random() < 0.5:
                unlike = np.flatnonzero(string[:last] != string[last])
                first = unlike[-1] if unlike.size else last
            string[first : last + 1] = 1 - string[first : last + 1]
    return strings
