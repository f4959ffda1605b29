"""Shape an airfoil for the most lift per drag, with a plain GA and with an assisted one.

NeuralFoil (``pip install neuralfoil``) stands in for a slow flow solver.
"""

import argparse

import aerosandbox as asb
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize

from surrogate_pymoo import Assisted


class Airfoil(ElementwiseProblem):
    """Eight weights for the camber line, eight for the thickness, and the angle of attack."""

    def __init__(self):
        low, up = [-0.05] * 8 + [0.1] * 8 + [0], [0.3] * 8 + [0.5] * 8 + [10]
        super().__init__(n_var=17, n_ieq_constr=2, xl=low, xu=up)

    def _evaluate(self, x, out, *args, **kwargs):
        camber, thickness, alpha = x[:8], x[8:16], x[16]
        section = asb.KulfanAirfoil(
            upper_weights=camber + thickness / 2, lower_weights=camber - thickness / 2
        )
        aero = section.get_aero_from_neuralfoil(alpha=alpha, Re=1e6)
        out["F"] = -aero["CL"].item() / aero["CD"].item()
        # At least 12% thick, and only shapes on which NeuralFoil trusts itself.
        out["G"] = [0.12 - section.max_thickness(), 0.9 - aero["analysis_confidence"].item()]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budget", type=int, default=160, help="evaluations for each search")
    budget = parser.parse_args().budget

    for name, algorithm in [("plain", GA(pop_size=20)), ("assisted", Assisted(GA(pop_size=20)))]:
        res = minimize(Airfoil(), algorithm, ("n_eval", budget), seed=1)
        print(f"{name:>8}, {res.algorithm.evaluator.n_eval} evaluations: ", end="")
        if res.X is None:
            print("no feasible airfoil")
        else:
            print(f"L/D {-res.F[0]:.1f} at {res.X[16]:.1f} degrees, {0.12 - res.G[0]:.1%} thick")


if __name__ == "__main__":
    main()
