"""Fitness scaling and biased immigrants in pymoo: damping the vibration of a cantilever.

The beam has many basins, so one seed says little; docs/methods/scaling-immigrants.md has medians.
"""

from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

from surrogate_plugins import problems
from surrogate_pymoo import BiasedImmigrants, ScaledRoulette, as_problem

beam = problems.cantilever_control()

for label, algorithm in {
    "plain GA": GA(pop_size=40),
    "immigrants": BiasedImmigrants(GA(pop_size=40)),
    "scaling and immigrants": BiasedImmigrants(GA(pop_size=40, selection=ScaledRoulette())),
}.items():
    res = minimize(as_problem(beam), algorithm, ("n_eval", 2000), seed=1)
    print(f"{label:24} energy {res.F[0]:.5f}, actuators at {res.X[0]:.3f} and {res.X[1]:.3f} m")
print(f"{'best known':24} energy {beam.optimum:.5f}")
