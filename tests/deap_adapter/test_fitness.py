"""The fitness of infeasible, failed and predicted individuals, and what halls make of it."""

import pickle

import numpy as np
import pytest
from deap import tools

from surrogate_deap import assist, is_predicted
from surrogate_plugins import CredibilitySharing, Integer, ManifoldRegression
from tests.deap_adapter.loops import (
    BOUNDS,
    Logged,
    assert_true,
    bowl,
    evaluate_invalid,
    individual_class,
    new_hall,
    nsga,
    nsga2_toolbox,
    real_toolbox,
    simple,
)

PREDICTING = [ManifoldRegression, CredibilitySharing]


@pytest.mark.parametrize("weights", [(-1.0,), (1000.0,), (-1.0, 0.01)])
def test_feasible_then_infeasible_by_violation_then_failed(weights):
    terrible = tuple(-1e30 * np.sign(weights))
    splendid = tuple(1e30 * np.sign(weights))
    violations = [1e-300, 1e-9, 1.0, 1.000001, 1e12, 1e300]
    outputs = [(*terrible, 0.0), *[(*splendid, g) for g in violations], (np.nan,)]
    toolbox = real_toolbox(lambda genes: outputs[int(genes[0])], individual_class(weights=weights))
    run = assist(toolbox, bounds=(0, 7), budget=8, n_constraints=1, inject=False)
    population = [toolbox.kind([float(i)]) for i in range(8)]
    evaluate_invalid(toolbox, population)

    assert population[0].fitness.values == pytest.approx(terrible, rel=1e-15)
    for i, individual in enumerate(population[:-1]):
        assert individual.fitness.dominates(population[i + 1].fitness)
    with np.errstate(all="raise"):
        assert np.isfinite(np.std([individual.fitness.values for individual in population]))
    assert run.journal.G[1:7, 0].tolist() == violations
    assert run.best == [0.0]


def test_there_is_no_best_until_a_design_is_feasible():
    toolbox = real_toolbox(lambda genes: (*bowl(genes), 1 + genes[0] ** 2))
    run = assist(toolbox, bounds=BOUNDS, budget=12, seed=1, n_constraints=1)
    hall = new_hall()
    simple(toolbox, 4, hall)
    assert (run.best, run.recommended, run.front, len(run.hall_of_fame(2))) == (None, None, [], 0)
    assert hall[0][0] ** 2 + 1 == pytest.approx(run.journal.G.min())


def test_equalities_follow_the_inequalities():
    toolbox = real_toolbox(lambda genes: (*bowl(genes), -1.0, genes[0] - genes[1]))
    run = assist(
        toolbox,
        bounds=BOUNDS,
        budget=2,
        n_constraints=1,
        n_equalities=1,
        initial=[[0.2, 0.3], [0.9, 0.9]],
    )
    simple(toolbox, 0)
    assert run.best == [0.9, 0.9]
    np.testing.assert_allclose(run.journal.H, [[-0.1], [0.0]])


class WatchedHall(tools.HallOfFame):
    """Checks its leader after every update, and keeps all that it was shown."""

    def __init__(self, size):
        super().__init__(size)
        self.shown = []

    def update(self, population):
        super().update(population)
        self.shown += [pickle.loads(pickle.dumps(individual)) for individual in population]
        assert not is_predicted(self[0])


@pytest.mark.parametrize("size", [1, 5])
@pytest.mark.parametrize("method", PREDICTING)
def test_predictions_are_marked_and_never_lead_a_hall(method, size):
    log = Logged(lambda genes: (-bowl(genes)[0],))
    toolbox, hall = real_toolbox(log, individual_class(weights=(0.3,))), WatchedHall(size)
    run = assist(toolbox, method(), bounds=BOUNDS, budget=90, seed=1)
    simple(toolbox, 10, hall, size=20)

    assert any(map(is_predicted, hall.shown))
    assert_true([each for each in hall.shown if not is_predicted(each)], log)
    true_hall = run.hall_of_fame(5)
    assert_true([hall[0], *true_hall], log)
    expected = sorted(log.returned, reverse=True)[:5]
    np.testing.assert_allclose([each.fitness.values for each in true_hall], expected)


@pytest.mark.parametrize("method", PREDICTING)
def test_predictions_never_enter_a_pareto_front(method):
    log = Logged(lambda genes: (*bowl(genes), genes[0], genes[1] - 0.5))
    toolbox, hall = nsga2_toolbox(log), tools.ParetoFront()
    assist(toolbox, method(), bounds=BOUNDS, budget=200, seed=1, n_constraints=1)
    shown = []
    update = hall.update
    hall.update = lambda population: (
        shown.extend(map(is_predicted, population)) or update(population)
    )
    nsga(toolbox, 15, hall)
    assert any(shown)
    assert_true(hall, log)


@pytest.mark.parametrize("method", PREDICTING)
def test_a_warm_starts_best_reaches_the_hall_before_any_prediction(method):
    X = np.vstack([np.random.default_rng(1).uniform(-1, 1, (80, 2)), [0.3, 0.3]])
    toolbox, hall = real_toolbox(), WatchedHall(1)
    warm = (X, np.array([bowl(x) for x in X]))
    assist(toolbox, method(), bounds=BOUNDS, budget=60, seed=1, warm_start=warm)
    simple(toolbox, 4, hall, size=20)
    assert any(map(is_predicted, hall.shown))
    assert hall[0] == [0.3, 0.3]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_predicted_twin_in_the_hall_does_not_let_a_prediction_lead(seed):
    """On a grid, designs return: a hall that holds the prediction then refuses the true value."""
    toolbox, hall = (
        real_toolbox(lambda genes: bowl([gene / 20 for gene in genes]), seed=seed),
        WatchedHall(30),
    )
    toolbox.register("mutate", tools.mutGaussian, mu=0, sigma=2, indpb=0.7)
    assist(toolbox, ManifoldRegression(), space=Integer(-20, 20), budget=80, seed=seed)
    simple(toolbox, 12, hall, size=20)
    assert any(map(is_predicted, hall.shown))


def test_a_changed_individual_is_no_longer_predicted():
    toolbox = real_toolbox()
    assist(toolbox, CredibilitySharing(), bounds=BOUNDS, budget=200, seed=1)
    hall = WatchedHall(1)
    simple(toolbox, 8, hall, size=20)
    clone = toolbox.clone(next(filter(is_predicted, hall.shown)))
    assert is_predicted(clone)
    del clone.fitness.values
    assert not is_predicted(clone) and not is_predicted(toolbox.individual())
