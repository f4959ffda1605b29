"""Interval shifting in pymoo: Goldstein-Price, searched in a box ten times too wide."""

from dataclasses import replace

from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

from surrogate_plugins import problems
from surrogate_pymoo import IntervalShifting, as_problem

problem = replace(problems.goldstein_price(), bounds=((-20, -20), (20, 20))).shifted(seed=1)

for label, algorithm in {
    "plain GA": GA(pop_size=40),
    "interval shifting": IntervalShifting(GA(pop_size=40)),
}.items():
    res = minimize(as_problem(problem), algorithm, ("n_eval", 2000), seed=1)
    print(f"{label:24} {res.F[0] - problem.optimum:8.1e} above the optimum")
