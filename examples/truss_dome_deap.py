"""Size a steel dome of 2849 members with a DEAP GA, plain and assisted, on one budget.

python examples/truss_dome_deap.py [--budget 500] [--seed 1] [--output truss_dome_deap.png]
"""

import random

import numpy as np
from deap import algorithms, base, creator, tools
from dome_picture import parse_arguments, save_picture, summary

from surrogate_deap import assist
from surrogate_plugins import problems

SIZE = 20

creator.create("FitnessMin", base.Fitness, weights=(-1.0,))
creator.create("Individual", list, fitness=creator.FitnessMin)


def make_toolbox(dome, evaluate):
    low, up = dome.bounds
    toolbox = base.Toolbox()
    toolbox.register("individual", lambda: creator.Individual(map(random.uniform, low, up)))
    toolbox.register("population", tools.initRepeat, list, toolbox.individual)
    toolbox.register("evaluate", evaluate)
    toolbox.register("mate", tools.cxSimulatedBinaryBounded, eta=15, low=low, up=up)
    toolbox.register("mutate", tools.mutPolynomialBounded, eta=20, low=low, up=up, indpb=0.2)
    toolbox.register("select", tools.selTournament, tournsize=3)
    return toolbox


def evolve(toolbox, seed, done):
    random.seed(seed)
    population = toolbox.population(n=SIZE)
    while not done():
        algorithms.eaMuPlusLambda(population, toolbox, SIZE, SIZE, 0.6, 0.4, ngen=1, verbose=False)


def plain_curve(dome, budget, seed):
    """Return each evaluation's volume and feasibility. Plain DEAP needs a penalty."""
    seen = []

    def penalised(individual):
        volume, *limits = dome(individual)
        violation = sum(max(limit, 0) for limit in limits)
        seen.append((volume, violation == 0))
        return (volume if violation == 0 else 1e6 + violation,)

    evolve(make_toolbox(dome, penalised), seed, done=lambda: len(seen) >= budget)
    volumes, feasible = zip(*seen[:budget], strict=True)
    return np.array(volumes), np.array(feasible)


def main():
    arguments = parse_arguments(__doc__, output="truss_dome_deap.png")
    budget, seed = arguments.budget, arguments.seed
    dome = problems.truss_dome()  # returns the volume, then 25 values that must be at most 0

    volumes, feasible = plain_curve(dome, budget, seed)

    toolbox = make_toolbox(dome, dome)
    run = assist(
        toolbox,
        bounds=dome.bounds,
        n_constraints=dome.n_constraints,
        budget=budget,
        seed=seed,
        progress=True,
    )
    evolve(toolbox, seed, done=lambda: run.done)

    print(f"After {budget} evaluations each (best known volume: {dome.optimum:.4f} m^3):")
    print(summary("plain GA", dome, volumes[feasible].min() if feasible.any() else None))
    print(summary("assisted GA", dome, None if run.best is None else run.best.fitness.values[0]))
    curves = {
        "plain GA": (volumes, feasible),
        "assisted GA": (run.journal.F[:, 0], (run.journal.G <= 0).all(axis=1)),
    }
    save_picture(arguments.output, dome, curves=curves, design=run.best)
    print(f"Picture: {arguments.output}")


if __name__ == "__main__":
    main()
