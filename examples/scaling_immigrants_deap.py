"""Fitness scaling and biased immigrants in DEAP: damping the vibration of a cantilever."""

import random

from deap import algorithms, base, creator, tools

from surrogate_deap import BiasedImmigrants, ScaledRoulette
from surrogate_plugins import problems

beam = problems.cantilever_control()
low, up = beam.bounds
creator.create("Fitness", base.Fitness, weights=beam.weights)
creator.create("Individual", list, fitness=creator.Fitness)

for label in ("plain GA", "scaling and immigrants"):
    random.seed(1)
    toolbox = base.Toolbox()
    toolbox.register("evaluate", beam)
    toolbox.register("mate", tools.cxSimulatedBinaryBounded, eta=15, low=low, up=up)
    toolbox.register("mutate", tools.mutPolynomialBounded, eta=20, low=low, up=up, indpb=1 / 6)
    if label == "plain GA":
        toolbox.register("select", tools.selTournament, tournsize=3)
    else:
        toolbox.register("select", ScaledRoulette())
        BiasedImmigrants(bounds=(low, up)).register(toolbox)

    population = [creator.Individual(map(random.uniform, low, up)) for _ in range(40)]
    best = tools.HallOfFame(1)
    _, log = algorithms.eaSimple(population, toolbox, 0.7, 0.3, 60, halloffame=best, verbose=False)
    n_calls = sum(log.select("nevals"))
    print(f"{label:24} energy {best[0].fitness.values[0]:.5f} after {n_calls} evaluations")
print(f"{'best known':24} energy {beam.optimum:.5f}")
