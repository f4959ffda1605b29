"""The same GA and the same budget, without and with assistance."""

from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from surrogate_pymoo import Assisted

problem = get_problem("rosenbrock", n_var=4)

plain = minimize(problem, GA(pop_size=20), ("n_eval", 200), seed=1)
assisted = minimize(problem, Assisted(GA(pop_size=20)), ("n_eval", 200), seed=1)

print(f"plain GA:    {plain.F[0]:.3g}")
print(f"assisted GA: {assisted.F[0]:.3g} after {len(assisted.journal)} evaluations")
