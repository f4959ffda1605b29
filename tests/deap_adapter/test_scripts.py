"""The kinds of script that DEAP users write, each with the one added line."""

import array
import functools
import itertools
import multiprocessing
import operator
import pickle
import random
import subprocess
import sys
import textwrap

import numpy as np
import pytest
from deap import algorithms, base, gp, tools

from surrogate_deap import assist
from surrogate_plugins import Binary, Opaque, Permutation
from tests.deap_adapter.loops import (
    BOUNDS,
    Logged,
    assert_true,
    bowl,
    individual_class,
    mu_comma_lambda,
    mu_plus_lambda,
    new_hall,
    real_toolbox,
    seed_deap,
    simple,
)


def toolbox_with(individual, **operators):
    seed_deap()
    toolbox = base.Toolbox()
    toolbox.register("population", tools.initRepeat, list, individual)
    toolbox.register("select", tools.selTournament, tournsize=2)
    for alias, function in operators.items():
        toolbox.register(alias, function)
    return toolbox


@pytest.mark.parametrize(
    ("container", "attributes", "bit"),
    [(list, {}, int), (array.array, {"typecode": "b"}, int), (np.ndarray, {}, bool)],
)
def test_one_max(container, attributes, bit):
    kind, log = individual_class(container, (1.0,), **attributes), Logged(lambda x: (sum(x),))
    toolbox = toolbox_with(
        lambda: kind([bit(random.getrandbits(1)) for _ in range(12)]),
        evaluate=log,
        mate=functools.partial(tools.cxUniform, indpb=0.5),
        mutate=functools.partial(tools.mutFlipBit, indpb=0.1),
    )
    hall, stats = new_hall(), tools.Statistics(lambda individual: individual.fitness.values)
    stats.register("std", np.std)
    run = assist(toolbox, space=Binary(), budget=30, seed=1)
    population = simple(toolbox, 12, hall, size=40, stats=stats)
    assert_true([*population, *hall, run.best], log)
    assert hall[0].fitness.values == run.best.fitness.values == max(log.returned)
    assert len(log.calls) == 30 and set(np.ravel(log.calls)) == {0, 1}


def test_travelling_salesman():
    towns = np.random.default_rng(1).random((7, 2))
    log = Logged(
        lambda tour: (np.linalg.norm(towns[tour] - towns[np.roll(tour, 1)], axis=1).sum(),)
    )
    kind = individual_class(array.array, typecode="i")
    toolbox = toolbox_with(
        lambda: kind(random.sample(range(7), 7)),
        evaluate=log,
        mate=tools.cxPartialyMatched,
        mutate=functools.partial(tools.mutShuffleIndexes, indpb=0.3),
    )
    run = assist(toolbox, space=Permutation(), budget=30, seed=1)
    assert_true([*simple(toolbox, 20), run.best], log)
    assert [sorted(tour) for tour in log.calls] == [list(range(7))] * 30


def test_evolution_strategy_with_step_sizes():
    kind, log = individual_class(array.array, typecode="d", strategy=None), Logged()

    def individual():
        made = kind(random.uniform(-1, 1) for _ in range(3))
        made.strategy = array.array("d", [0.5] * 3)
        return made

    toolbox = toolbox_with(
        individual,
        evaluate=log,
        mate=functools.partial(tools.cxESBlend, alpha=0.1),
        mutate=functools.partial(tools.mutESLogNormal, c=1.0, indpb=0.5),
    )
    run = assist(toolbox, bounds=BOUNDS, budget=30, seed=1)
    population = mu_comma_lambda(toolbox, 6)
    assert_true([*population, run.best], log)
    assert len({tuple(each.strategy) for each in population}) > 1


def test_genealogy_and_decorated_operators():
    def clipping(variation):
        def clipped(*args, **keywords):
            children = variation(*args, **keywords)
            for child in children:
                child[:] = np.clip(child, -0.5, 0.5).tolist()
            return children

        return clipped

    log, genealogy = Logged(), tools.History()
    toolbox = real_toolbox(log)
    run = assist(toolbox, bounds=BOUNDS, budget=20, seed=1)
    for alias in ("mate", "mutate"):
        toolbox.decorate(alias, clipping, genealogy.decorator)
    population, hall = toolbox.population(n=8), new_hall()
    genealogy.update(population)
    algorithms.eaSimple(population, toolbox, 0.7, 0.3, 5, halloffame=hall, verbose=False)
    assert_true([*population, run.best], log)
    assert hall[0].history_index in genealogy.genealogy_tree


def knapsack():
    kind = individual_class(set, (-1.0, 1.0))

    def mutate(bag):
        bag ^= {random.randrange(12)}
        return (bag,)

    def mate(first, second):
        shared = first & second
        first |= second
        second &= shared
        return first, second

    return toolbox_with(
        lambda: kind(random.sample(range(12), 3)),
        evaluate=lambda bag: (sum(bag), sum(item**0.5 for item in sorted(bag))),
        mate=mate,
        mutate=mutate,
        select=tools.selNSGA2,
    )


def shopping_list():
    kind = individual_class(dict)

    def mutate(order):
        order[random.choice("abc")] = random.randrange(9)
        return (order,)

    return toolbox_with(
        lambda: mutate(kind())[0],
        evaluate=lambda order: (abs(sum(order.values()) - 14),),
        mate=lambda first, second: (second, first),
        mutate=mutate,
    )


def growing_lists():
    kind = individual_class()

    def mutate(genes):
        genes.append(random.random())
        return (genes,)

    return toolbox_with(
        lambda: kind(random.random() for _ in range(random.randint(2, 5))),
        evaluate=bowl,
        mate=tools.cxMessyOnePoint,
        mutate=mutate,
    )


class Beam:
    def __init__(self, depth):
        self.depth = depth

    def __eq__(self, other):
        return self.depth == other.depth


def own_objects():
    kind = individual_class(Beam)
    return toolbox_with(
        lambda: kind(random.random()),
        evaluate=lambda beam: bowl([beam.depth]),
        mate=lambda first, second: (first, second),
        mutate=lambda beam: (kind(beam.depth + random.gauss(0, 0.1)),),
    )


def symbolic_regression():
    primitives = gp.PrimitiveSet("main", 1)
    for function in (operator.add, operator.sub, operator.mul):
        primitives.addPrimitive(function, 2)
    primitives.addTerminal(1)
    kind = individual_class(gp.PrimitiveTree)

    def error(tree):
        formula = toolbox.compile(tree)
        return (sum(abs(formula(x) - x**3) for x in (-1.5, 0.5, 2.0)),)

    branch = functools.partial(gp.genFull, min_=0, max_=2)
    toolbox = toolbox_with(
        lambda: kind(gp.genHalfAndHalf(primitives, 1, 3)),
        compile=functools.partial(gp.compile, pset=primitives),
        evaluate=error,
        mate=gp.cxOnePoint,
        mutate=functools.partial(gp.mutUniform, expr=branch, pset=primitives),
    )
    return toolbox


UNMODELLED = [knapsack, shopping_list, growing_lists, own_objects, symbolic_regression]


@pytest.mark.parametrize("script", UNMODELLED)
def test_opaque_individuals_get_budget_cache_and_journal(script, tmp_path):
    def run_script(budget):
        toolbox, calls, hall = script(), [], tools.HallOfFame(1)
        evaluate = toolbox.evaluate
        toolbox.register("evaluate", lambda each: calls.append(each) or evaluate(each))
        run = assist(toolbox, space=Opaque(), budget=budget, journal=tmp_path / "run.db")
        for individual in [*mu_plus_lambda(toolbox, 15, hall), *hall, *run.front]:
            assert individual.fitness.values == evaluate(individual)
        assert run.n_true == len(run.journal) == budget
        assert hall[0].fitness.values[0] == run.best.fitness.values[0]
        return calls

    first, extension = run_script(15), run_script(20)
    assert (len(first), len(extension)) == (15, 5)
    assert all(a != b for a, b in itertools.combinations(first + extension, 2))


def test_opaque_initial_designs_and_repairs_may_be_plain_containers():
    toolbox = knapsack()
    run = assist(toolbox, space=Opaque(), budget=9, initial=[{0}], repair=lambda bag: bag - {11})
    population = mu_plus_lambda(toolbox, 4)
    assert run.best == {0} and run.best.fitness.values == (0, 0)
    assert not any(11 in bag for bag in population + run.front)


@pytest.mark.parametrize("script", UNMODELLED)
@pytest.mark.parametrize("declared", [{"bounds": (0, 1)}, {"space": Binary()}], ids=str)
def test_what_cannot_be_modelled_is_pointed_to_opaque(script, declared):
    toolbox = script()
    run = assist(toolbox, budget=10, **declared)
    with pytest.raises(ValueError, match=r"space=Opaque\(\)"):
        simple(toolbox, 1)
    assert run.n_true == 0


def test_workers_evaluate_trees_with_an_objective_that_uses_the_toolbox():
    toolbox = symbolic_regression()
    evaluate = toolbox.evaluate
    with assist(toolbox, space=Opaque(), budget=12, workers=2) as run:
        population = simple(toolbox, 8)
    assert list(run.journal.status) == ["ok"] * 12
    assert all(tree.fitness.values == evaluate(tree) for tree in population)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_multiprocessing_pool_keeps_doing_the_work():
    toolbox = real_toolbox(in_a_child)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        toolbox.register("map", pool.map)
        run = assist(toolbox, bounds=BOUNDS, budget=12, seed=1)
        simple(toolbox, 4)
    assert run.journal.F[:, 0].tolist() == [bowl(x)[0] for x in run.journal.X]
    assert run.n_true == 12


def in_a_child(individual):
    return bowl(individual) if multiprocessing.parent_process() else (-1.0,)


def test_a_pickled_checkpoint_continues_with_the_journal(tmp_path):
    log, path = Logged(), tmp_path / "run.db"
    toolbox, hall = real_toolbox(log), tools.HallOfFame(2)
    first = assist(toolbox, bounds=BOUNDS, budget=30, seed=1, journal=path)
    checkpoint = pickle.dumps((simple(toolbox, 1, hall), hall, random.getstate()))
    assert not first.done

    toolbox = real_toolbox(log)
    population, hall, state = pickle.loads(checkpoint)
    random.setstate(state)
    run = assist(toolbox, bounds=BOUNDS, budget=30, seed=1, journal=path)
    algorithms.eaSimple(population, toolbox, 0.7, 0.4, 12, halloffame=hall, verbose=False)
    assert run.n_true == len(log.calls) == len({tuple(call) for call in log.calls}) == 30
    assert_true([*population, *hall], log)
    assert hall[0] == run.best


def test_a_script_whose_loop_ends_with_budget_left_exits_and_leaves_nothing(tmp_path):
    script = """
        import pickle, random
        from deap import base, creator
        from surrogate_deap import assist

        creator.create("FitnessMin", base.Fitness, weights=(-1.0,))
        creator.create("Individual", list, fitness=creator.FitnessMin)
        toolbox = base.Toolbox()
        toolbox.register("individual", creator.Individual)
        toolbox.register("square", pow, exp=2)
        toolbox.register("evaluate", lambda genes: (toolbox.square(genes[0]),))
        pickle.loads(pickle.dumps(toolbox.individual()))  # as loading a checkpoint does
        run = assist(toolbox, bounds=(0, 1), budget=99, workers=2, journal="run.db")
        toolbox.map(toolbox.evaluate, [toolbox.individual([random.random()]) for _ in range(4)])
        print(*run.journal.status)
    """
    (tmp_path / "script.py").write_text(textwrap.dedent(script))
    # The pipes stay open for as long as any worker lives.
    ended = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=60
    )
    assert (ended.returncode, ended.stdout, ended.stderr) == (0, "ok ok ok ok\n", "")
    assert {path.name for path in tmp_path.iterdir()} == {"script.py", "run.db"}
