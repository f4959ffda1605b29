"""The truss dome: least volume under 24 stress limits and a displacement limit."""

from benchmarks.case import Case, box

PROBLEMS = ["dome"]


def make(problem: str, seed: int) -> Case:
    """Build one case."""
    # Imported late: listing the suites must work in the peers' environments too.
    from surrogate_plugins import problems

    dome = problems.truss_dome()
    best = float(dome.optimum)
    return Case(
        box(*dome.bounds), dome, 500, n_constraints=dome.n_constraints, optimum=best, scale=best
    )
