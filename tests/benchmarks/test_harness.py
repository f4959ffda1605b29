import copy

import moocore
import numpy as np
import pytest
from scipy.spatial.distance import pdist

from benchmarks import store
from benchmarks.__main__ import main
from benchmarks.case import Case, box, igd_plus_trace
from benchmarks.solvers import SOLVERS, Outcome
from benchmarks.store import Key
from benchmarks.suites import make_case
from benchmarks.worker import measure


def line(budget=5, **options):
    """The design is its own outputs."""
    return Case(box(-9, 9, 1), lambda x: x, budget, **options)


def endless(case, seed):
    case = copy.deepcopy(case)
    for x in range(9, -9, -1):
        try:
            case([x])
        except Exception:
            continue


def test_a_solver_that_copies_the_case_and_swallows_errors_is_counted_and_stopped():
    run = measure(endless, line(), 1)
    assert (run.calls, run.error, run.crash) == (5, 5, None)
    assert run.trace == [(1, 9), (2, 8), (3, 7), (4, 6), (5, 5)]


def test_our_own_solver_may_not_overrun():
    with pytest.raises(RuntimeError, match="overran"):
        measure(endless, line(), 1, ours=True)


def test_a_crashed_peer_keeps_its_result_but_our_crash_is_a_fault():
    def crashing(case, seed):
        case([2])
        raise ValueError("singular")

    run = measure(crashing, line(), 1)
    assert (run.error, run.calls, run.crash) == (2, 1, "ValueError('singular')")
    with pytest.raises(ValueError, match="singular"):
        measure(crashing, line(), 1, ours=True)


def test_only_feasible_finite_designs_count():
    case = line(n_constraints=1, n_equalities=1, optimum=1, scale=2)
    for outputs in [(1, 1e-8, 0), (1, 0, -2e-4), (np.nan, 0, 0)]:
        case(outputs)
    assert case.error() == 1000
    case((5, 1e-10, 5e-5))
    np.testing.assert_array_equal(case.trace(), [np.nan, np.nan, np.nan, 2])


def test_under_noise_the_error_is_the_true_one_of_the_luckiest_or_the_recommended_design():
    case = line(noise=lambda f: -f)
    assert [case([1])[0], case([3])[0]] == [-1, -3]
    assert (case.error(), case.error([2]), case.calls) == (3, 2, 2)


def test_improvements_are_credited_to_their_source():
    def solve(case, seed):
        for x in (5, 6, 4, 4, 3):
            case([x])
        return Outcome(["initial", "host", "local", "host", "local"])

    run = measure(solve, line(), 1, ours=True)
    assert run.improvements == {"initial": 1, "local": 2}
    assert run.evaluations == {"initial": 1, "host": 2, "local": 2}


def test_igd_plus_matches_moocore_on_every_prefix():
    rng = np.random.default_rng(0)
    points, front = rng.random((2, 12, 3)) * [1, 50, 1e-3]
    span = np.ptp(front, axis=0)
    expected = [moocore.igd_plus(points[:k] / span, ref=front / span) for k in range(1, 13)]
    np.testing.assert_allclose(igd_plus_trace(points, front), expected)


@pytest.mark.parametrize(
    ("solver", "suite", "problem"),
    [
        ("plain", "mixed", "choice-constrained"),
        ("cobyqa", "holdout", "hs71"),
        ("lq-cma", "noisy", "sphere-additive"),
        ("tpe", "mixed", "choice-constrained"),
        ("auto", "noisy", "rosenbrock-additive"),
        ("auto-deap", "mixed", "choice-constrained"),
    ],
)
def test_solvers_spend_exactly_the_budget(solver, suite, problem):
    case = make_case(suite, problem, 1)
    case.budget = 23
    run = measure(SOLVERS[solver].load(), case, 1, ours=SOLVERS[solver].ours)
    assert (run.calls, run.crash) == (23, None)


def test_the_command_resumes_and_discards_only_on_request(tmp_path, capsys):
    command = ["--suites=wide", "--solvers=plain", "--problems=ackley", f"--out={tmp_path}"]
    first, second = (Key("wide", "plain", "ackley", seed) for seed in (1, 2))
    kept = measure(endless, line(), 1)
    store.save(tmp_path, first, kept)

    assert main([*command, "--seeds", "1-2"]) == 0
    runs = store.load(tmp_path)
    assert runs[first] == kept
    assert runs[second].calls == 1000

    main([*command, "--seeds", "1", "--fresh", "--minutes", "0"])
    assert list(store.load(tmp_path)) == [second]
    assert "1 of 1 runs are missing" in capsys.readouterr().out


@pytest.mark.parametrize("bad", ["--fresh", "--seeds 3-1", "--problems f25", "--jobs 0"])
def test_bad_arguments_are_named(bad, tmp_path, capsys):
    with pytest.raises(SystemExit):
        main([*bad.split(), "--out", str(tmp_path), "--minutes", "0"])
    assert bad.split()[0] in capsys.readouterr().err.splitlines()[-1]


def test_cobyqa_is_not_charged_for_asking_again_about_an_old_point():
    case, designs = make_case("constrained", "g7", 1), []
    function, case.budget = case.function, 60
    case.function = lambda x: designs.append(x) or function(x)
    measure(SOLVERS["cobyqa"].load(), case, 1)
    assert pdist(designs).min() > 1e-13
