"""pycma's CMA-ES with a linear-quadratic surrogate, in the unit box."""

import cma
import numpy as np

from benchmarks.case import Case


def solve(case: Case, seed: int) -> None:
    """Run with restarts until the harness stops it."""
    rng = np.random.default_rng(seed)
    low, up = case.bounds
    cma.fmin_lq_surr2(
        lambda u: float(case(low + np.clip(u, 0, 1) * (up - low))[0]),
        lambda: rng.uniform(0.1, 0.9, case.n),
        0.2,
        {"bounds": [0, 1], "seed": seed, "verbose": -9},
        restarts=9,
    )
