"""SciPy's COBYQA in the unit box, restarted from random points."""

import numpy as np
from scipy.optimize import Bounds, NonlinearConstraint, minimize

from benchmarks.case import Array, Case

# COBYQA nears an active constraint from outside, and without a margin often ends just infeasible.
MARGIN = 1e-7


def solve(case: Case, seed: int) -> None:
    """Restart until the harness stops it."""
    rng = np.random.default_rng(seed)
    low, up = case.bounds
    seen: dict[bytes, list[Array]] = {}

    # SciPy asks for the objective and the constraints apart, and asks for the constraints of
    # old points again with other rounding errors. A design is paid for once.
    def outputs(u: Array) -> list[Array]:
        key = np.rint(u * 1e13).astype(np.int64).tobytes()
        if key not in seen:
            seen[key] = case.split(case(low + np.clip(u, 0, 1) * (up - low)))
        return seen[key]

    constraints = []
    if case.n_constraints:
        constraints.append(NonlinearConstraint(lambda u: outputs(u)[1], -np.inf, -MARGIN))
    if case.n_equalities:
        constraints.append(NonlinearConstraint(lambda u: outputs(u)[2], 0, 0))
    while True:
        minimize(
            lambda u: outputs(u)[0][0],
            rng.random(case.n),
            method="COBYQA",
            bounds=Bounds(np.zeros(case.n), np.ones(case.n)),
            constraints=constraints,
            options={"initial_tr_radius": 0.2, "final_tr_radius": 1e-8},
        )
