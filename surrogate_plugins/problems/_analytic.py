"""The small analytic problems of Wang et al. (2009) and Zhao et al. (2014)."""

import math

import numpy as np

from ._problem import Array, Problem, cube

_HARTMAN_DEPTHS = np.array([1, 1.2, 3, 3.2])
_HARTMAN_RATES = np.array(
    [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ]
)
_HARTMAN_CENTRES = np.array(
    [
        [0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886],
        [0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991],
        [0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.6650],
        [0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381],
    ]
)
_HOLE_GRID = np.linspace(-32, 32, 5)
_HOLES = np.column_stack([np.tile(_HOLE_GRID, 5), np.repeat(_HOLE_GRID, 5)])


def goldstein_price() -> Problem:
    """Return the Goldstein-Price function on [-2, 2]^2: four minima, values from 3 to 1e6."""
    return Problem(
        name="goldstein_price",
        function=_goldstein_price,
        bounds=cube(-2, 2, 2),
        optimum=3.0,
        solution=(0.0, -1.0),
    )


def hartman6() -> Problem:
    """Return Hartman's function on [0, 1]^6, whose second-best minimum is -3.2032."""
    return Problem(
        name="hartman6",
        function=_hartman6,
        bounds=cube(0, 1, 6),
        optimum=-3.3223680114155,
        solution=(0.201690, 0.150011, 0.476874, 0.275332, 0.311652, 0.657301),
    )


def g8() -> Problem:
    """Return G8 on [0, 10]^2: **maximised**, with two constraints that 0.9% of the box meets."""
    return Problem(
        name="g8",
        function=_g8,
        bounds=cube(0, 10, 2),
        optimum=0.095825041418036,
        solution=(1.2279713, 4.2453733),
        n_constraints=2,
        weights=(1.0,),
        confined=True,
    )


def g9() -> Problem:
    """Return G9 on [-10, 10]^7, with four constraints that 0.5% of the box meets."""
    return Problem(
        name="g9",
        function=_g9,
        bounds=cube(-10, 10, 7),
        optimum=680.6300573744,
        solution=(2.330499, 1.951372, -0.4775414, 4.365726, -0.6244870, 1.038131, 1.594227),
        n_constraints=4,
    )


def six_hump_camel() -> Problem:
    """Return the six-hump camel function plus 2, on [-5, 5]^2; it has two global minima."""
    return Problem(
        name="six_hump_camel",
        function=_six_hump_camel,
        bounds=cube(-5, 5, 2),
        optimum=0.9683715465101,
        solution=(0.0898420, -0.7126564),
    )


def foxholes() -> Problem:
    """Return Shekel's foxholes on [-65.536, 65.536]^2: a plateau with 25 narrow holes."""
    return Problem(
        name="foxholes",
        function=_foxholes,
        bounds=cube(-65.536, 65.536, 2),
        optimum=0.9980038377944,
        solution=(-31.97833, -31.97833),
    )


def _goldstein_price(x: Array) -> float:
    a, b = map(float, x)
    first = 1 + (a + b + 1) ** 2 * (19 - 14 * a + 3 * a**2 - 14 * b + 6 * a * b + 3 * b**2)
    second = 30 + (2 * a - 3 * b) ** 2 * (18 - 32 * a + 12 * a**2 + 48 * b - 36 * a * b + 27 * b**2)
    return first * second


def _hartman6(x: Array) -> float:
    distances = np.sum(_HARTMAN_RATES * (x - _HARTMAN_CENTRES) ** 2, axis=1)
    return float(-_HARTMAN_DEPTHS @ np.exp(-distances))


def _g8(x: Array) -> tuple[float, ...]:
    a, b = max(float(x[0]), 1e-6), float(x[1])  # The quotient is 0/0 at a = 0.
    f = math.sin(2 * math.pi * a) ** 3 * math.sin(2 * math.pi * b) / (a**3 * (a + b))
    return f, a**2 - b + 1, 1 - a + (b - 4) ** 2


def _g9(x: Array) -> tuple[float, ...]:
    x1, x2, x3, x4, x5, x6, x7 = map(float, x)
    f = (x1 - 10) ** 2 + 5 * (x2 - 12) ** 2 + x3**4 + 3 * (x4 - 11) ** 2 + 10 * x5**6
    f += 7 * x6**2 + x7**4 - 4 * x6 * x7 - 10 * x6 - 8 * x7
    return (
        f,
        2 * x1**2 + 3 * x2**4 + x3 + 4 * x4**2 + 5 * x5 - 127,
        7 * x1 + 3 * x2 + 10 * x3**2 + x4 - x5 - 282,
        23 * x1 + x2**2 + 6 * x6**2 - 8 * x7 - 196,
        4 * x1**2 + x2**2 - 3 * x1 * x2 + 2 * x3**2 + 5 * x6 - 11 * x7,
    )


def _six_hump_camel(x: Array) -> float:
    a, b = map(float, x)
    return 4 * a**2 - 2.1 * a**4 + a**6 / 3 + a * b - 4 * b**2 + 4 * b**4 + 2


def _foxholes(x: Array) -> float:
    depths = np.arange(1, 26) + np.sum((x - _HOLES) ** 6, axis=1)
    return float(1 / (0.002 + np.sum(1 / depths)))
