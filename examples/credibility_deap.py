"""Credibility sharing in DEAP: the six-hump camel function."""

import random

from deap import algorithms, base, creator, tools

from surrogate_deap import assist
from surrogate_plugins import CredibilitySharing, problems

camel = problems.six_hump_camel()
low, up = camel.bounds

random.seed(1)
creator.create("FitnessMin", base.Fitness, weights=(-1.0,))
creator.create("Individual", list, fitness=creator.FitnessMin)
toolbox = base.Toolbox()
toolbox.register("evaluate", camel)
toolbox.register("mate", tools.cxSimulatedBinaryBounded, eta=15, low=low, up=up)
toolbox.register("mutate", tools.mutPolynomialBounded, eta=20, low=low, up=up, indpb=0.5)
toolbox.register("select", tools.selTournament, tournsize=3)
population = [creator.Individual(map(random.uniform, low, up)) for _ in range(50)]

run = assist(toolbox, CredibilitySharing(), bounds=(low, up), budget=500, seed=1)
algorithms.eaSimple(population, toolbox, cxpb=0.8, mutpb=0.3, ngen=50, verbose=False)
print(f"Error {run.best.fitness.values[0] - camel.optimum:.1e} after {run.n_true} evaluations")
