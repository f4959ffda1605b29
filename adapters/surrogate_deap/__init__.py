"""Surrogate-assisted search for DEAP: call `assist` on a toolbox, then run any loop."""

from surrogate_deap._assist import assist
from surrogate_deap._fitness import is_predicted

__all__ = ["assist", "is_predicted"]
