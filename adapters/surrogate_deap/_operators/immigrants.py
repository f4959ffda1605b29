"""Biased immigrants in a DEAP toolbox."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from surrogate_deap._operators.generations import Generations, standing_of
from surrogate_deap._operators.hooks import Hooks, Variation, designs_of, overwrite
from surrogate_plugins.operators import PAPER_IMMIGRATION, Genes, Immigration
from surrogate_plugins.space import check_bounds
from surrogate_plugins.spelling import suggests_options


@suggests_options
@dataclass(kw_only=True, eq=False)
class BiasedImmigrants(Immigration):
    """Replace a few offspring of each generation by randomly drawn newcomers.

    Use it as ``BiasedImmigrants(bounds=(low, up)).register(toolbox)``. The first calls of ``mate``
    and ``mutate`` after a selection each turn one offspring into an immigrant, which the loop
    evaluates and counts like any other.

    Parameters
    ----------
    bounds : tuple or None
        ``(low, up)``, each a number or one number per variable. Bit strings need none.
    count, start, decay, towards, bits
        See `surrogate_plugins.operators.Immigration`.
    seed : int or None
        Seeds the immigrants. With None, ``random.seed`` alone makes a run repeatable.
    """

    bounds: Any = None
    seed: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.bounds is not None:
            check_bounds(self.bounds)
        self._generations = Generations("immigrants", self.seed)
        self._genes: Genes | None = None
        self._waiting: list[list[float]] = []
        self._arrived: list[Any] = []

    @classmethod
    def paper(cls, *, bounds: Any = None, seed: int | None = None) -> Self:
        """Return the setting of Yan et al.: eight a generation from the 60th, towards a corner."""
        return cls(bounds=bounds, seed=seed, **PAPER_IMMIGRATION)

    def register(self, toolbox: Any) -> Self:
        """Wrap the toolbox's ``mate``, ``mutate`` and ``select``; return this operator."""
        Hooks.install(toolbox, "BiasedImmigrants").immigrants = self
        return self

    def _check_population(self, individuals: Sequence[Any]) -> None:
        self._genes_of(individuals)
        self._check_room(len(individuals))

    def _genes_of(self, individuals: Sequence[Any]) -> Genes:
        designs = [list(individual) for individual in individuals]
        return Genes.of(designs, self.bounds, user="BiasedImmigrants")

    def _observe(self, individuals: Sequence[Any], k: int) -> None:
        generations = self._generations
        generations.observe(individuals)
        if self._genes is None or generations.index == 0:
            self._check_population(individuals)
            self._genes = self._genes_of(individuals)
        X = self._draw(
            self._genes,
            designs_of(individuals),
            standing_of(individuals),
            n_offspring=k,
            generation=generations.index + 1,
            rng=generations.rng,
        )
        self._waiting, self._arrived = X.tolist(), []

    def _vary(self, alias: str, host: Variation, individuals: Sequence[Any]) -> Sequence[Any]:
        if alias == "mutate" and any(individuals[0] is other for other in self._arrived):
            return individuals
        offspring = host(*individuals)
        if self._waiting and self._genes and self._generations.knows(individuals[0]):
            child = offspring[0]  # The one that varOr keeps.
            kind = float if self._genes.kind == "real" else type(child[0])
            overwrite(child, [kind(gene) for gene in self._waiting.pop()])
            self._arrived.append(child)
        return offspring
