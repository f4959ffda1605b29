"""Tune a digit classifier over mixed variables, with a plain GA and with an assisted one."""

import argparse

from pymoo.core.mixed import MixedVariableGA
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.optimize import minimize
from sklearn.datasets import load_digits
from sklearn.decomposition import PCA
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from surrogate_pymoo import Assisted


class Tuning(ElementwiseProblem):
    """The validation error of a PCA followed by a support vector machine."""

    def __init__(self):
        variables = {
            "kernel": Choice(options=["linear", "poly", "rbf", "sigmoid"]),
            "whiten": Binary(),
            "components": Integer(bounds=(2, 50)),
            "degree": Integer(bounds=(2, 5)),
            "log_c": Real(bounds=(-2, 3)),
            "log_gamma": Real(bounds=(-4, 1)),
            "offset": Real(bounds=(-1, 2)),
        }
        super().__init__(vars=variables)
        images, labels = load_digits(return_X_y=True)
        self.split = train_test_split(
            images / 16, labels, train_size=200, test_size=800, random_state=0, stratify=labels
        )

    def _evaluate(self, x, out, *args, **kwargs):
        train, validation, train_labels, validation_labels = self.split
        model = make_pipeline(
            PCA(x["components"], whiten=x["whiten"], svd_solver="full"),
            SVC(
                kernel=x["kernel"],
                degree=x["degree"],
                C=10 ** x["log_c"],
                gamma=10 ** x["log_gamma"],
                coef0=x["offset"],
            ),
        )
        out["F"] = 1 - model.fit(train, train_labels).score(validation, validation_labels)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budget", type=int, default=100, help="models trained in each search")
    budget = parser.parse_args().budget

    searches = {
        "plain": MixedVariableGA(pop_size=20),
        "assisted": Assisted(MixedVariableGA(pop_size=20)),
    }
    for name, algorithm in searches.items():
        res = minimize(Tuning(), algorithm, ("n_eval", budget), seed=1)
        print(f"{name:>8}, {res.algorithm.evaluator.n_eval} models: {res.F[0]:.2%} wrong, with")
        for key, value in res.X.items():
            print(f"{key:>20} = {round(value, 2) if isinstance(value, float) else value}")


if __name__ == "__main__":
    main()
