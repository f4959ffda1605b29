"""Small DEAP set-ups that record what they evaluate."""

import array
import random

from deap import algorithms, base, creator, tools

BOUNDS = (-5.0, 5.0)
LOOPS = {
    "simple": lambda pop, tb, n: algorithms.eaSimple(pop, tb, 0.7, 0.4, n, verbose=False),
    "plus": lambda pop, tb, n: algorithms.eaMuPlusLambda(pop, tb, 12, 16, 0.5, 0.4, n, verbose=0),
    "comma": lambda pop, tb, n: algorithms.eaMuCommaLambda(pop, tb, 12, 20, 0.5, 0.4, n, verbose=0),
}


def bowl(x):
    return sum((gene - 1.3) ** 2 for gene in x)


def individual_class(weights=(-1.0,), container=list, fitness=base.Fitness):
    fitness = type("Fitness", (fitness,), {"weights": weights})
    typecode = {"typecode": "d"} if container is array.array else {}
    container = creator.class_replacers.get(container, container)
    return creator.MetaCreator("Individual", container, {"fitness": fitness, **typecode})


def make_toolbox(f=bowl, *, weights=(-1.0,), container=list, gene=None, n_genes=3):
    toolbox = base.Toolbox()
    toolbox.seen = []

    def evaluate(x):
        toolbox.seen.append(list(x))
        return (f(x),) * len(weights)

    gene = gene or (lambda: random.uniform(*BOUNDS))
    kind = individual_class(weights, container)
    toolbox.register("individual", tools.initRepeat, kind, gene, n_genes)
    toolbox.register("population", tools.initRepeat, list, toolbox.individual)
    toolbox.register("evaluate", evaluate)
    toolbox.register("mate", tools.cxSimulatedBinaryBounded, eta=15, low=-5, up=5)
    toolbox.register("mutate", tools.mutPolynomialBounded, eta=20, low=-5, up=5, indpb=0.4)
    toolbox.register("select", tools.selTournament, tournsize=3)
    return toolbox


def evolve(toolbox, loop="simple", generations=15, seed=1, size=16):
    """Return the last population, the logbook and the designs evaluated."""
    random.seed(seed)
    toolbox.seen.clear()
    return (*LOOPS[loop](toolbox.population(n=size), toolbox, generations), list(toolbox.seen))
