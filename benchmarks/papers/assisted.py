"""Runs of a stock GA, plain or with a method, as the three surrogate papers' tables need them."""

import random
import time
from dataclasses import dataclass, field

import numpy as np
from deap import algorithms, base, tools
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

from surrogate_deap import assist
from surrogate_plugins import problems
from surrogate_pymoo import Assisted, as_problem


@dataclass
class Trace:
    """Calls a problem and keeps the best feasible error after every call."""

    problem: problems.Problem
    errors: list = field(default_factory=list)
    started: float = field(default_factory=time.process_time)

    def __call__(self, x):
        values = self.problem(x)
        error = -self.problem.weights[0] * (values[0] - self.problem.optimum)
        best = self.errors[-1] if self.errors else np.inf
        self.errors.append(min(best, error) if max(values[1:], default=0) <= 0 else best)
        return values

    def result(self):
        """Return the calls, the CPU seconds and each ``(call, error)`` that was an improvement."""
        steps = np.flatnonzero(np.less(self.errors, [np.inf, *self.errors[:-1]]))
        return {
            "calls": len(self.errors),
            "seconds": time.process_time() - self.started,
            "steps": [(i + 1, self.errors[i]) for i in steps.tolist()],
        }


def error_after(result, calls=np.inf):
    """Return a run's error after so many true evaluations; infinite if nothing was feasible."""
    return min((error for call, error in result["steps"] if call <= calls), default=np.inf)


def median_error(results, calls=np.inf):
    return float(np.median([error_after(result, calls) for result in results]))


def run_pymoo(problem, method, termination, seed, *, pop_size):
    """Run pymoo's GA, in which parents and offspring compete for survival."""
    trace = Trace(problem)
    traced = as_problem(problem)
    traced.source = trace
    host = GA(pop_size=pop_size)
    minimize(traced, host if method is None else Assisted(host, method), termination, seed=seed)
    return trace.result()


class _Fitness(base.Fitness):
    weights = (-1.0,)


class _Individual(list):
    def __init__(self, genes):
        super().__init__(genes)
        self.fitness = _Fitness()


def _clone(individual):
    """Do what DEAP's deep copy does, several times faster."""
    twin = _Individual(individual)
    twin.fitness.wvalues = individual.fitness.wvalues
    vars(twin).update(vars(individual), fitness=twin.fitness)
    return twin


def _blend(first, second, low, up):
    for child in tools.cxBlend(first, second, alpha=0.5):
        child[:] = map(min, map(max, child, low), up)
    return first, second


def run_deap(problem, method, seed, *, pop_size, generations, budget=None, blend=False):
    """Run DEAP's eaSimple, in which offspring replace their parents, on a minimised problem."""
    random.seed(seed)
    trace = Trace(problem)
    low, up = problem.bounds
    limits = {"eta": 20, "low": low, "up": up}
    toolbox = base.Toolbox()
    toolbox.register("evaluate", trace)
    toolbox.register("clone", _clone)
    toolbox.register("mate", tools.cxSimulatedBinaryBounded, **limits)
    if blend:
        toolbox.register("mate", _blend, low=low, up=up)
    toolbox.register("mutate", tools.mutPolynomialBounded, indpb=1 / problem.n_var, **limits)
    toolbox.register("select", tools.selTournament, tournsize=3)
    population = [_Individual(map(random.uniform, low, up)) for _ in range(pop_size)]
    if method is not None:
        assist(toolbox, method, bounds=problem.bounds, budget=budget, seed=seed)
    algorithms.eaSimple(population, toolbox, 0.8, 0.3, generations - 1, verbose=False)
    return trace.result()
