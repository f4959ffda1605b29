"""Other people's models as objectives. Their optima are unknown, so errors are to a bound."""

import warnings
from collections.abc import Sequence
from math import comb
from typing import Any

import numpy as np

from benchmarks.case import Array, Case, Variable, box

PROBLEMS = ["airfoil", "classifier"]

# Ten gradient searches (SLSQP) from random starts found at most 213.91, with NeuralFoil 0.3.3.
LIFT_TO_DRAG_BOUND = 214.0


def _airfoil() -> Case:
    """Most lift for the drag at Re 1e6, by NeuralFoil: 16 shape weights and the angle of attack.

    The section is at least 12% thick, and NeuralFoil must trust its own answer.
    """
    import neuralfoil

    chord = np.linspace(0, 1, 101)[:, None]
    order = np.arange(8)
    bernstein = [comb(7, i) for i in range(8)] * chord**order * (1 - chord) ** (7 - order)
    shapes = np.sqrt(chord) * (1 - chord) * bernstein

    def function(x: Array) -> list[float]:
        camber, thickness, alpha = x[:8], x[8:16], x[16]
        section = {
            "upper_weights": camber + thickness / 2,
            "lower_weights": camber - thickness / 2,
            "leading_edge_weight": 0.0,
            "TE_thickness": 0.0,
        }
        aero = neuralfoil.get_aero_from_kulfan_parameters(section, alpha, 1e6, model_size="large")
        return [
            -aero["CL"][0] / aero["CD"][0],
            0.12 - (shapes @ thickness).max(),
            0.9 - aero["analysis_confidence"][0],
        ]

    variables = box(-0.05, 0.3, 8) + box(0.1, 0.5, 8) + box(0, 10, 1)
    bound = LIFT_TO_DRAG_BOUND
    return Case(variables, function, 150, n_constraints=2, optimum=-bound, scale=bound)


def _classifier() -> Case:
    """The share of held-out digits that a PCA and a support vector machine get wrong.

    The bound is no mistake at all. The data is scikit-learn's copy of the UCI optical digits.
    """
    from sklearn.datasets import load_digits
    from sklearn.decomposition import PCA
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.model_selection import train_test_split
    from sklearn.svm import SVC

    images, labels = load_digits(return_X_y=True)
    train, test, train_labels, test_labels = train_test_split(
        images / 16, labels, train_size=200, test_size=800, random_state=0, stratify=labels
    )

    def function(x: Sequence[Any]) -> float:
        kernel, whiten, components, degree, log_c, log_gamma, offset = x
        pca = PCA(int(components), whiten=bool(whiten), svd_solver="full")
        machine = SVC(
            kernel=str(kernel),
            degree=int(degree),
            C=10**log_c,
            gamma=10**log_gamma,
            coef0=offset,
            max_iter=10_000,
        )
        # Bad settings hit the iteration limit; their error rate already says so.
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            machine.fit(pca.fit_transform(train), train_labels)
        return float(np.mean(machine.predict(pca.transform(test)) != test_labels))

    variables = [
        Variable("choice", options=("linear", "poly", "rbf", "sigmoid")),
        Variable("binary"),
        Variable("integer", 2, 50),
        Variable("integer", 2, 5),
        *box([-2, -4, -1], [3, 1, 2]),
    ]
    return Case(variables, function, 100)


def make(problem: str, seed: int) -> Case:
    """Build one case. The seed changes only the solver."""
    return {"airfoil": _airfoil, "classifier": _classifier}[problem]()
