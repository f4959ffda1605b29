"""Integer, binary and choice variables beside real ones.

Five problems are built around an optimum that the seed plants; three are engineering classics.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from benchmarks.case import Array, Case, Variable, box
from benchmarks.suites import functions

BUDGET = 200
OPTIONS = ("a", "b", "c", "d", "e")


def _on_lattice(
    function: Callable[[Array], float], n_real: int, n_integer: int, step: float, seed: int
) -> Case:
    """A function of reals and of integers in 0..20; one integer is worth ``step``."""
    rng = functions.instance_rng(seed)
    integers = rng.choice([3, 4, 5, 6, 7, 13, 14, 15, 16, 17], n_integer)
    best = [*rng.uniform(-6 * step, 6 * step, n_real), *integers.tolist()]
    unit = np.r_[np.ones(n_real), np.full(n_integer, step)]
    variables = box(-10 * step, 10 * step, n_real) + [Variable("integer", 0, 20)] * n_integer
    return Case(variables, lambda x: function(np.subtract(x, best) * unit), BUDGET, solution=best)


def _integer_ellipsoid(seed: int) -> Case:
    turn = functions.rotation(10, functions.instance_rng(seed))
    return _on_lattice(lambda z: functions.ellipsoid(turn @ z), 5, 5, 0.5, seed)


def _integer_rosenbrock(seed: int) -> Case:
    return _on_lattice(functions.rosenbrock, 3, 3, 0.2, seed)


def _switches(seed: int) -> Case:
    """Ten switches that interact in pairs; each wrong one also moves the reals' optimum."""
    rng = functions.instance_rng(seed)
    bits, centre = rng.random(10) < 0.5, rng.uniform(-3, 3, 4)
    cost, coupling = rng.uniform(0.2, 2, 10), rng.uniform(0, 1, 9)
    moves = rng.normal(0, 0.5, (10, 4))

    def function(x: Sequence[Any]) -> float:
        wrong = np.array(x[:10], dtype=bool) != bits
        discrete = cost @ wrong + coupling @ (wrong[1:] != wrong[:-1])
        return float(discrete + functions.ellipsoid(np.array(x[10:]) - centre - wrong @ moves))

    variables = [Variable("binary")] * 10 + box(-5, 5, 4)
    return Case(variables, function, BUDGET, solution=[*bits.tolist(), *centre])


def _choices(seed: int, landscape: Callable[[Array], Any], n_constraints: int = 0) -> Case:
    """Three choices, each adding a cost and moving the optimum of two integers and three reals."""
    rng = functions.instance_rng(seed)
    rows, picks = np.arange(3), rng.integers(len(OPTIONS), size=3)
    cost, moves = rng.uniform(0.5, 3, (3, 5)), rng.normal(0, 0.6, (3, 5, 5))
    cost[rows, picks], moves[rows, picks] = 0, 0
    centre = [*rng.choice([-3, -2, 2, 3], 2).tolist(), *rng.uniform(-3, 3, 3)]

    def function(x: Sequence[Any]) -> Array:
        chosen = [OPTIONS.index(option) for option in x[:3]]
        z = np.subtract(x[3:], centre) - moves[rows, chosen].sum(axis=0)
        outputs = np.array(landscape(z), dtype=float).reshape(-1)
        outputs[0] += cost[rows, chosen].sum()
        return outputs

    variables = [Variable("choice", options=OPTIONS)] * 3 + [Variable("integer", -5, 5)] * 2
    solution = [*(OPTIONS[i] for i in picks), *centre]
    return Case(
        variables + box(-5, 5, 3), function, BUDGET, n_constraints=n_constraints, solution=solution
    )


def _cut_bowl(z: Array) -> list[float]:
    """Both constraints are active at the origin, and the objective is >= 0 wherever they hold."""
    g = [z[0] - z[2] + 0.2 * z[3] ** 2, z[3] + z[4] - 0.5 * z[1]]
    return [z @ z - 2 * g[0] - g[1], *g]


def _pressure_vessel(seed: int) -> Case:
    """Plates come in sixteenths of an inch."""

    def function(x: Sequence[Any]) -> list[float]:
        shell, head, radius, length = x[0] / 16, x[1] / 16, x[2], x[3]
        cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
        cost += 3.1661 * shell**2 * length + 19.84 * shell**2 * radius
        volume = np.pi * radius**2 * (length + 4 / 3 * radius)
        return [cost, 0.0193 * radius - shell, 0.00954 * radius - head, 1 - volume / 1296000]

    variables = [Variable("integer", 1, 99)] * 2 + box(10, 200, 2)
    solution, best = [13, 7, 42.0984455958549, 176.6365958424394], 6059.714335048436
    return Case(
        variables, function, BUDGET, n_constraints=3, optimum=best, scale=best, solution=solution
    )


def _speed_reducer(seed: int) -> Case:
    """Golinski's gearbox; the number of teeth is an integer."""

    def function(x: Sequence[Any]) -> list[float]:
        teeth, b, m, l1, l2, d1, d2 = x
        weight = 0.7854 * b * m**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
        weight += -1.508 * b * (d1**2 + d2**2) + 7.4777 * (d1**3 + d2**3)
        weight += 0.7854 * (l1 * d1**2 + l2 * d2**2)
        pitch = m * teeth
        ratios = [
            27 / (b * m * pitch),
            397.5 / (b * pitch**2),
            1.93 * l1**3 / (pitch * d1**4),
            1.93 * l2**3 / (pitch * d2**4),
            np.sqrt((745 * l1 / pitch) ** 2 + 16.9e6) / (110 * d1**3),
            np.sqrt((745 * l2 / pitch) ** 2 + 157.5e6) / (85 * d2**3),
            pitch / 40,
            5 * m / b,
            b / (12 * m),
            (1.5 * d1 + 1.9) / l1,
            (1.1 * d2 + 1.9) / l2,
        ]
        return [weight, *(ratio - 1 for ratio in ratios)]

    reals = box([2.6, 0.7, 7.3, 7.3, 2.9, 5.0], [3.6, 0.8, 8.3, 8.3, 3.9, 5.5])
    variables, best = [Variable("integer", 17, 28), *reals], 2994.4710661468
    solution = [17, 3.5, 0.7, 7.3, 7.715319911478, 3.350214666096, 5.286654464980]
    return Case(
        variables, function, BUDGET, n_constraints=11, optimum=best, scale=best, solution=solution
    )


def _gear_train(seed: int) -> Case:
    """Four tooth counts whose ratio should be 1 / 6.931."""
    return Case(
        [Variable("integer", 12, 60)] * 4,
        lambda x: abs(1 / 6.931 - x[0] * x[1] / (x[2] * x[3])),
        BUDGET,
        optimum=1.6434284739e-6,
        solution=[16, 19, 43, 49],
    )


PROBLEMS: dict[str, Callable[[int], Case]] = {
    "integer-ellipsoid": _integer_ellipsoid,
    "integer-rosenbrock": _integer_rosenbrock,
    "switches": _switches,
    "choice-ackley": lambda seed: _choices(seed, functions.ackley),
    "choice-constrained": lambda seed: _choices(seed, _cut_bowl, n_constraints=2),
    "pressure-vessel": _pressure_vessel,
    "speed-reducer": _speed_reducer,
    "gear-train": _gear_train,
}


def make(problem: str, seed: int) -> Case:
    """Build one case."""
    return PROBLEMS[problem](seed)
