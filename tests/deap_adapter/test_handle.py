"""The handle, the budget of a stock loop, and bad input."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from deap import base

from surrogate_deap import assist
from surrogate_plugins import Auto, Journal, JournalError, Real
from tests.deap_adapter.loops import (
    BOUNDS,
    Logged,
    assert_true,
    bowl,
    individual_class,
    real_toolbox,
    simple,
)


def test_the_handle_is_sensible_before_the_first_call():
    with assist(real_toolbox(), bounds=BOUNDS, budget=10) as run:
        assert (run.best, run.recommended, run.front) == (None, None, [])
        assert (run.n_true, run.done, len(run.hall_of_fame(3))) == (0, False, 0)
        assert isinstance(run.journal, Journal) and len(run.journal) == len(run.journal.X) == 0
        assert "n_true=0" in repr(run)


@pytest.mark.parametrize("ngen", [None, 0])
def test_finish_spends_what_the_loop_left(ngen):
    log = Logged()
    toolbox = real_toolbox(log)
    run = assist(toolbox, bounds=BOUNDS, budget=15, seed=1)
    journal = run.journal
    if ngen is not None:
        simple(toolbox, ngen)
    assert not run.done
    run.finish()
    run.finish()
    assert run.done and run.n_true == len(log.calls) == len(journal) == 15
    assert run.best.fitness.values == min(log.returned)


def test_finish_without_a_budget_spends_nothing():
    toolbox = real_toolbox()
    run = assist(toolbox, bounds=BOUNDS, seed=1)
    simple(toolbox, 0)
    run.finish()
    assert run.n_true == 8 and not run.done


def test_a_stock_loop_spends_its_budget_and_then_runs_out_on_varied_true_designs():
    log = Logged()
    toolbox = real_toolbox(log, n_genes=4)
    run = assist(toolbox, bounds=BOUNDS, budget=300, seed=1)
    population = simple(toolbox, 100, size=20)
    assert run.done and len(log.calls) == 300
    assert_true(population, log)
    assert len({tuple(individual) for individual in population}) > 5


@pytest.mark.parametrize(("limit", "paid"), [(None, 20), (3, 3)])
def test_a_large_population_pays_for_a_few_designs_in_each_generation(limit, paid):
    log = Logged()
    toolbox = real_toolbox(log)
    assist(toolbox, bounds=BOUNDS, budget=100, seed=1, evals_per_generation=limit)
    assert_true(simple(toolbox, 0, size=300), log)
    assert len(log.calls) == paid


@pytest.mark.parametrize("ngen", [0, 10])
def test_an_asynchronous_run_keeps_every_result_however_the_loop_ends(ngen):
    log = Logged()
    toolbox = real_toolbox(log)
    with (
        ThreadPoolExecutor(3) as executor,
        assist(toolbox, bounds=BOUNDS, budget=25, executor=executor, asynchronous=True) as run,
    ):
        population = simple(toolbox, ngen)
    assert all(individual.fitness.values == bowl(individual) for individual in population)
    assert sorted(run.journal.X.tolist()) == sorted(log.calls)
    assert run.n_true == len(log.calls) and run.done == (ngen == 10)


def test_a_journal_of_the_opposite_direction_is_refused(tmp_path):
    def run_with(weight):
        toolbox = real_toolbox(log, individual_class(weights=(weight,)))
        assist(toolbox, bounds=BOUNDS, budget=3, journal=tmp_path / "run.db")
        simple(toolbox, 0)

    log = Logged()
    run_with(-1.0)
    with pytest.raises(JournalError, match="direction is min, not max"):
        run_with(1.0)
    assert len(log.calls) == 3


def test_results_are_copies():
    toolbox = real_toolbox()
    run = assist(toolbox, bounds=BOUNDS, budget=8, seed=1)
    simple(toolbox, 0)
    run.best[0] = 99.0
    assert run.best.fitness.values == bowl(run.best)


def test_a_pickled_handle_keeps_its_results():
    toolbox = real_toolbox()
    run = assist(toolbox, bounds=BOUNDS, budget=8, seed=1)
    simple(toolbox, 0)
    revived = pickle.loads(pickle.dumps(run))
    assert (revived.best, revived.n_true, len(revived.journal)) == (run.best, 8, 8)


def test_a_noisy_run_recommends_an_evaluated_design():
    rng = np.random.default_rng(1)
    log = Logged(lambda genes: (bowl(genes)[0] + rng.normal(0, 0.1),))
    toolbox = real_toolbox(log)
    run = assist(toolbox, bounds=BOUNDS, budget=25, seed=1, noisy=True)
    simple(toolbox, 10)
    pairs = list(zip(log.calls, log.returned, strict=True))
    assert (run.recommended, run.recommended.fitness.values) in pairs
    assert run.n_true == len(pairs) == 25


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"bounds": None}, ValueError, r"bounds is missing: pass bounds=\(low, up\)"),
        ({"bounds": (0, np.inf)}, ValueError, "bounds .*infinite.*give finite"),
        ({"bounds": (None, 1)}, ValueError, "bounds is missing"),
        ({"bounds": (1, 0)}, ValueError, "bounds is crossed"),
        ({"bounds": ([0, 0], [1, 1, 1])}, ValueError, "bounds has 2 lower and 3 upper"),
        ({"bounds": [(0, 1)] * 3}, ValueError, r"bounds must be a pair \(low, up\)"),
        ({"space": Real(0, 1)}, ValueError, "drop bounds"),
        ({"bounds": None, "space": Real}, TypeError, "space holds"),
        ({"budget": 0}, ValueError, "budget=0 .*at least 1"),
        ({"budget": 2.5}, ValueError, "budget=2.5 .*whole number"),
        ({"seed": -1}, ValueError, "seed=-1"),
        ({"n_constraints": -1}, ValueError, "n_constraints=-1"),
        ({"n_equalities": "1"}, TypeError, "n_equalities='1'"),
        ({"repair": True}, TypeError, "repair=True is not callable"),
        ({"feasible": True}, TypeError, "feasible=True is not callable"),
        ({"inject": "no"}, TypeError, "inject='no'"),
        ({"method": Auto}, TypeError, r"pass Auto\(\)"),
        ({"journal": 3}, TypeError, "journal=3"),
        ({"journal": "results.csv"}, ValueError, "journal='results.csv' names a table"),
        ({"budgit": 10}, TypeError, "budgit"),
    ],
)
def test_bad_input_is_refused_by_assist_and_leaves_the_toolbox_alone(arguments, error, message):
    toolbox = real_toolbox()
    before = dict(vars(toolbox))
    with pytest.raises(error, match=message):
        assist(toolbox, **{"bounds": BOUNDS, **arguments})
    assert vars(toolbox) == before


def test_a_toolbox_is_needed_and_it_needs_evaluate():
    with pytest.raises(ValueError, match=r'no evaluate: call toolbox.register\("evaluate"'):
        assist(base.Toolbox(), bounds=BOUNDS)
    with pytest.raises(TypeError, match=r"instance of deap\.base\.Toolbox"):
        assist(base.Toolbox, bounds=BOUNDS)


@pytest.mark.parametrize(
    ("arguments", "weights", "message"),
    [
        ({"bounds": ([0] * 3, [1] * 3)}, (-1.0,), "bounds has length 3 but a design has 2"),
        ({"space": [Real(0, 1)] * 3}, (-1.0,), "space describes 3 genes but a design has 2"),
        ({"bounds": BOUNDS, "initial": [[5, 0]]}, (-1.0,), "initial design 0.*outside the bounds"),
        ({"bounds": BOUNDS, "repair": len}, (-1.0,), "repair must return the repaired individual"),
        ({"bounds": BOUNDS}, (0.0,), "weights=.*negative weight to minimise"),
    ],
)
def test_what_only_individuals_reveal_is_refused_before_any_call(arguments, weights, message):
    log = Logged()
    toolbox = real_toolbox(log, individual_class(weights=weights))
    assist(toolbox, budget=10, **arguments)
    with pytest.raises(ValueError, match=message):
        simple(toolbox, 1)
    assert log.calls == []


def test_a_plain_list_is_not_an_individual():
    toolbox = real_toolbox()
    assist(toolbox, bounds=BOUNDS)
    with pytest.raises(TypeError, match="wrap it in your individual class"):
        toolbox.evaluate([0.0, 0.0])


@pytest.mark.parametrize(
    ("returned", "error", "message"),
    [
        (1.5, TypeError, r"return \(value,\)"),
        (np.float64(1.5), TypeError, r"return \(value,\)"),
        (np.array(1.5), TypeError, r"return \(value,\)"),
        (None, TypeError, r"return \(value,\)"),
        (("low",), TypeError, "numbers only"),
        ((1.0, 2.0), ValueError, "returned 2 values, but 1 are expected.*n_constraints=0"),
    ],
)
def test_a_wrong_return_gets_its_message_after_one_call(returned, error, message):
    log = Logged(lambda _: returned)
    toolbox = real_toolbox(log)
    assist(toolbox, bounds=BOUNDS, budget=10)
    with pytest.raises(error, match=message):
        simple(toolbox, 1)
    assert len(log.calls) == 1


@pytest.mark.parametrize(
    "returned", [[1, -2, -3], np.array([1, -2, -3]), (np.array([1.0]), np.array([-2, -3]))]
)
def test_lists_and_arrays_serve_as_tuples(returned):
    toolbox = real_toolbox(lambda _: returned)
    run = assist(toolbox, bounds=BOUNDS, n_constraints=2)
    assert toolbox.evaluate(toolbox.individual()) == (1.0,)
    assert run.journal.G.tolist() == [[-2, -3]]
