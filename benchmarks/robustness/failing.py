"""`Auto` on a bowl when 30% of the box fails: what it spends there, and how near it gets.

Each region is where a signed distance, its depth, is positive, so the best value that can be
reached is known exactly. The bowl's bottom is clear of the region, on its edge, or inside it; in
the last case the best design is on the edge, and every step downhill from it fails.
"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product

import numpy as np

from benchmarks.robustness.runs import assisted, plain

SHARE = 0.3
SHAPES = ("slab", "slanted half", "ball", "corners", "four islands")
DEPTHS = {"clear": -0.1, "on the edge": 0.0, "inside": 0.1}
PENALTY = 1e6  # what the plain GA is told for a failure
FLOOR = 1e-12


def distance_function(shape, n, rng):
    if shape in ("slab", "slanted half"):
        normal = np.eye(n)[rng.integers(n)] if shape == "slab" else rng.normal(size=n)
        return lambda X: X @ normal / np.linalg.norm(normal)
    centres = rng.uniform(0.1, 0.9, (4, n)) if "islands" in shape else rng.uniform(0.3, 0.7, (1, n))
    sign = 1 if shape == "corners" else -1
    return lambda X: sign * np.linalg.norm(X[..., None, :] - centres, axis=-1).min(axis=-1)


def make_problem(shape, bottom_depth, n, seed):
    """Return the depth function and the bowl's bottom."""
    rng = np.random.default_rng([seed, SHAPES.index(shape)])
    distance, sample = distance_function(shape, n, rng), rng.random((100_000, n))
    edge = np.quantile(distance(sample), 1 - SHARE)

    def depth(X):
        return distance(X) - edge

    steps = 1e-6 * np.eye(n)
    for start in sample:
        inward = depth(start + steps) - depth(start - steps)
        inward /= np.linalg.norm(inward)
        on_edge = start - depth(start) * inward
        bottom = on_edge + bottom_depth * inward
        exact = abs(depth(on_edge)) < 1e-9 and abs(depth(bottom) - bottom_depth) < 1e-9
        if exact and (np.abs([on_edge - 0.5, bottom - 0.5]) < 0.48).all():
            return depth, bottom
    raise ValueError(f"No room for a bottom at depth {bottom_depth} of {shape}.")


def run_case(n, budget, case):
    """Return Auto's share of failures after its design, its log error, and the plain GA's."""
    shape, place, seed = case
    depth, bottom = make_problem(shape, DEPTHS[place], n, seed)
    least, seen = max(DEPTHS[place], 0) ** 2, []

    def bowl(failure, x):
        seen.append(failure if depth(x) > 0 else float(((x - bottom) ** 2).sum()))
        return seen[-1]

    def error():
        return np.log10(max(np.nanmin(seen[:budget]) - least, FLOOR))

    journal = assisted(partial(bowl, np.nan), n, budget, seed)
    share, ours = np.mean(journal.status[journal.source != "design"] != "ok"), error()
    seen.clear()
    plain(partial(bowl, PENALTY), n, budget, seed)
    return share, ours, error()


def main(seeds, n, budget, jobs):
    cases = list(product(SHAPES, DEPTHS, range(1, seeds + 1)))
    with ProcessPoolExecutor(jobs) as pool:
        results = list(pool.map(partial(run_case, n, budget), cases))
    table = np.reshape(results, (len(SHAPES), len(DEPTHS), seeds, 3))
    print(f"{n} variables, {budget} evaluations, {seeds} seeds. Each cell: the mean share failed")
    print("after the initial design; the median log10 error of Auto (of the plain GA).\n")
    print(f"| Region | {' | '.join(f'Bottom {place}' for place in DEPTHS)} |\n|---|---|---|---|")
    for name, row in (*zip(SHAPES, table, strict=True), ("all", np.concatenate(table, axis=1))):
        cells = [
            f"{runs[:, 0].mean():.0%}; {np.median(runs[:, 1]):.1f} ({np.median(runs[:, 2]):.1f})"
            for runs in row
        ]
        print(f"| {name} | {' | '.join(cells)} |")
