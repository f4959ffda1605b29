"""Biased immigrants around a pymoo algorithm."""

from dataclasses import dataclass
from typing import Any, Self

from pymoo.algorithms.base.local import LocalSearch
from pymoo.core.algorithm import Algorithm, LoopwiseAlgorithm
from pymoo.core.population import Population

from surrogate_plugins.operators import PAPER_IMMIGRATION, Genes, Immigration
from surrogate_plugins.spelling import suggests_options
from surrogate_pymoo._operators.wrapper import Wrapper, standing_of


@suggests_options
@dataclass(eq=False)
class BiasedImmigrants(Immigration, Wrapper):
    """Replace a few offspring of each generation by randomly drawn newcomers.

    They pass the host's repair and are evaluated and counted like any other offspring.

    Parameters
    ----------
    algorithm : Algorithm
        One that breeds whole generations, such as GA, NSGA2, DE or PSO, on real, integer or
        binary variables.
    count, start, decay, towards, bits
        See `surrogate_plugins.operators.Immigration`.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_algorithm()
        if isinstance(self.host, LoopwiseAlgorithm | LocalSearch):
            raise TypeError(
                f"algorithm={type(self.host).__name__} has no generation of offspring that "
                "immigrants could join: pass GA, NSGA2, DE, ES, PSO or the like."
            )

    @classmethod
    def paper(cls, algorithm: Algorithm) -> Self:
        """Return the setting of Yan et al.: eight a generation from the 60th, towards a corner."""
        return cls(algorithm, **PAPER_IMMIGRATION)

    def setup(self, problem: Any, *args: Any, **kwargs: Any) -> Self:
        super().setup(problem, *args, **kwargs)
        if size := getattr(self, "n_offsprings", None) or getattr(self, "pop_size", None):
            self._check_room(size)
        return self

    def infill(self) -> Population | None:
        offspring = super().infill()
        if offspring is None or self._genes is None or not self.is_initialized:
            return offspring
        immigrants = self._immigrants(self._genes, len(offspring))
        if len(immigrants) and hasattr(self, "eliminate_duplicates"):
            immigrants = self.eliminate_duplicates.do(immigrants, self.pop, offspring)
        # Taking over a slot keeps what the host stored there: DE's index, PSO's velocity.
        hosts = offspring[self.random_state.permutation(len(offspring))]
        for slot, immigrant in zip(hosts, immigrants, strict=False):
            slot.X = immigrant.X.astype(slot.X.dtype)
        return offspring

    def _immigrants(self, genes: Genes, n_offspring: int) -> Population:
        X = self._draw(
            genes,
            self.pop.get("X").astype(float),
            standing_of(self.pop),
            n_offspring=n_offspring,
            generation=self.n_iter - 1,
            rng=self.random_state,
        )
        if len(X) == 0:
            return Population.empty()
        immigrants = Population.new(X=X.astype(self.pop[0].X.dtype))
        mating = getattr(self, "mating", None)
        owners = [getattr(mating, name, None) for name in ("crossover", "mutation")]
        for owner in (*owners, mating if hasattr(mating, "repair") else self.host):
            if (repair := getattr(owner, "repair", None)) is not None:
                immigrants = repair(self.problem, immigrants, random_state=self.random_state)
        return immigrants
