"""Each mistake gets an error that names it and its remedy, before anything is paid for."""

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core import variable
from pymoo.core.evaluator import Evaluator
from pymoo.core.mixed import MixedVariableGA
from pymoo.optimize import minimize

from surrogate_plugins import Auto, CredibilitySharing, Real
from surrogate_pymoo import Assisted, SurrogateEvaluator, is_predicted
from tests.pymoo_adapter.hosts import HOSTS, Recorded, bowl, box, mixed, two_bowls

BUDGET = ("n_eval", 10)
BAD_BOUNDS = [
    ({"xl": None, "xu": None}, "no bounds: give it xl= and xu="),
    ({"xu": None}, "no bounds: give it xl= and xu="),
    ({"xu": np.inf}, r"\(xl, xu\) is missing or infinite for variable 0"),
    ({"xl": np.array([0, 2])}, r"\(xl, xu\) is crossed for variable 1"),
    ({"xl": np.zeros(3), "xu": np.ones(3)}, "has length 3 but a design has 2"),
    ({"n_var": -1}, "give it n_var="),
]


@pytest.mark.parametrize("host", ["GA", "DE", "PSO", "ES", "CMAES"])
@pytest.mark.parametrize(("declared", "message"), BAD_BOUNDS)
def test_bad_bounds(host, declared, message):
    problem = box(**declared)
    with pytest.raises(ValueError, match=message):
        minimize(problem, Assisted(HOSTS[host]()), BUDGET)
    assert problem.calls == []


class Remote(Evaluator):
    def _eval(self, problem, pop, evaluate_values_of, **kwargs):
        raise NotImplementedError


MISTAKES = {
    r"needs a termination.*\"n_eval\", 300": lambda p: minimize(p, Assisted(GA())),
    "n_eval=0 .* at least 1": lambda p: minimize(p, Assisted(GA()), ("n_eval", 0)),
    "n_eval=2.5 .* whole number": lambda p: minimize(p, Assisted(GA()), ("n_eval", 2.5)),
    r"algorithm=GA is a class.*Assisted\(GA\(\)\)": lambda p: Assisted(GA),
    "host first and the method second": lambda p: Assisted(Auto(), GA()),
    r"method=Auto is a class: pass Auto\(\)": lambda p: Assisted(GA(), Auto),
    "unexpected keyword argument 'jornal'": lambda p: Assisted(GA(), jornal="run.db"),
    r"write Assisted\(algorithm, workers=": lambda p: minimize(
        p, Assisted(GA()), BUDGET, workers=2
    ),
    "outermost": lambda p: Assisted(Assisted(GA())),
    "set up already: pass a new one": lambda p: Assisted(GA().setup(p)),
    "not set up: call setup": lambda p: Assisted(GA()).ask(),
    r"pass Recorded\(\)": lambda p: minimize(Recorded, Assisted(GA()), BUDGET),
    "space describes 3 genes": lambda p: minimize(
        p, Assisted(GA(), space=[Real(0, 1)] * 3), BUDGET
    ),
    "space reaches beyond": lambda p: minimize(p, Assisted(GA(), space=Real(0, 5)), BUDGET),
    "outside the bounds": lambda p: minimize(p, Assisted(GA(sampling=np.eye(2) * 3)), BUDGET),
    r"space names \['sise'\]": lambda p: minimize(
        mixed(), Assisted(MixedVariableGA(), space={"sise": Real(0, 1)}), BUDGET
    ),
    "bounds= of the variable 'a' is missing": lambda p: minimize(
        Recorded(bowl, vars={"a": variable.Real()}), Assisted(MixedVariableGA()), BUDGET
    ),
    "1 objective, but the problem has n_obj=2.*NSGA2": lambda p: minimize(
        box(two_bowls, n_obj=2), Assisted(GA()), BUDGET
    ),
    "MixedVariableGA": lambda p: minimize(mixed(), Assisted(GA()), BUDGET),
    "would be bypassed.*executor=": lambda p: Assisted(GA(evaluator=Remote())),
    r"write Assisted\(algorithm, method\)": lambda p: minimize(
        p, Assisted(GA()), BUDGET, evaluator=SurrogateEvaluator(CredibilitySharing())
    ),
    r"write Assisted\(algorithm, Auto\(\)\)": lambda p: SurrogateEvaluator(Auto()),
    "algorithm=algorithm": lambda p: SurrogateEvaluator(CredibilitySharing()).eval(
        p, GA().setup(p).ask()
    ),
    "one pymoo Individual": lambda p: is_predicted(GA().setup(p).ask()),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistakes(message):
    problem = box()
    with pytest.raises((TypeError, ValueError, RuntimeError), match=message):
        MISTAKES[message](problem)
    assert problem.calls == []


def test_a_refused_setup_can_be_tried_again():
    algorithm = Assisted(GA(pop_size=4))
    with pytest.raises(ValueError, match="n_eval"):
        minimize(box(), algorithm, ("n_eval", 0), copy_algorithm=False)
    assert len(minimize(box(), algorithm, ("n_eval", 3), copy_algorithm=False).journal) == 3


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (two_bowls, "F has 2 values.*n_obj=1"),
        (lambda x: {"F": 1.0, "G": [0.0]}, "G has 1 values.*n_ieq_constr=0"),
    ],
)
def test_outputs_of_the_wrong_size_stop_the_run_after_one_call(function, message):
    problem = box(function)
    with pytest.raises(ValueError, match=message):
        minimize(problem, Assisted(GA()), BUDGET)
    assert len(problem.calls) == 1
