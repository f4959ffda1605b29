"""Surrogate-assisted search for pymoo: wrap the algorithm in `Assisted`."""

from surrogate_pymoo._assisted import Assisted
from surrogate_pymoo._evaluators import SurrogateEvaluator
from surrogate_pymoo._individuals import is_predicted
from surrogate_pymoo._problems import as_problem

__all__ = ["Assisted", "SurrogateEvaluator", "as_problem", "is_predicted"]
