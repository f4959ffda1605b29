"""What `assist` does to the toolbox: maps, direct calls, decorators, copies and strategies."""

import copy
import multiprocessing
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from deap import cma, tools
from deap.benchmarks.tools import translate

from surrogate_deap import assist
from tests.deap_adapter.loops import (
    BOUNDS,
    Logged,
    assert_true,
    bare_toolbox,
    bowl,
    builtin_map,
    cma_toolbox,
    generate_update,
    new_hall,
    real_toolbox,
    simple,
    with_strategy,
)


def test_other_functions_and_empty_batches_pass_through_the_map():
    toolbox = real_toolbox()
    run = assist(toolbox, bounds=BOUNDS)
    assert list(toolbox.map(pow, [2, 3], [3, 2])) == [8, 9]
    assert toolbox.map(toolbox.evaluate, []) == []
    assert run.n_true == 0


def test_a_direct_call_answers_for_the_genes_that_it_leaves():
    log = Logged()
    toolbox = real_toolbox(log)
    assist(toolbox, bounds=BOUNDS, budget=3, seed=1)
    for individual in toolbox.population(n=6):
        assert toolbox.evaluate(individual) == bowl(individual)
    assert len(log.calls) == 3


def test_checking_a_result_costs_nothing_and_leaves_it_alone():
    log = Logged()
    toolbox = real_toolbox(log)
    run = assist(toolbox, bounds=BOUNDS, budget=100, seed=1)
    simple(toolbox, 0)
    best, paid = run.best, len(log.calls)
    assert toolbox.evaluate(best) == run.best.fitness.values
    assert best == run.best and len(log.calls) == paid


def test_direct_calls_from_threads_keep_the_budget():
    log = Logged()
    toolbox = real_toolbox(log)
    assist(toolbox, bounds=BOUNDS, budget=10, seed=1)
    population = toolbox.population(n=24)
    with ThreadPoolExecutor(4) as pool:
        values = list(pool.map(toolbox.evaluate, population))
    assert values == [bowl(individual) for individual in population]
    assert len(log.calls) == 10


def test_a_map_registered_earlier_does_the_work():
    mapped = []

    def own_map(function, items):
        mapped.extend(items := list(items))
        return map(function, items)

    log = Logged()
    toolbox = real_toolbox(log)
    toolbox.register("map", own_map)
    assist(toolbox, bounds=BOUNDS, budget=12, seed=1)
    simple(toolbox, 5)
    assert len(mapped) == len(log.calls) == 12


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, multiprocessing.get_context("fork").Pool])
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_map_registered_later_is_an_error(pool):
    toolbox = real_toolbox()
    run = assist(toolbox, bounds=BOUNDS, budget=12)
    with pool(1) as workers:
        toolbox.register("map", workers.map)
        with pytest.raises(RuntimeError, match=r'register\("map", pool.map\) before assist'):
            simple(toolbox, 1)
    assert run.n_true == 0


def test_an_evaluate_registered_later_is_an_error():
    log = Logged()
    toolbox = real_toolbox()
    assist(toolbox, bounds=BOUNDS, budget=12)
    toolbox.register("evaluate", log)
    with pytest.raises(RuntimeError, match="register it before assist"):
        simple(toolbox, 1)
    assert log.calls == []


def in_left_half(individual):
    return individual[0] <= 0


def onto_left_half(individual):
    return [0.0, individual[1]]


PENALTIES = {
    "delta": (
        tools.DeltaPenalty(in_left_half, 50.0, lambda individual: individual[0]),
        lambda genes: 50.0 + genes[0],
    ),
    "closest": (
        tools.ClosestValidPenalty(in_left_half, onto_left_half, 2.0, lambda _, genes: genes[0]),
        lambda genes: bowl(onto_left_half(genes))[0] + 2.0 * genes[0],
    ),
}


@pytest.mark.parametrize("loop", [simple, builtin_map])
@pytest.mark.parametrize("name", PENALTIES)
def test_decorating_before_and_after_assist_is_the_same(name, loop):
    decorator, penalised = PENALTIES[name]
    journals = []
    for before in (True, False):
        toolbox = real_toolbox()
        if before:
            toolbox.decorate("evaluate", decorator)
        run = assist(toolbox, bounds=BOUNDS, budget=14, seed=1)
        if not before:
            toolbox.decorate("evaluate", decorator)
        loop(toolbox, 4)
        journals.append(run.journal)
    first, second = journals
    np.testing.assert_array_equal(first.X, second.X)
    assert 0 < sum(map(in_left_half, second.X)) < 14
    expected = [bowl(x)[0] if in_left_half(x) else penalised(x) for x in second.X]
    np.testing.assert_allclose(second.F[:, 0], expected)


def test_a_decorators_controls_stay_reachable():
    toolbox = real_toolbox()
    toolbox.decorate("evaluate", translate([0.0, 0.0]))
    assist(toolbox, bounds=BOUNDS, seed=1)
    toolbox.evaluate.translate([1.0, 2.0])
    individual = toolbox.individual()
    assert toolbox.evaluate(individual) == bowl([individual[0] - 1, individual[1] - 2])


def test_decorating_in_mid_run_is_refused():
    toolbox = real_toolbox()
    assist(toolbox, bounds=BOUNDS, budget=4)
    simple(toolbox, 0)
    with pytest.raises(RuntimeError, match="decorate it before the loop"):
        toolbox.decorate("evaluate", PENALTIES["delta"][0])


def test_arguments_are_bound_at_registration():
    toolbox = real_toolbox()
    toolbox.register(
        "evaluate", lambda scale, genes, shift: (scale * genes[0] + shift,), 2, shift=5
    )
    assist(toolbox, bounds=BOUNDS, seed=1)
    individual = toolbox.individual()
    assert toolbox.evaluate(individual) == (2 * individual[0] + 5,)
    with pytest.raises(TypeError, match="bind the rest before assist"):
        toolbox.evaluate(individual, shift=6)
    with pytest.raises(TypeError, match="bind the rest before assist"):
        toolbox.map(toolbox.evaluate, [individual], [6])


def test_assisting_again_starts_a_separate_run():
    log = Logged()
    toolbox = real_toolbox(log)
    runs = []
    for seed in (1, 2):
        runs.append(assist(toolbox, bounds=BOUNDS, budget=10, seed=seed))
        simple(toolbox, 4)
    assert [run.n_true for run in runs] == [10, 10]
    np.testing.assert_array_equal(np.vstack([run.journal.X for run in runs]), log.calls)


def test_leaving_the_block_restores_the_toolbox():
    toolbox = cma_toolbox()
    before = dict(vars(toolbox))
    with assist(toolbox, bounds=BOUNDS, budget=100, seed=1) as run:
        generate_update(toolbox, 1)
    assert vars(toolbox) == before
    assert 0 < run.n_true < 100 and run.best.fitness.values == bowl(run.best)


def test_a_deep_copy_of_the_toolbox_shares_the_run():
    toolbox = real_toolbox()
    run = assist(toolbox, bounds=BOUNDS, budget=10, seed=1)
    simple(copy.deepcopy(toolbox), 4)
    assert run.n_true == 10


def test_a_pickled_toolbox_drops_the_run_and_can_be_assisted_again():
    toolbox = real_toolbox()
    run = assist(toolbox, bounds=BOUNDS, budget=10, seed=1)
    simple(toolbox, 0)
    revived = pickle.loads(pickle.dumps(toolbox))
    with pytest.raises(RuntimeError, match="assist"):
        simple(revived, 0)
    again = assist(revived, bounds=BOUNDS, budget=5, seed=1)
    simple(revived, 2)
    assert (run.n_true, again.n_true) == (8, 5)


def test_foreign_points_do_not_blow_up_a_cma_strategy():
    log = Logged()
    toolbox, hall = cma_toolbox(log, sigma=1e-4), new_hall()
    far = [[0.3, 0.2], [0.9, -0.9], [0.0, 0.0]]  # thousands of sigmas away, and better
    run = assist(toolbox, bounds=BOUNDS, budget=24, seed=1, initial=far)
    for _ in range(3):
        before = toolbox.strategy.sigma
        population = generate_update(toolbox, 1, hall)
        assert toolbox.strategy.sigma < 3 * before
        assert population == sorted(population, key=bowl)
    assert hall[0] == run.best

    frozen = toolbox.strategy.sigma
    assert_true(generate_update(toolbox, 50), log)
    assert toolbox.strategy.sigma == frozen


def test_clipping_does_not_blow_up_a_cma_strategy_that_starts_outside_the_bounds():
    toolbox = cma_toolbox(sigma=0.01)
    assist(toolbox, bounds=(5, 6), budget=20, seed=1, inject=False)
    generate_update(toolbox, 1)
    assert toolbox.strategy.sigma < 0.03


@pytest.mark.parametrize("kind", ["inject=False", "one plus lambda"])
def test_a_strategy_that_takes_no_foreign_point_is_told_its_own_samples(kind):
    log = Logged()
    toolbox = cma_toolbox(log, sigma=0.05)
    if kind == "one plus lambda":
        parent = toolbox.kind([-0.5, 0.6])
        parent.fitness.values = bowl(parent)
        with_strategy(toolbox, cma.StrategyOnePlusLambda(parent, 0.05, lambda_=4))
    inject = False if kind == "inject=False" else None
    run = assist(toolbox, bounds=BOUNDS, budget=40, seed=1, inject=inject)
    for _ in range(2):
        samples = toolbox.generate()
        drawn = [list(sample) for sample in samples]
        for sample, values in zip(samples, toolbox.map(toolbox.evaluate, samples), strict=True):
            sample.fitness.values = values
        assert samples == drawn
        assert_true(samples, log)
        toolbox.update(samples)
    assert len(log.calls) > 2 * len(drawn)  # the method still makes its own proposals
    assert_true(generate_update(toolbox, 30), log)
    assert run.n_true == len(log.calls) == 40


def test_without_injection_late_samples_stay_as_they_are_and_come_last():
    toolbox = bare_toolbox()
    assist(toolbox, bounds=BOUNDS, budget=2, seed=1, inject=False)
    population = toolbox.population(n=4)
    drawn = [list(individual) for individual in population]
    values = toolbox.map(toolbox.evaluate, population)
    assert population == drawn
    assert values[:2] == [bowl(genes) for genes in drawn[:2]]
    assert min(values[2:]) > (1e100,)
