"""Promises 6 and 7: the same seed gives the same run, and the user's rules hold."""

import pickle
import random
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from surrogate_plugins import Integer, Real
from tests.contract.runners import Task, bowl
from tests.contract.witness import assert_sound


def budget_for(setup):
    return 45 if setup.predicts else 24


def global_states():
    return random.getstate(), pickle.dumps(np.random.get_state())  # noqa: NPY002


def test_the_seed_alone_decides_the_run_and_global_generators_are_untouched(setup):
    first, again, other = Task(), Task(), Task()
    before = global_states()
    setup.run(first, budget_for(setup), seed=5)
    assert global_states() == before

    random.random(), np.random.random()  # noqa: NPY002
    setup.run(again, budget_for(setup), seed=5)
    setup.run(other, 4, seed=6)
    assert again.calls == first.calls
    assert other.calls != first.calls[:4]


class Overtaking:
    """Holds back every other call until a later one has returned."""

    def __init__(self):
        self.lock = threading.Lock()
        self.held = None
        self.overtaken = 0

    def __call__(self, x):
        with self.lock:
            earlier, self.held = self.held, None if self.held else threading.Event()
            own = self.held
        if own is None:
            threading.Timer(0.002, earlier.set).start()
        elif own.wait(0.02):
            self.overtaken += 1
        return bowl(x)


def test_the_order_in_which_a_batch_finishes_changes_nothing(setup):
    budget, overtaking = budget_for(setup), Overtaking()
    serial, parallel = Task(), Task(overtaking)
    expected = setup.run(serial, budget, batch_size=4)
    with ThreadPoolExecutor(4) as executor:
        outcome = setup.run(parallel, budget, batch_size=4, executor=executor)
    assert overtaking.overtaken > 0
    assert_sound(parallel, outcome, budget)
    assert set(parallel.calls) == set(serial.calls)
    assert (outcome.seen, outcome.results) == (expected.seen, expected.results)


def test_an_optimum_beyond_the_bounds_draws_no_design_outside(setup):
    task = Task(lambda x: [float(x[0] - x[1])], low=(0.1, -0.7), up=(0.7, 1e-3))
    outcome = setup.run(task, budget_for(setup))
    assert_sound(task, outcome, budget_for(setup))
    designs = np.array([member.x for member in outcome.seen])
    assert np.all((designs >= task.low) & (designs <= task.up))


def test_every_design_has_passed_the_repair(setup):
    task = Task()
    outcome = setup.run(task, budget_for(setup), repair=lambda x: np.sort(x)[::-1].round(2))
    assert_sound(task, outcome, budget_for(setup))
    assert all(a >= b and (a, b) == (round(a, 2), round(b, 2)) for a, b in task.calls)


def test_whole_numbers_stay_whole(setup):
    task = Task(low=(-20, -1.0), up=(20, 1.0))
    outcome = setup.run(task, budget_for(setup), space=[Integer(-20, 20), Real(-1, 1)])
    assert_sound(task, outcome, budget_for(setup))
    assert all(count.is_integer() for count, _ in task.calls)


def test_initial_designs_come_first_unchanged_and_reach_the_host(setup):
    task, initial = Task(), [(-1.0, 1.0), (0.3, 0.3), (0.123456789, 1 / 3)]
    outcome = setup.run(task, 15, initial=initial, repair=lambda x: x.round(2))
    assert_sound(task, outcome, 15)
    assert task.calls[:3] == initial
    assert list(outcome.journal.source[:3]) == ["initial"] * 3
    assert (0.3, 0.3) in [member.x for member in outcome.seen]


def test_what_feasible_rejects_costs_nothing(setup):
    task = Task()
    outcome = setup.run(task, budget_for(setup), feasible=lambda x: x[0] + x[1] < 0)
    assert_sound(task, outcome, budget_for(setup))
    assert len(outcome.journal) == budget_for(setup)
    assert all(a + b < 0 for a, b in task.calls)
