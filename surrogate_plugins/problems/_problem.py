"""The `Problem` type and its translation."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Bounds = tuple[tuple[float, ...], tuple[float, ...]]


def cube(low: float, up: float, n_var: int) -> Bounds:
    """Return the same bounds for every variable."""
    return (float(low),) * n_var, (float(up),) * n_var


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    """A picklable single-objective problem; ``problem(x)`` returns ``(f, g1, ..., gk)``.

    Attributes
    ----------
    name : str
        The name of the factory that made it.
    function : callable
        Maps a float array to the objective, or to the objective and the constraints.
    bounds : tuple
        ``(low, up)``, each a tuple of `n_var` floats, as DEAP's bounded operators take them.
    optimum : float
        The best known objective value.
    solution : tuple of float
        A design that reaches `optimum`, up to rounding.
    n_constraints : int
        How many values follow the objective. A design is feasible when all are <= 0.
    weights : tuple of float
        DEAP's fitness weights: ``(-1.0,)`` to minimise, ``(1.0,)`` to maximise.
    confined : bool
        Whether the function is undefined outside `bounds`, or beats `optimum` there.
    """

    name: str
    function: Callable[[Array], ArrayLike] = field(repr=False)
    bounds: Bounds = field(repr=False)
    optimum: float
    solution: tuple[float, ...] = field(repr=False)
    n_constraints: int = 0
    weights: tuple[float] = (-1.0,)
    confined: bool = field(default=False, repr=False)

    @property
    def n_var(self) -> int:
        """The number of variables."""
        return len(self.bounds[0])

    def __call__(self, x: ArrayLike) -> tuple[float, ...]:
        """Return the objective of design `x`, followed by its constraint values."""
        values = np.asarray(self.function(self._design(x)), dtype=float)
        return tuple(values.ravel().tolist())

    def shifted(self, seed: int) -> "Problem":
        """Return this problem translated so that its optimum lies at a random point.

        The point is uniform in the central 80% of each range. The bounds and `optimum` stay.
        Where the translation uncovers ground outside the box of a `confined` problem, the value
        is that of the nearest point of the box, worsened in proportion to the distance.

        Parameters
        ----------
        seed : int
            Chooses the point.
        """
        low, up = np.array(self.bounds)
        # Not the stream of a host with the same seed, whose first design would land on the optimum.
        rng = np.random.default_rng(seed + 1000)
        target = low + (up - low) * rng.uniform(0.1, 0.9, self.n_var)
        return Problem(
            name=f"{self.name}_shifted_{seed}",
            function=_Translated(copy.deepcopy(self), target),
            bounds=self.bounds,
            optimum=self.optimum,
            solution=tuple(target.tolist()),
            n_constraints=self.n_constraints,
            weights=self.weights,
        )

    def _design(self, x: ArrayLike) -> Array:
        design = np.asarray(x, dtype=float)
        if design.shape != (self.n_var,):
            raise ValueError(
                f"x has shape {design.shape}; give {self.name} one design of {self.n_var} numbers."
            )
        return design


class _Translated:
    """The function of `original`, with its solution moved to `target`."""

    def __init__(self, original: Problem, target: Array) -> None:
        self.original = original
        self.target = target
        self.solution = np.array(original.solution)
        self.low, self.up = np.array(original.bounds)

    def __call__(self, x: Array) -> ArrayLike:
        original = self.original
        z = x - self.target + self.solution
        if not original.confined:
            return original.function(z)
        inside = np.clip(z, self.low, self.up)
        distance = np.sum(np.abs(z - inside) / (self.up - self.low))
        values = np.array(original.function(inside), dtype=float, ndmin=1)
        values[0] -= original.weights[0] * max(abs(values[0]), abs(original.optimum)) * distance
        return values
