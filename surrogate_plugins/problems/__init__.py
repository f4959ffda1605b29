"""The test problems of the five papers, ready for either framework.

Each factory returns a `Problem`. Register it as DEAP's ``evaluate``, or pass it through
``surrogate_pymoo.as_problem``.
"""

from ._analytic import foxholes, g8, g9, goldstein_price, hartman6, six_hump_camel
from ._dome import TrussDome, truss_dome
from ._engineering import cantilever_control, two_member_frame
from ._problem import Problem
from ._scalable import (
    ackley,
    griewank,
    mod_double,
    quartic,
    rastrigin,
    ridge,
    rosenbrock,
    schwefel,
    sphere,
    step,
    whitley,
)

__all__ = [
    "Problem",
    "TrussDome",
    "ackley",
    "cantilever_control",
    "foxholes",
    "g8",
    "g9",
    "goldstein_price",
    "griewank",
    "hartman6",
    "mod_double",
    "quartic",
    "rastrigin",
    "ridge",
    "rosenbrock",
    "schwefel",
    "six_hump_camel",
    "sphere",
    "step",
    "truss_dome",
    "two_member_frame",
    "whitley",
]
