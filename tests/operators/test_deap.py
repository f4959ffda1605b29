import array
import math
import random

import numpy as np
import pytest
from deap import base, tools

from surrogate_deap import BiasedImmigrants, IntervalShifting, ScaledRoulette
from tests.operators.toolboxes import BOUNDS, LOOPS, bowl, evolve, individual_class, make_toolbox

STEPS = {
    "interval": lambda tb: IntervalShifting(bounds=BOUNDS).register(tb),
    "grid": lambda tb: IntervalShifting(bounds=BOUNDS, bits=5).register(tb),
    "paper": lambda tb: IntervalShifting.paper(bounds=BOUNDS).register(tb),
    "immigrants": lambda tb: BiasedImmigrants(bounds=BOUNDS, count=2).register(tb),
    "roulette": lambda tb: tb.register("select", ScaledRoulette()),
    "paper_roulette": lambda tb: tb.register("select", ScaledRoulette.paper()),
}


def equipped(names, *args, **kwargs):
    toolbox = make_toolbox(*args, **kwargs)
    for name in names.split():
        STEPS[name](toolbox)
    return toolbox


@pytest.mark.parametrize("loop", LOOPS)
@pytest.mark.parametrize("names", [*STEPS, "roulette immigrants interval"])
def test_runs_are_counted_bounded_true_and_repeatable(names, loop):
    toolbox = equipped(names)
    population, logbook, seen = evolve(toolbox, loop)
    assert sum(logbook.select("nevals")) == len(seen)
    assert np.abs(seen).max() <= 5
    assert all(x.fitness.values == (bowl(x),) for x in population)
    assert np.median([*map(bowl, population)]) < np.median([*map(bowl, seen[:16])]) / 2
    # The same toolbox again: nothing of the first run may be left in it.
    assert evolve(toolbox, loop)[2] == seen


@pytest.mark.parametrize("loop", LOOPS)
@pytest.mark.parametrize("box", ["interval", "paper"])
def test_the_order_of_registration_does_not_matter(box, loop):
    orders = (f"roulette immigrants {box}", f"{box} immigrants roulette", f"{box} immigrants {box}")
    first, second, again = (equipped(names) for names in orders)
    STEPS["roulette"](again)
    assert evolve(first, loop, 6)[2] == evolve(second, loop, 6)[2] == evolve(again, loop, 6)[2]


@pytest.mark.parametrize("container", [list, array.array, np.ndarray])
@pytest.mark.parametrize("sign", [-1.0, 1.0])
def test_the_box_closes_in_whatever_the_individual_and_direction(container, sign):
    toolbox = make_toolbox(
        lambda x: -sign * bowl(x), weights=(sign,), container=container, n_genes=2
    )
    interval = STEPS["interval"](toolbox)
    STEPS["immigrants"](toolbox)
    STEPS["roulette"](toolbox)
    assert min(map(bowl, evolve(toolbox, "plus", 35)[2])) < 1e-5
    assert np.ptp(interval.box) < 0.5


@pytest.mark.parametrize(
    ("f", "at_most"),
    [
        (lambda x: bowl(x) - 1000, -999),
        (lambda x: 0.0, 0),
        (lambda x: math.inf if x[0] < 0 else bowl(x), 1),
        (lambda x: math.nan if x[0] < 0 else bowl(x), 1),
        (lambda x: 1e12 if x[0] < 0 else bowl(x) - 5, -4),
    ],
    ids=["negative", "equal", "infinite", "nan", "penalty"],
)
@pytest.mark.parametrize("names", ["roulette immigrants interval", "roulette immigrants grid"])
@pytest.mark.filterwarnings("error")
def test_awkward_fitness(f, at_most, names):
    population, _, _ = evolve(equipped(names, f), "plus")
    assert min(x.fitness.values[0] for x in population) <= at_most


def test_unbounded_operators_are_held_to_the_bounds():
    toolbox = make_toolbox(lambda x: -sum(x))
    toolbox.register("mate", tools.cxBlend, alpha=1)
    toolbox.register("mutate", tools.mutGaussian, mu=0, sigma=3, indpb=0.5)
    STEPS["interval"](toolbox)
    assert np.abs(evolve(toolbox, "comma", 8)[2]).max() == 5


def test_the_hosts_binary_operators_get_the_strings():
    strings = []

    def flip(string):
        strings.append(list(string))
        return tools.mutFlipBit(string, 0.1)

    toolbox = make_toolbox()
    toolbox.register("mutate", flip)
    STEPS["grid"](toolbox)
    evolve(toolbox, generations=2)
    assert np.shape(strings)[1] == 15
    assert set(np.ravel(strings)) == {0, 1}

    toolbox.register("mutate", lambda string: ([bit + 0.5 for bit in string],))
    STEPS["grid"](toolbox)
    with pytest.raises(ValueError, match="use binary operators"):
        evolve(toolbox)


@pytest.mark.parametrize("loop", LOOPS)
def test_immigrants_are_evaluated_unchanged_from_their_start(loop):
    toolbox = make_toolbox()
    BiasedImmigrants(bounds=BOUNDS, count=3, start=4, towards="corner", bits=1).register(toolbox)
    toolbox.register("select", lambda individuals, k: tools.selBest(individuals, 1) * k)
    _, logbook, seen = evolve(toolbox, loop, 6)
    batches = np.split(np.all(np.abs(seen) == 5, axis=1), np.cumsum(logbook.select("nevals"))[:-1])
    # The (mu, lambda) loops breed once before they first select.
    first = 4 if loop == "simple" else 5
    assert [batch.sum() for batch in batches] == [0] * first + [3] * (7 - first)


@pytest.mark.parametrize("kind", [int, bool])
@pytest.mark.parametrize("towards", ["best", "corner"])
def test_bit_strings(kind, towards):
    toolbox = make_toolbox(
        sum, weights=(1.0,), gene=lambda: kind(random.random() < 0.5), n_genes=24
    )
    toolbox.register("mate", tools.cxTwoPoint)
    toolbox.register("mutate", tools.mutFlipBit, indpb=0.05)
    toolbox.register("select", ScaledRoulette())
    BiasedImmigrants(towards=towards).register(toolbox)
    seen = evolve(toolbox, generations=25)[2]
    assert {type(bit) for string in seen for bit in string} == {kind}
    assert max(map(sum, seen)) >= 22


def evaluated(values, weight, fitness=base.Fitness):
    kind = individual_class((weight,), fitness=fitness)
    individuals = [kind([i]) for i in range(len(values))]
    for individual, value in zip(individuals, values, strict=True):
        if value is not None:
            individual.fitness.values = (value,)
    return individuals


@pytest.mark.parametrize("wheel", [ScaledRoulette, ScaledRoulette.paper])
@pytest.mark.parametrize("values", [(1, 2, 7), (-7, -2, -1), (-3, 0, 5)])
@pytest.mark.parametrize("weight", [-1.0, 1.0])
def test_the_wheel_follows_the_weight_and_leaves_global_state_alone(wheel, values, weight):
    random.seed(0)
    state = random.getstate()
    counts = np.bincount(np.ravel(wheel()(evaluated(values, weight), 3000)), minlength=3)
    assert counts.sum() == 3000
    assert np.all(weight * np.diff(counts) > 0)
    assert random.getstate() == state


def test_selecting_twice_from_one_population_is_one_generation():
    wheel, individuals = ScaledRoulette(exponent_step=0.7, seed=1), evaluated(range(10), -1.0)
    shares = [wheel(individuals, 1000).count([0]) for _ in range(3)]
    assert max(shares) - min(shares) <= 1
    assert wheel(individuals[::-1], 1000).count([0]) > shares[0] + 50


def test_constrained_fitness_ranks_behind_and_no_fitness_is_refused():
    individuals = evaluated([50, None], -1.0, base.ConstrainedFitness)
    with pytest.raises(ValueError, match="evaluate it first"):
        ScaledRoulette()(individuals, 1)
    individuals[1].fitness.constraint_violation = (True, False)
    assert ScaledRoulette(seed=0)(individuals, 100).count([0]) > 70


def test_a_hand_written_loop_with_its_own_newcomers():
    toolbox = equipped("interval immigrants")
    population, _, _ = evolve(toolbox, generations=0)
    for _ in range(25):
        offspring = [toolbox.clone(x) for x in toolbox.select(population, k=14)]
        for first, second in zip(offspring[::2], offspring[1::2], strict=True):
            toolbox.mate(first, second)
            toolbox.mutate(second, indpb=0.5)
        population = offspring + toolbox.population(n=2)
        for x in population:
            x.fitness.values = toolbox.evaluate(x)
    assert min(map(bowl, population)) < 0.01


def test_bad_arguments():
    with pytest.raises(ValueError, match="crossed"):
        IntervalShifting(bounds=(1, 0))
    with pytest.raises(ValueError, match="infinite"):
        BiasedImmigrants(bounds=(0, math.inf))
    with pytest.raises(TypeError, match="seed"):
        ScaledRoulette(seed="1")
    with pytest.raises(ValueError, match='no "mate"'):
        BiasedImmigrants().register(base.Toolbox())
    toolbox = make_toolbox()
    toolbox.register("mutate", tools.mutFlipBit, indpb=0.1)
    with pytest.raises(ValueError, match="bits=4"):
        IntervalShifting(bounds=BOUNDS).register(toolbox)


@pytest.mark.parametrize(
    ("operator", "options", "size", "message"),
    [
        (IntervalShifting(bounds=([0, 0], [1, 1])), {}, 16, "length 2"),
        (IntervalShifting(bounds=BOUNDS), {}, 4, "top_share"),
        (IntervalShifting(bounds=BOUNDS), {"weights": (-1, -1)}, 16, "2 objectives"),
        (IntervalShifting.paper(bounds=(0, 1)), {"gene": lambda: 1}, 16, "real variables"),
        (BiasedImmigrants(), {}, 16, "give bounds"),
        (BiasedImmigrants.paper(bounds=BOUNDS), {}, 8, "count=8"),
        (BiasedImmigrants(), {"gene": lambda: "a"}, 16, "vectors"),
    ],
)
def test_bad_populations_are_refused_before_any_evaluation(operator, options, size, message):
    toolbox = make_toolbox(**options)
    operator.register(toolbox)
    with pytest.raises(ValueError, match=message):
        evolve(toolbox, size=size)
    assert toolbox.seen == []
