"""Optimise an external program: a scratch folder per run, workers, a time-out and a journal.

The "solver" is a small script that reads input.txt and writes output.txt. Like a real one, it
fails on some designs and hangs on others. Stop this script at any moment and start it again: it
goes on from the journal. A larger --budget extends a finished run.
"""

import argparse
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize

from surrogate_pymoo import Assisted

SOLVER = """
import sys, time
width, height, wall = map(float, open("input.txt").read().split())
if 2 * wall >= min(width, height):
    sys.exit("cannot mesh: the walls overlap")
if height > 12 * width:
    time.sleep(3600)  # a slender section never converges
inner_width, inner_height = width - 2 * wall, height - 2 * wall
area = width * height - inner_width * inner_height
inertia = (width * height**3 - inner_width * inner_height**3) / 12
open("output.txt", "w").write(f"{area} {5e6 * height / 2 / inertia}")
"""
COMMAND = [sys.executable, "-S", "-c", SOLVER]  # your program and its arguments go here
ALLOWED_STRESS = 160.0  # MPa


class BoxBeam(ElementwiseProblem):
    """The lightest hollow section, in millimetres, that carries a moment of 5 kN m."""

    def __init__(self):
        super().__init__(n_var=3, n_obj=1, n_ieq_constr=1, xl=[10, 20, 2], xu=[100, 200, 25])

    def _evaluate(self, x, out):
        # A folder of its own keeps parallel runs from overwriting each other's files.
        with tempfile.TemporaryDirectory(prefix="box-beam-") as scratch:
            Path(scratch, "input.txt").write_text(" ".join(map(str, x)))
            solver = subprocess.run(COMMAND, cwd=scratch, capture_output=True, text=True)
            if solver.returncode:
                raise RuntimeError(solver.stderr)  # stored in the journal as the cause
            area, stress = map(float, Path(scratch, "output.txt").read_text().split())
        out["F"], out["G"], out["stress"] = area, stress / ALLOWED_STRESS - 1, stress


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budget", type=int, default=60)
    parser.add_argument("--journal", default="external_program.db")
    arguments = parser.parse_args()

    algorithm = Assisted(GA(pop_size=20), workers=4, timeout=3, journal=arguments.journal)
    res = minimize(BoxBeam(), algorithm, ("n_eval", arguments.budget), seed=1)

    if res.X is None:
        print("No best section yet, as none is strong enough: raise --budget.")
    else:
        width, height, wall = res.X
        print(f"best section: {width:.1f} x {height:.1f} x {wall:.2f} mm, {res.F[0]:.0f} mm2")
    for cause, count in Counter(res.journal.cause).most_common():
        print(f"{count:4} {cause or 'ok'}")


if __name__ == "__main__":
    main()
