"""Several objectives, with the best designs off the bounds and off the centre of the box."""

from collections.abc import Callable

import numpy as np
from pymoo.util.ref_dirs import get_reference_directions

from benchmarks.case import Array, Case, box
from benchmarks.suites.functions import instance_rng, rotation


def _case(function: Callable[[Array], Array], best_designs: Array) -> Case:
    front = np.array([function(x) for x in best_designs])
    variables = box(0, 1, best_designs.shape[1])
    return Case(
        variables, function, 200, n_objectives=front.shape[1], front=front, solution=best_designs
    )


def _bowls(seed: int, n: int, n_objectives: int, condition: float, partitions: int) -> Case:
    """Bowls of one shape around several anchors: the best designs are the anchors' convex hull."""
    rng = instance_rng(seed)
    middle = 0.5 + rng.choice([-0.2, 0.2], n)
    anchors = middle + rng.uniform(-0.2, 0.2, (n_objectives, n))
    shape = rotation(n, rng) * np.geomspace(1, np.sqrt(condition), n)
    weights = get_reference_directions("das-dennis", n_objectives, n_partitions=partitions)
    return _case(lambda x: (((x - anchors) @ shape) ** 2).sum(axis=1), weights @ anchors)


def _position(x: Array) -> tuple[Array, float]:
    """Map 0.15..0.75 to a place on the front, 0..1, and charge for going beyond."""
    stretched = (x - 0.15) / 0.6
    place = np.clip(stretched, 0, 1)
    return place, float(np.sum((stretched - place) ** 2))


def _curved_zdt1(seed: int) -> Case:
    """ZDT1's front, reached along a curve that winds through eight variables."""
    rng = instance_rng(seed)
    middle, phase = 0.5 + rng.choice([-0.2, 0.2], 7), rng.uniform(0, 2 * np.pi, 7)

    def curve(t: float) -> Array:
        return np.asarray(middle + 0.15 * np.sin(np.pi * t + phase))

    def function(x: Array) -> Array:
        (t,), beyond = _position(x[:1])
        distance = beyond + 2 * np.sum((x[1:] - curve(t)) ** 2)
        return np.array([t + distance, 1 - np.sqrt(t) + distance])

    places = np.linspace(0, 1, 100)
    return _case(function, np.array([[0.15 + 0.6 * t, *curve(t)] for t in places]))


def _shifted_dtlz2(seed: int) -> Case:
    """DTLZ2's concave front, with a rotated distance to a point off the centre."""
    rng = instance_rng(seed)
    best = 0.5 + rng.choice([-1, 1], 6) * rng.uniform(0.1, 0.35, 6)
    shape = rotation(6, rng) * np.geomspace(1, 3, 6)

    def function(x: Array) -> Array:
        place, beyond = _position(x[:2])
        cos, sin = np.cos(place * np.pi / 2), np.sin(place * np.pi / 2)
        radius = 1 + beyond + np.sum(((x[2:] - best) @ shape) ** 2)
        return np.asarray(radius * np.array([cos[0] * cos[1], cos[0] * sin[1], sin[0]]))

    a, b, c = get_reference_directions("das-dennis", 3, n_partitions=15).T
    places = np.c_[np.arctan2(c, np.hypot(a, b)), np.arctan2(b, a)] * 2 / np.pi
    return _case(function, np.c_[0.15 + 0.6 * places, np.tile(best, (len(places), 1))])


PROBLEMS: dict[str, Callable[[int], Case]] = {
    "two-ellipsoids": lambda seed: _bowls(seed, 10, 2, condition=100, partitions=99),
    "curved-zdt1": _curved_zdt1,
    "shifted-dtlz2": _shifted_dtlz2,
    "five-spheres": lambda seed: _bowls(seed, 8, 5, condition=1, partitions=6),
}


def make(problem: str, seed: int) -> Case:
    """Build one case."""
    return PROBLEMS[problem](seed)
