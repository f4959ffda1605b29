import numpy as np
import pytest

from benchmarks import comparisons, report, store
from benchmarks.scores import Results
from benchmarks.store import Key, Run
from benchmarks.suites import problem_names
from benchmarks.targets import fraction_reached


def run(error, ms=1.0):
    sources = {"host": 5, "local": 5}, {"host": 1, "local": 3}
    return Run(error, 10, 10, [(4, error)], ms, *sources)


def results(runs):
    return Results(runs, ["wide"], ["auto", "plain"], [1, 2, 3])


def test_only_whole_seeds_are_scored():
    problems = problem_names("wide")
    runs = {Key("wide", "auto", p, 2): run(1e3) for p in problems[1:]}
    assert results(runs).score("wide", "auto") == "partial"
    errors = [0, 1e-12, 1, 10, 1]
    runs |= {Key("wide", "auto", p, 1): run(e) for p, e in zip(problems, errors, strict=True)}
    assert results(runs).score("wide", "auto") == "-3.00 [1]"
    assert results(runs).score("wide", "plain") == ""


def test_holm_adjustment():
    assert comparisons.holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])


@pytest.mark.parametrize(
    ("factor", "seeds", "verdict"),
    [(10, 10, "wins 1 of"), (1.5, 10, "wins 0 of"), (0.1, 10, "wins 0 of"), (10, 3, "untested")],
)
def test_the_host_test_needs_a_margin_and_ten_seeds(factor, seeds, verdict):
    runs = {
        Key("wide", solver, "ackley", seed): run(scale * (1 + seed / 100))
        for solver, scale in [("auto", factor), ("plain", 1)]
        for seed in range(1, seeds + 1)
    }
    assert verdict in comparisons.against_host(results(runs), "auto")


def test_losses_compare_like_seeds():
    runs = {Key("wide", "auto", "ackley", s): run(e) for s, e in [(1, 100), (2, 1), (3, 1)]}
    runs[Key("wide", "plain", "ackley", 1)] = run(10)
    assert "plain [1] 1.00" in comparisons.losses(results(runs), "auto")


def test_fraction_of_targets():
    reached = fraction_reached([run(0.5), run(0.01)], np.array([1, 0.1]))
    assert reached.tolist() == [0] * 4 + [0.75] * 7


def test_the_report_prints_ratios_and_shares_and_draws(tmp_path, capsys):
    for problem in problem_names("multi"):
        store.save(tmp_path, Key("multi", "auto", problem, 1), run(0.01, ms=5))
        store.save(tmp_path, Key("multi", "gpsaf", problem, 1), run(0.1, ms=200))
    report.main([f"--out={tmp_path}", f"--picture={tmp_path / 'targets.png'}"])
    text = capsys.readouterr().out
    for expected in ["-2.00 [1] (5.0)", "0.025", "25% (50%)", "on 0 of 7 problems"]:
        assert expected in text
    assert (tmp_path / "targets.png").read_bytes().startswith(b"\x89PNG")
