"""Interval shifting in DEAP: Goldstein-Price, searched in a box ten times too wide."""

import random
from dataclasses import replace

from deap import algorithms, base, creator, tools

from surrogate_deap import IntervalShifting
from surrogate_plugins import problems

problem = replace(problems.goldstein_price(), bounds=((-20, -20), (20, 20))).shifted(seed=1)
low, up = problem.bounds
creator.create("Fitness", base.Fitness, weights=problem.weights)
creator.create("Individual", list, fitness=creator.Fitness)

for label in ("plain GA", "interval shifting"):
    random.seed(1)
    toolbox = base.Toolbox()
    toolbox.register("evaluate", problem)
    toolbox.register("mate", tools.cxSimulatedBinaryBounded, eta=15, low=low, up=up)
    toolbox.register("mutate", tools.mutPolynomialBounded, eta=20, low=low, up=up, indpb=0.5)
    toolbox.register("select", tools.selTournament, tournsize=2)
    if label == "interval shifting":
        IntervalShifting(bounds=(low, up)).register(toolbox)

    population = [creator.Individual(map(random.uniform, low, up)) for _ in range(40)]
    best = tools.HallOfFame(1)
    algorithms.eaSimple(population, toolbox, 0.7, 0.5, ngen=60, halloffame=best, verbose=False)
    print(f"{label:24} {best[0].fitness.values[0] - problem.optimum:8.1e} above the optimum")
