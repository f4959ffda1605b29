import random

from deap import algorithms, base, benchmarks, creator, tools

from surrogate_deap import assist

random.seed(1)
creator.create("FitnessMin", base.Fitness, weights=(-1.0,))
creator.create("Individual", list, fitness=creator.FitnessMin)
toolbox = base.Toolbox()
toolbox.register("evaluate", benchmarks.rosenbrock)  # your slow simulation goes here
toolbox.register("mate", tools.cxBlend, alpha=0.5)
toolbox.register("mutate", tools.mutGaussian, mu=0, sigma=0.3, indpb=0.3)
toolbox.register("select", tools.selTournament, tournsize=3)
population = [creator.Individual(random.uniform(-2, 2) for _ in range(5)) for _ in range(20)]

run = assist(toolbox, bounds=(-2, 2), budget=200, seed=1)  # the one added line
algorithms.eaSimple(population, toolbox, cxpb=0.7, mutpb=0.3, ngen=100, verbose=False)
print(f"{run.best.fitness.values[0]:.3g} after {run.n_true} evaluations, at {run.best}")
