import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize("name", ["ego", "manifold", "credibility"])
def test_the_pymoo_example_beats_the_plain_ga(name):
    names = runpy.run_path(str(EXAMPLES / f"{name}_pymoo.py"))
    assert names["assisted"].F[0] < names["plain"].F[0]


@pytest.mark.filterwarnings("ignore:A class named")
@pytest.mark.parametrize(
    ("name", "budget", "value"),
    [("ego", 30, 0.0115597), ("manifold", 600, 1.0), ("credibility", 500, 0.97)],
)
def test_the_deap_example_spends_its_budget_well(name, budget, value):
    run = runpy.run_path(str(EXAMPLES / f"{name}_deap.py"))["run"]
    assert run.n_true == budget
    assert run.best.fitness.values[0] < value
