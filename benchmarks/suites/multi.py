"""Standard problems with two or three objectives, and pymoo's reference fronts for them."""

from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions

from benchmarks.case import Case
from benchmarks.suites.from_pymoo import pymoo_case

PROBLEMS = ["zdt1", "zdt2", "zdt3", "zdt6", "dtlz2", "bnh", "srn"]


def make(problem: str, seed: int) -> Case:
    """Build one case."""
    if problem == "dtlz2":
        dtlz2 = get_problem(problem, n_var=10, n_obj=3)
        directions = get_reference_directions("das-dennis", 3, n_partitions=15)
        return pymoo_case(dtlz2, 200, dtlz2.pareto_front(directions))
    source = get_problem(problem, n_var=10) if problem.startswith("zdt") else get_problem(problem)
    return pymoo_case(source, 200, source.pareto_front())
