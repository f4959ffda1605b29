"""Small DEAP toolboxes and loops of every common kind, and an objective that logs its calls."""

import random

import numpy as np
from deap import algorithms, base, cma, creator, tools

LOW, UP = -1.0, 1.0
BOUNDS = (LOW, UP)
SIZE = 8


def individual_class(container=list, weights=(-1.0,), **attributes):
    """Return a class as `creator.create` makes it, without taking a name in that module."""
    fitness = creator.MetaCreator("Fitness", base.Fitness, {"weights": weights})
    container = creator.class_replacers.get(container, container)
    return creator.MetaCreator("Individual", container, {"fitness": fitness, **attributes})


def bowl(genes):
    return (sum((float(gene) - 0.3) ** 2 for gene in genes),)


def two_bowls(genes):
    return bowl(genes) + bowl([gene + 0.5 for gene in genes])


class Logged:
    def __init__(self, function=bowl):
        self.function = function
        self.calls = []
        self.returned = []

    def __call__(self, individual):
        self.calls.append(list(individual))
        self.returned.append(self.function(individual))
        return self.returned[-1]


def seed_deap(seed=1):
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002 - DEAP's strategies and selNSGA3 draw from it


def real_toolbox(evaluate=bowl, kind=None, n_genes=2, seed=1):
    seed_deap(seed)
    kind = kind or individual_class()
    toolbox = base.Toolbox()
    toolbox.kind = kind
    toolbox.register("gene", random.uniform, LOW, UP)
    toolbox.register("individual", tools.initRepeat, kind, toolbox.gene, n_genes)
    toolbox.register("population", tools.initRepeat, list, toolbox.individual)
    toolbox.register("evaluate", evaluate)
    toolbox.register("mate", tools.cxBlend, alpha=0.5)
    toolbox.register("mutate", tools.mutGaussian, mu=0, sigma=0.3, indpb=0.7)
    toolbox.register("select", tools.selTournament, tournsize=2)
    return toolbox


def new_hall(size=1):
    return tools.HallOfFame(size, similar=np.array_equal)


def evaluate_invalid(toolbox, individuals, mapper=None):
    invalid = [individual for individual in individuals if not individual.fitness.valid]
    values = (mapper or toolbox.map)(toolbox.evaluate, invalid)
    for individual, value in zip(invalid, values, strict=True):
        individual.fitness.values = value


def simple(toolbox, ngen, hall=None, size=SIZE, stats=None):
    population = toolbox.population(n=size)
    return algorithms.eaSimple(population, toolbox, 0.7, 0.4, ngen, stats, hall, verbose=False)[0]


def mu_plus_lambda(toolbox, ngen, hall=None):
    return algorithms.eaMuPlusLambda(
        toolbox.population(n=SIZE), toolbox, SIZE, 12, 0.5, 0.4, ngen, None, hall, verbose=False
    )[0]


def mu_comma_lambda(toolbox, ngen, hall=None):
    return algorithms.eaMuCommaLambda(
        toolbox.population(n=SIZE), toolbox, SIZE, 12, 0.5, 0.4, ngen, None, hall, verbose=False
    )[0]


def generate_update(toolbox, ngen, hall=None):
    return algorithms.eaGenerateUpdate(toolbox, ngen, hall, verbose=False)[0]


def with_strategy(toolbox, strategy):
    toolbox.register("generate", strategy.generate, toolbox.kind)
    toolbox.register("update", strategy.update)
    return strategy


def cma_toolbox(evaluate=bowl, sigma=0.3):
    toolbox = real_toolbox(evaluate)
    for alias in ("mate", "mutate", "select", "population"):
        toolbox.unregister(alias)
    toolbox.strategy = with_strategy(toolbox, cma.Strategy([-0.5, 0.6], sigma, lambda_=SIZE))
    return toolbox


def builtin_map(toolbox, ngen, hall=None):
    population = toolbox.population(n=SIZE)
    for _ in range(ngen + 1):
        evaluate_invalid(toolbox, population, map)
        if hall is not None:
            hall.update(population)
        last = population
        population = algorithms.varAnd(toolbox.select(population, SIZE), toolbox, 0.7, 0.4)
    return last


def nsga(toolbox, ngen, hall=None):
    population, offspring = [], toolbox.population(n=SIZE)
    for _ in range(ngen + 1):
        evaluate_invalid(toolbox, offspring)
        if hall is not None:
            hall.update(offspring)
        population = toolbox.select(population + offspring, SIZE)
        offspring = algorithms.varAnd(toolbox.parents(population, SIZE), toolbox, 0.9, 0.5)
    return population


def nsga2_toolbox(evaluate=two_bowls, weights=(-1.0, -1.0)):
    toolbox = real_toolbox(evaluate, individual_class(weights=weights))
    toolbox.register("select", tools.selNSGA2)
    toolbox.register("parents", tools.selTournamentDCD)
    return toolbox


def nsga3_toolbox(evaluate=two_bowls):
    toolbox = nsga2_toolbox(evaluate)
    toolbox.register("select", tools.selNSGA3, ref_points=tools.uniform_reference_points(2, 7))
    toolbox.register("parents", random.sample)
    return toolbox


def bare_toolbox(evaluate=bowl):
    """For loops that do their own variation."""
    toolbox = real_toolbox(evaluate)
    for alias in ("mate", "mutate", "select"):
        toolbox.unregister(alias)
    return toolbox


def differential_evolution(toolbox, ngen, hall=None):
    population = toolbox.population(n=SIZE)
    evaluate_invalid(toolbox, population)
    for _ in range(ngen):
        if hall is not None:
            hall.update(population)
        for k, agent in enumerate(population):
            a, b, c = random.sample(population, 3)
            trial, forced = toolbox.clone(agent), random.randrange(len(agent))
            for i in range(len(trial)):
                if i == forced or random.random() < 0.5:
                    trial[i] = a[i] + 0.7 * (b[i] - c[i])
            trial.fitness.values = toolbox.evaluate(trial)
            if trial.fitness > agent.fitness:
                population[k] = trial
    if hall is not None:
        hall.update(population)
    return population


def particle_swarm(toolbox, ngen, hall=None):
    swarm, leader = toolbox.population(n=SIZE), None
    for particle in swarm:
        particle.speed, particle.best = [random.uniform(-0.2, 0.2) for _ in particle], None
    for generation in range(ngen + 1):
        for particle in swarm if generation else ():
            for i, gene in enumerate(particle):
                pull = random.random() * (particle.best[i] - gene)
                pull += random.random() * (leader[i] - gene)
                particle.speed[i] = 0.7 * particle.speed[i] + 1.5 * pull
                particle[i] = gene + particle.speed[i]
        for particle in swarm:
            particle.fitness.values = toolbox.evaluate(particle)
            if particle.best is None or particle.best.fitness < particle.fitness:
                particle.best = toolbox.kind(particle)
                particle.best.fitness.values = particle.fitness.values
            if leader is None or leader.fitness < particle.fitness:
                leader = particle.best
        if hall is not None:
            hall.update(swarm)
    return swarm


# Name: the function to minimise, the maker of a toolbox for it, and the loop.
LOOPS = {
    "eaSimple": (bowl, real_toolbox, simple),
    "eaMuPlusLambda": (bowl, real_toolbox, mu_plus_lambda),
    "eaMuCommaLambda": (bowl, real_toolbox, mu_comma_lambda),
    "eaGenerateUpdate with cma.Strategy": (bowl, cma_toolbox, generate_update),
    "GA with Python's map": (bowl, real_toolbox, builtin_map),
    "NSGA-II loop": (two_bowls, nsga2_toolbox, nsga),
    "NSGA-III loop": (two_bowls, nsga3_toolbox, nsga),
    "DE loop": (bowl, bare_toolbox, differential_evolution),
    "PSO loop": (bowl, bare_toolbox, particle_swarm),
}


def assert_true(individuals, log):
    """Each individual was evaluated just as it is, and carries what came back."""
    assert len(individuals)
    for individual in individuals:
        returned = log.returned[log.calls.index(list(individual))]
        expected = returned[: len(individual.fitness.weights)]
        np.testing.assert_allclose(individual.fitness.values, expected, rtol=1e-15)
