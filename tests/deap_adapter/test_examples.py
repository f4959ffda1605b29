import re
import runpy
import sys
from pathlib import Path

import pytest
from deap import benchmarks
from matplotlib.image import imread

EXAMPLES = Path(__file__).parents[2] / "examples"

pytestmark = pytest.mark.filterwarnings("ignore:A class named:RuntimeWarning")


def test_the_quick_start_is_short_and_reports_a_true_result():
    path = EXAMPLES / "quickstart_deap.py"
    run = runpy.run_path(str(path))["run"]
    assert len(path.read_text().splitlines()) < 20
    assert run.done and run.best.fitness.values == benchmarks.rosenbrock(run.best)


def test_the_dome_prints_both_results_and_saves_a_picture(tmp_path, monkeypatch, capsys):
    picture = tmp_path / "dome.png"
    monkeypatch.syspath_prepend(EXAMPLES)
    monkeypatch.setattr(sys, "argv", ["", "--budget", "70", "--output", str(picture)])
    runpy.run_path(str(EXAMPLES / "truss_dome_deap.py"), run_name="__main__")
    plain, assisted = map(float, re.findall(r"GA +([\d.]+) m\^3", capsys.readouterr().out))
    assert 0.189 < assisted < plain
    assert imread(picture).std() > 0
