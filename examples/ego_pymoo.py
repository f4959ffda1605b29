"""Expected improvement in pymoo: the lightest two-member frame that carries its load."""

from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

from surrogate_plugins import ExpectedImprovement, problems
from surrogate_pymoo import Assisted, as_problem

frame = problems.two_member_frame()
plain = minimize(as_problem(frame), GA(pop_size=10), ("n_eval", 30), seed=1)
algorithm = Assisted(GA(pop_size=10), ExpectedImprovement())
assisted = minimize(as_problem(frame), algorithm, ("n_eval", 30), seed=1)

print(f"Volume after 30 evaluations (the least possible is {frame.optimum:.6f} m^3):")
print(f"plain GA     {plain.F[0]:.6f}")
print(f"assisted GA  {assisted.F[0]:.6f} with width, height and wall {assisted.X.round(4)} m")
