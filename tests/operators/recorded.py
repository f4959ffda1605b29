"""A pymoo problem that records what it evaluates."""

import numpy as np
from pymoo.core.problem import Problem


def bowl(X):
    return np.sum((X - 1.3) ** 2, axis=1)


class Recorded(Problem):
    def __init__(self, f=bowl, g=None, n_var=3, xl=-5, xu=5, **kwargs):
        super().__init__(n_var=n_var, n_ieq_constr=int(g is not None), xl=xl, xu=xu, **kwargs)
        self.f, self.g, self.seen = f, g, []

    def _evaluate(self, X, out, *args, **kwargs):
        self.seen.extend(X)
        out["F"] = self.f(X)
        if self.g:
            out["G"] = self.g(X)
