"""Surrogate-assisted search for pymoo and DEAP: the framework-free core."""

from surrogate_plugins import problems
from surrogate_plugins.errors import EvaluationError, JournalError, SurrogateWarning
from surrogate_plugins.evaluation.journal import Journal
from surrogate_plugins.infill.auto import Auto
from surrogate_plugins.space import Binary, Choice, Integer, Opaque, Permutation, Real

__all__ = [
    "Auto",
    "Binary",
    "Choice",
    "EvaluationError",
    "Integer",
    "Journal",
    "JournalError",
    "Opaque",
    "Permutation",
    "Real",
    "SurrogateWarning",
    "problems",
]
