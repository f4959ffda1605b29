"""The budget, resuming, telling and failures, in one process."""

import copy
import pickle
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from surrogate_plugins import EvaluationError, Journal, SurrogateWarning
from surrogate_plugins.evaluation.objective import Outputs
from surrogate_plugins.evaluation.options import EvaluationOptions
from tests.evaluation.tools import Plain, batch, designs, evaluator, paid, square


def value(number):
    return Outputs(np.array([float(number)]))


def test_the_budget_cuts_a_batch():
    run, objective, counts = evaluator(3), Plain(), []
    run.on_result = lambda: counts.append(run.n_true)
    for numbers in ((1, 2), (3, 4), (5,)):
        run.evaluate(batch(*numbers), objective)
    assert (objective.asked, counts, run.remaining) == ([1, 2, 3], [2, 3], 0)


def test_a_resumed_run_sees_stored_results_only_as_it_asks_for_them():
    run, objective = evaluator(5, journal=paid(1, 2, 3).journal), Plain()
    assert (run.n_true, run.n_waiting) == (0, 3)
    run.evaluate(batch(1, 2), objective)
    assert designs(run.history) == [1, 2]
    run.evaluate(batch(3, 4, 5, 6), objective)
    assert (objective.asked, designs(run.history)) == ([4, 5], [1, 2, 3, 4, 5])


def test_a_run_that_leaves_its_path_counts_and_takes_in_what_is_stored():
    run, objective = evaluator(4, journal=paid(1, 2, 3).journal), Plain()
    assert not run.catch_up(batch(9, 2))
    run.evaluate(batch(8, 9, 2), objective)
    assert objective.asked == [8]
    assert sorted(designs(run.history)) == [1, 2, 3, 8]


def test_a_smaller_budget_still_shows_all_that_is_stored():
    run = paid(1, 2, budget=2, journal=paid(1, 2, 3).journal, function=None)
    assert designs(run.history) == [1, 2, 3]


def test_a_gap_in_a_batch_is_filled_in_its_place():
    first = evaluator()
    asked = first.outstanding(batch(1, 2, 3))
    first.record(asked[2], value(9))
    first.record(asked[0], value(1))
    second = paid(1, 2, 3, 4, journal=first.journal)
    assert designs(second.journal) == designs(second.history) == [1, 2, 3, 4]


def test_a_noisy_run_replays_each_repeat_once():
    readings = iter(range(9))
    journal = paid(1, 1, noisy=True, function=lambda x: next(readings)).journal
    run = paid(1, 1, 1, noisy=True, journal=journal, function=lambda x: next(readings))
    assert run.history.F[:, 0].tolist() == [0, 1, 2]


@pytest.mark.parametrize("keep", [copy.deepcopy, lambda run: pickle.loads(pickle.dumps(run))])
def test_a_checkpoint_replays_what_was_paid_after_it(keep, tmp_path):
    with ThreadPoolExecutor(2) as pool:
        run, objective = evaluator(journal=tmp_path / "run.db", executor=pool), Plain()
        run.evaluate(batch(1), objective)
        checkpoint = keep(run)
        run.evaluate(batch(2), objective)
        assert designs(checkpoint.history) == [1]
        checkpoint.evaluate(batch(2, 3), objective)
    assert objective.asked == designs(checkpoint.history) == designs(checkpoint.journal)
    assert (len(run.records), checkpoint.n_true) == (2, 3)


def test_telling_twice_counts_once_and_beyond_the_budget_loses_nothing():
    run = evaluator(2)
    for number in (1, 1, 2, 3):
        run.record(batch(number)[0], value(number))
    with pytest.warns(SurrogateWarning, match="first result is kept"):
        run.record(batch(1)[0], value(7))
    run.catch_up()
    assert run.history.F[:, 0].tolist() == run.journal.F[:, 0].tolist() == [1, 2, 3]


def fragile(number):
    return {1: np.nan, 2: -np.inf}.get(number) or 1 / (number - 3)


def test_failures_are_stored_with_their_cause_and_counted():
    run = paid(1, 2, 3, 4, function=fragile)
    assert run.journal.status.tolist() == ["nan", "inf", "error", "ok"]
    assert run.journal.cause[1] == "output 1 of 1 is -inf"
    assert run.journal.cause[2].startswith("ZeroDivisionError")
    assert "in fragile" in run.journal.traceback[2]
    assert (run.n_true, run.history.ok.tolist()) == (4, [False, False, False, True])


def test_failures_are_retried_only_when_asked_and_then_replaced(tmp_path):
    path = tmp_path / "run.db"
    paid(3, 4, budget=2, function=fragile, journal=path)
    assert len(evaluator(2, journal=path).retries()) == 0
    run = evaluator(2, journal=path, retry_failed=True)
    assert run.retries().tolist() == [[3]]
    run.evaluate(batch(3), Plain())
    later = evaluator(2, journal=path)
    later.catch_up()
    assert (later.n_true, len(later.retries()), later.history.ok.all()) == (2, 0, True)
    assert Journal(path).status.tolist() == ["error", "ok", "ok"]


def broken(number):
    raise KeyError("a typo")


@pytest.mark.parametrize(
    ("options", "calls"),
    [({}, 10), ({"budget": 3}, 3), ({"workers": 2}, 10), ({"mapper": map}, 10)],
)
def test_a_broken_objective_stops_early_and_costs_no_budget(options, calls, tmp_path, monkeypatch):
    monkeypatch.setattr("os.cpu_count", lambda: 2)
    path = tmp_path / "run.db"
    with pytest.raises(EvaluationError, match=r"(?s)in broken.*a typo.*initial=") as stop:
        paid(*range(30), function=broken, journal=path, **options)
    assert "a typo" in str(stop.value.__cause__)
    mended = evaluator(20, journal=path)
    assert mended.retries()[:, 0].tolist() == list(range(calls))
    assert (len(mended.journal), mended.remaining, mended.n_waiting) == (calls, 20, 0)


def test_one_success_among_the_first_lets_the_run_go_on():
    assert paid(*range(30), function=lambda x: 1 if x == 9 else np.nan).n_true == 30


def test_an_asynchronous_run_stops_for_a_broken_objective_too():
    run, objective = evaluator(50), Plain(broken)
    with pytest.raises(EvaluationError, match="first 10 "):
        for proposal in batch(*range(50)):
            run.submit(proposal, objective)
            run.collect(objective)


def test_a_usage_error_stops_after_one_call():
    run, objective = evaluator(), Plain(str)
    with pytest.raises(TypeError, match="return a number"):
        run.evaluate(batch(1, 2), objective)
    assert (objective.asked, len(run.journal)) == ([1], 0)


def test_ctrl_c_between_a_result_and_its_commit_loses_nothing(tmp_path):
    class Interrupted(Plain):
        def outputs(self, returned):
            signal.raise_signal(signal.SIGINT)
            return super().outputs(returned)

    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            evaluator(journal=tmp_path / "run.db").evaluate(batch(2, 3), Interrupted(square))
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, earlier)
    assert Journal(tmp_path / "run.db").F.tolist() == [[4]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "workers=0"),
        ({"timeout": 0}, "timeout=0"),
        ({"executor": 4}, "workers=4"),
        ({"executor": ThreadPoolExecutor}, "is a class"),
        ({"executor": ThreadPoolExecutor(1), "workers": 2}, "only one"),
        ({"retry_failed": "yes"}, "retry_failed='yes'"),
        ({"warm_start": np.zeros((3, 2))}, "initial="),
        ({"warm_start": "missing.csv"}, "is not a file"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises((TypeError, ValueError, FileNotFoundError), match=message):
        EvaluationOptions(**options)
