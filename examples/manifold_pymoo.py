"""Manifold regression in pymoo: size the 24 member groups of a truss dome."""

from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

from surrogate_plugins import ManifoldRegression, problems
from surrogate_pymoo import Assisted, as_problem

dome = problems.truss_dome()
plain = minimize(as_problem(dome), GA(pop_size=30), ("n_eval", 600), seed=1)
algorithm = Assisted(GA(pop_size=30), ManifoldRegression())
assisted = minimize(as_problem(dome), algorithm, ("n_eval", 600), seed=1)

print(f"Volume after 600 evaluations (the best known is {dome.optimum:.3f} m^3):")
print(f"plain GA     {plain.F[0]:.3f}")
print(f"assisted GA  {assisted.F[0]:.3f}")
