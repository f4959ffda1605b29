"""Credibility sharing on the paper's three functions: 200 generations of 100 candidates."""

import numpy as np

from benchmarks.papers.assisted import error_after, median_error, run_deap, run_pymoo
from benchmarks.papers.runs import run_all, table
from surrogate_plugins import CredibilitySharing, problems

GENERATIONS, CANDIDATES = 200, 100
TARGET = 1e-6
EARLY = 500
HOSTS = {"pymoo": "pymoo's GA, 50 parents", "deap": "DEAP's eaSimple"}
METHODS = {"plain": None, "paper": CredibilitySharing.paper(), "default": CredibilitySharing()}
# Mean error and mean true evaluations.
PUBLISHED = {
    "goldstein_price": (1.5e-10, 7168),
    "six_hump_camel": (3.9e-8, 7561),
    "foxholes": (0.25, 7212),
}


def run(name, variant, host, seed):
    problem, method = getattr(problems, name)(), METHODS[variant]
    if host == "deap":
        return run_deap(problem, method, seed, pop_size=CANDIDATES, generations=GENERATIONS)
    termination = ("n_gen", GENERATIONS)
    return run_pymoo(problem, method, termination, seed, pop_size=50, n_offsprings=CANDIDATES)


def cases(seeds, host):
    return [(name, v, host, seed) for seed in range(seeds) for v in METHODS for name in PUBLISHED]


def main(seeds, jobs):
    for host, title in HOSTS.items():
        results = run_all("credibility", run, cases(seeds, host), jobs)
        rows = []
        for name, (error, calls) in PUBLISHED.items():
            rows.append([name, "published (means)", calls, f"{error:.1e}", "", "", ""])
            plain = [results[name, "plain", host, seed] for seed in range(seeds)]
            for variant in METHODS:
                runs = [results[name, variant, host, seed] for seed in range(seeds)]
                rows.append(["", variant, *_cells(runs, plain)])
        print(f"Medians in {title}.\n")
        header = ["Function", "Setting", "True calls", "Error", f"Runs within {TARGET:.0e}"]
        print(table([*header, "Plain, as many calls", f"Error at {EARLY} calls"], rows))


def _cells(runs, plain):
    equal = [error_after(p, r["calls"]) for p, r in zip(plain, runs, strict=True)]
    return [
        round(np.median([result["calls"] for result in runs])),
        f"{median_error(runs):.1e}",
        sum(error_after(result) <= TARGET for result in runs),
        f"{np.median(equal):.1e}",
        f"{median_error(runs, EARLY):.1e}",
    ]
