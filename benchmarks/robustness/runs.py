"""One run of pymoo's GA on a function over the unit box."""

from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize
from pymoo.problems.functional import FunctionalProblem

from surrogate_pymoo import Assisted

POPULATION = 20


def assisted(function, n_variables, budget, seed=1, **options):
    """Return the journal of a run under `Auto`."""
    algorithm = Assisted(GA(pop_size=POPULATION), **options)
    return _run(algorithm, function, n_variables, budget, seed).journal


def plain(function, n_variables, budget, seed):
    """Run the GA alone. It finishes its last generation, so it may exceed the budget."""
    _run(GA(pop_size=POPULATION), function, n_variables, budget, seed)


def _run(algorithm, function, n_variables, budget, seed):
    problem = FunctionalProblem(n_variables, function, xl=0, xu=1)
    return minimize(problem, algorithm, ("n_eval", budget), seed=seed)
