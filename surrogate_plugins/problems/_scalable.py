"""The eleven functions of Zhang et al. (2025), with the misprints in their table corrected."""

from collections.abc import Callable
from dataclasses import replace
from numbers import Integral

import numpy as np

from ._problem import Array, Problem, cube

_SCHWEFEL_SOLUTION = 420.968746359982
_MOD_DOUBLE_BOUND = 10.24


def step(n_var: int = 30) -> Problem:
    """Return the sum of squares of the rounded variables, on [-100, 100]."""
    return _scalable("step", _step, n_var, 100)


def sphere(n_var: int = 30) -> Problem:
    """Return the sum of squares, on [-100, 100]."""
    return _scalable("sphere", _sphere, n_var, 100)


def schwefel(n_var: int = 30) -> Problem:
    """Return Schwefel's sine function, on [-500, 500]; its best basin is near a corner."""
    problem = _scalable("schwefel", _schwefel, n_var, 500, solution=_SCHWEFEL_SOLUTION)
    # The customary rounded constant leaves the minimum just above zero.
    return replace(problem, optimum=problem(problem.solution)[0], confined=True)


def ackley(n_var: int = 30) -> Problem:
    """Return Ackley's rippled funnel, on [-32, 32]."""
    return _scalable("ackley", _ackley, n_var, 32)


def rosenbrock(n_var: int = 30) -> Problem:
    """Return Rosenbrock's curved valley, on [-2.048, 2.048]; it needs two variables or more."""
    return _scalable("rosenbrock", _rosenbrock, n_var, 2.048, solution=1.0, fewest=2)


def griewank(n_var: int = 30) -> Problem:
    """Return Griewank's function, on [-512, 512]."""
    return _scalable("griewank", _griewank, n_var, 512)


def ridge(n_var: int = 30) -> Problem:
    """Return the sum of squared partial sums, on [-64, 64]."""
    return _scalable("ridge", _ridge, n_var, 64)


def whitley(n_var: int = 30) -> Problem:
    """Return Whitley's composition of Griewank and Rosenbrock, on [-10.24, 10.24]."""
    return _scalable("whitley", _whitley, n_var, 10.24, solution=1.0)


def mod_double(n_var: int = 30) -> Problem:
    """Return the modified double sum, on [-10.24, 10.24].

    The free minimum, (1, 2, ..., n), leaves the box beyond ten variables; `optimum` is the least
    value inside it.
    """
    problem = _scalable("mod_double", _mod_double, n_var, _MOD_DOUBLE_BOUND)
    solution = np.minimum(np.arange(1.0, n_var + 1), _MOD_DOUBLE_BOUND)
    return replace(
        problem,
        optimum=_mod_double(solution),
        solution=tuple(solution.tolist()),
        confined=n_var > _MOD_DOUBLE_BOUND,
    )


def quartic(n_var: int = 30, *, noise: bool = True, seed: int | None = 0) -> Problem:
    """Return the weighted sum of fourth powers plus noise, on [-1.28, 1.28].

    Parameters
    ----------
    n_var : int
        The number of variables.
    noise : bool
        Add a fresh draw from [0, 1) at every call. `optimum` is the value without it.
    seed : int or None
        Seeds the noise. A copy of the problem continues from the same state as its original.
    """
    return _scalable("quartic", _NoisyQuartic(seed) if noise else _quartic, n_var, 1.28)


def rastrigin(n_var: int = 30) -> Problem:
    """Return Rastrigin's function, on [-5.12, 5.12]."""
    return _scalable("rastrigin", _rastrigin, n_var, 5.12)


def _scalable(
    name: str,
    function: Callable[[Array], float],
    n_var: int,
    bound: float,
    *,
    solution: float = 0.0,
    fewest: int = 1,
) -> Problem:
    if isinstance(n_var, bool) or not isinstance(n_var, Integral) or n_var < fewest:
        raise ValueError(f"n_var={n_var!r}: give {name} a whole number, {fewest} or more.")
    return Problem(
        name=name,
        function=function,
        bounds=cube(-bound, bound, n_var),
        optimum=0.0,
        solution=(solution,) * n_var,
    )


def _indices(x: Array) -> Array:
    return np.arange(1.0, len(x) + 1)


def _step(x: Array) -> float:
    return _sphere(np.floor(x + 0.5))


def _sphere(x: Array) -> float:
    return float(x @ x)


def _schwefel(x: Array) -> float:
    return float(418.9829 * len(x) - x @ np.sin(np.sqrt(np.abs(x))))


def _ackley(x: Array) -> float:
    funnel = 20 - 20 * np.exp(-0.2 * np.sqrt(np.mean(x**2)))
    return float(funnel + (np.e - np.exp(np.mean(np.cos(2 * np.pi * x)))))


def _rosenbrock(x: Array) -> float:
    return 100 * _sphere(x[1:] - x[:-1] ** 2) + _sphere(x[:-1] - 1)


def _griewank(x: Array) -> float:
    return float(x @ x / 4000 + (1 - np.prod(np.cos(x / np.sqrt(_indices(x))))))


def _ridge(x: Array) -> float:
    return _sphere(np.cumsum(x))


def _whitley(x: Array) -> float:
    y = 100 * (x[:, None] ** 2 - x) ** 2 + (1 - x) ** 2
    return float(np.sum(y**2 / 4000 - np.cos(y) + 1))


def _mod_double(x: Array) -> float:
    return float(np.cumsum((x - _indices(x)) ** 2).sum())


def _quartic(x: Array) -> float:
    return float(_indices(x) @ x**4)


class _NoisyQuartic:
    def __init__(self, seed: int | None) -> None:
        self.rng = np.random.default_rng(seed)

    def __call__(self, x: Array) -> float:
        return _quartic(x) + self.rng.random()


def _rastrigin(x: Array) -> float:
    return float(np.sum(x**2 + 10 - 10 * np.cos(2 * np.pi * x)))
