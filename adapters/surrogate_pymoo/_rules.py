"""The user's rules for a design: repairs, `feasible`, and what the operators keep unsaid."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import NoRepair
from pymoo.core.variable import Choice
from pymoo.operators.repair.rounding import RoundingRepair

from surrogate_plugins.arrays import Floats
from surrogate_pymoo._designs import Designs
from surrogate_pymoo._hosts import innermost


class Rules:
    """Repairs and tests of the core's rows. `first` holds the host's first designs.

    Operators for subset selection keep the number of ones by construction, and the problem may
    rely on it. So if the first bit strings agree in it, only counts that the host has made pass.
    """

    def __init__(
        self,
        designs: Designs,
        algorithm: Algorithm,
        host: Algorithm,
        feasible: Callable[[Any], object] | None,
        first: Floats,
    ) -> None:
        self._designs = designs
        self._problem = host.problem
        self._keywords = {"random_state": host.random_state, "algorithm": algorithm}
        self._feasible = feasible
        space = designs.space
        # Only the host makes opaque designs, and its operators have repaired them.
        self.repairs = [] if space.opaque else repairs_of(host)
        bits = (space.whole & (space.low == 0) & (space.up == 1)).all() and not space.host_only
        counts = set(first.sum(axis=1))
        subsets = bits and not self.repairs and len(first) > 3 and len(counts) == 1
        self._counts = counts if subsets else None

    @property
    def rejects(self) -> bool:
        return self._feasible is not None or self._counts is not None

    def learn(self, X: Floats) -> None:
        """Take note of designs that the host made."""
        if self._counts is not None:
            self._counts.update(self._designs.space.clip(X).sum(axis=1))

    def repair(self, X: Floats) -> Floats:
        pop = Population.create(*(Individual(X=self._designs.for_host(x)) for x in X))
        for repair in self.repairs:
            repaired = repair(self._problem, pop, **self._keywords)
            pop = pop if repaired is None else repaired
        return self._designs.encode_offspring(list(pop))

    def feasible(self, x: Floats) -> object:
        if self._counts is not None and x.sum() not in self._counts:
            return False
        return self._feasible is None or self._feasible(self._designs.for_problem(x))


def operators_of(algorithm: Algorithm) -> list[Any]:
    """Return everything that may hold a repair, in the order in which offspring pass it."""
    stock = innermost(algorithm)
    mating = getattr(stock, "mating", stock)
    owners = [getattr(mating, "crossover", None), getattr(mating, "mutation", None), mating, stock]
    return [owner for owner in owners if owner is not None]


def repairs_of(algorithm: Algorithm) -> list[Any]:
    """Return each repair once, at the last place where offspring pass it."""
    found = []
    for owner in operators_of(algorithm):
        if isinstance(owner, dict):  # mixed variables have an operator for each kind
            found += [
                _RepairOfOneKind(kind, operator.repair)
                for kind, operator in owner.items()
                if type(operator.repair) not in (type(None), NoRepair, RoundingRepair)
            ]
        elif type(getattr(owner, "repair", None)) not in (type(None), NoRepair):
            found.append(owner.repair)
    return list({id(repair): repair for repair in reversed(found)}.values())[::-1]


@dataclass
class _RepairOfOneKind:
    """Shows a repair only the variables of its operator, as `MixedVariableMating` does."""

    kind: type
    repair: Any

    def __call__(self, problem: Problem, pop: Population, **kwargs: Any) -> Population:
        names = [name for name, variable in problem.vars.items() if type(variable) is self.kind]
        groups = [[name] for name in names] if self.kind is Choice else [names]
        for group in filter(None, groups):
            variables = {name: problem.vars[name] for name in group}
            low, up = (
                np.array([getattr(variable, side, None) for variable in variables.values()])
                for side in ("lb", "ub")
            )
            genes = [[each.X[name] for name in group] for each in pop]
            parts = Population.new(X=np.array(genes, dtype=object if self.kind is Choice else None))
            self.repair.do(Problem(vars=variables, xl=low, xu=up), parts, **kwargs)
            for each, part in zip(pop, parts, strict=True):
                each.X.update(zip(group, part.X, strict=True))
        return pop
