"""Credibility sharing in pymoo, as the GA's evaluator: the six-hump camel function."""

from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

from surrogate_plugins import CredibilitySharing, problems
from surrogate_pymoo import SurrogateEvaluator, as_problem

camel = problems.six_hump_camel()
plain = minimize(as_problem(camel), GA(pop_size=50), ("n_eval", 500), seed=1)
algorithm = GA(pop_size=50, evaluator=SurrogateEvaluator(CredibilitySharing()))
assisted = minimize(as_problem(camel), algorithm, ("n_eval", 500), seed=1)

print("Error after 500 evaluations:")
print(f"plain GA     {plain.F[0] - camel.optimum:.1e}")
print(f"assisted GA  {assisted.F[0] - camel.optimum:.1e}")
