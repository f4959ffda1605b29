"""The papers' problems as pymoo problems."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymoo.core.problem import ElementwiseProblem

from surrogate_plugins.problems import Problem


def as_problem(problem: Problem) -> ElementwiseProblem:
    """Return a problem of `surrogate_plugins.problems` as a pymoo problem.

    Parameters
    ----------
    problem : Problem
        For example ``problems.g9()``. pymoo always minimises, so the objective of a maximised
        problem is negated.
    """
    if not isinstance(problem, Problem):
        raise TypeError(
            f"problem must come from surrogate_plugins.problems, not be {problem!r}. "
            "Call the factory, as in as_problem(problems.sphere())."
        )
    return _PymooProblem(problem)


class _PymooProblem(ElementwiseProblem):
    def __init__(self, source: Problem) -> None:
        low, up = np.array(source.bounds)
        super().__init__(
            n_var=source.n_var, n_obj=1, n_ieq_constr=source.n_constraints, xl=low, xu=up
        )
        self.source = source
        self.sign = -source.weights[0]

    def name(self) -> str:
        return self.source.name

    def _evaluate(self, x: NDArray[Any], out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        objective, *constraints = self.source(x)
        out["F"] = self.sign * objective
        if constraints:
            out["G"] = constraints

    def _calc_pareto_front(self) -> NDArray[np.float64]:
        return np.array([[self.sign * self.source.optimum]])
