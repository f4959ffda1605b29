"""The repairs that a user has put on an algorithm or on its operators."""

from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.repair import NoRepair

from surrogate_pymoo._hosts import layers


def operators_of(algorithm: Algorithm) -> list[Any]:
    """Return everything that may hold a repair, in the order in which offspring pass it."""
    owners = []
    for layer in reversed(list(layers(algorithm))):
        mating = vars(layer).get("mating", layer)
        owners += [getattr(mating, "crossover", None), getattr(mating, "mutation", None)]
        owners += [mating, layer]
    return [owner for owner in owners if owner is not None]


def repairs_of(algorithm: Algorithm) -> list[Any]:
    """Return each repair once, at the last place where offspring pass it."""
    found = [getattr(owner, "repair", None) for owner in reversed(operators_of(algorithm))]
    real = {id(r): r for r in found if r is not None and type(r) is not NoRepair}
    return list(reversed(real.values()))
