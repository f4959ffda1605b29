"""The kinds of script that pymoo's users write, with the one line changed."""

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.brkga import BRKGA
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import BGA, GA
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core.callback import Callback
from pymoo.core.crossover import Crossover
from pymoo.core.duplicate import ElementwiseDuplicateElimination
from pymoo.core.mutation import Mutation
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.optimize import minimize
from pymoo.problems.functional import FunctionalProblem
from pymoo.util.display.column import Column
from pymoo.util.display.output import Output

from surrogate_plugins import Opaque, SurrogateWarning
from surrogate_pymoo import Assisted
from tests.pymoo_adapter.hosts import Recorded, assert_true_result, bowl, box


def run(problem, host, budget=24, *, options=None, **keywords):
    res = minimize(
        problem, Assisted(host, **(options or {})), ("n_eval", budget), seed=1, **keywords
    )
    assert len(res.journal) == budget
    return res


class RandomWords(Sampling):
    def _do(self, problem, n_samples, random_state=None, **kwargs):
        words = ["".join(random_state.choice(list("abc"), 6)) for _ in range(n_samples)]
        return np.array(words, dtype=object)[:, None]


class SwapEndings(Crossover):
    def __init__(self):
        super().__init__(2, 2)

    def _do(self, problem, X, **kwargs):
        children = X.copy()
        for k, (a, b) in enumerate(X[:, :, 0].T):
            children[:, k, 0] = a[:3] + b[3:], b[:3] + a[3:]
        return children


class AppendLetter(Mutation):
    def _do(self, problem, X, random_state=None, **kwargs):
        return np.array([[word + random_state.choice(list("abc"))] for (word,) in X], dtype=object)


class SameGenes(ElementwiseDuplicateElimination):
    def is_equal(self, a, b):
        return np.array_equal(a.X, b.X)


def test_words_get_the_budget_and_the_journal(tmp_path):
    def search(budget, **options):
        problem = Recorded(lambda x: [-x[0].count("a"), len(x[0])], n_var=1, n_obj=2)
        host = NSGA2(8, RandomWords(), crossover=SwapEndings(), mutation=AppendLetter())
        host.initialization.eliminate_duplicates = host.mating.eliminate_duplicates = SameGenes()
        options["journal"] = tmp_path / "run.db"
        return problem, run(problem, host, budget, options=options)

    with pytest.warns(SurrogateWarning, match=r"unaided.*space=Opaque\(\)"):
        problem, res = search(20)
    assert_true_result(problem, res)
    problem, res = search(30, space=Opaque())
    assert len(problem.calls) == 10
    assert res.F.tolist() == [[-word.count("a"), len(word)] for (word,) in res.X]


def test_knapsack_with_a_random_repair():
    weights, profits = np.arange(1, 16), np.arange(15) % 4 + 1

    class DropItems(Repair):
        def _do(self, problem, X, random_state=None, **kwargs):
            for packed in X:
                while weights @ packed > 30:
                    packed[random_state.choice(np.flatnonzero(packed))] = False
            return X

    problem = box(lambda x: -profits[x].sum(), n_var=15, xl=0, xu=1, vtype=bool)
    assert_true_result(problem, run(problem, BGA(pop_size=8, repair=DropItems())))
    assert max(weights @ x for x in problem.calls) <= 30


def test_travelling_salesman_who_starts_at_home():
    towns = np.random.default_rng(1).random((9, 2))

    class HomeFirst(Repair):
        def _do(self, problem, X, **kwargs):
            return np.array([np.roll(tour, -tour.argmin()) for tour in X])

    def length(tour):
        return np.linalg.norm(towns[tour] - towns[np.roll(tour, 1)], axis=1).sum()

    problem = box(length, n_var=9, xl=0, xu=9, vtype=int)
    operators = {"crossover": OrderCrossover(), "mutation": InversionMutation()}
    host = GA(8, PermutationRandomSampling(), repair=HomeFirst(), **operators)
    assert_true_result(problem, run(problem, host))
    assert all(tour[0] == 0 and sorted(tour) == list(range(9)) for tour in problem.calls)


class ThreeItems(Sampling):
    def _do(self, problem, n_samples, random_state=None, **kwargs):
        return np.array([random_state.permutation(problem.n_var) < 3 for _ in range(n_samples)])


class PoolItems(Crossover):
    def __init__(self):
        super().__init__(2, 1)

    def _do(self, problem, X, random_state=None, **kwargs):
        keys = X.any(axis=0) + random_state.random(X.shape[1:])
        return (keys >= np.sort(keys, axis=1)[:, [-3]])[None]


class ShiftItems(Mutation):
    def _do(self, problem, X, **kwargs):
        return np.roll(X, 1, axis=1)


def test_a_subset_size_that_only_the_operators_keep_is_kept():
    problem = Recorded(lambda x: np.flatnonzero(x).sum(), n_var=20)
    host = GA(8, ThreeItems(), crossover=PoolItems(), mutation=ShiftItems())
    assert_true_result(problem, run(problem, host))
    assert {x.sum() for x in problem.calls} == {3}


def test_an_initial_subset_of_another_size_is_refused_for_that():
    problem = Recorded(lambda x: np.flatnonzero(x).sum(), n_var=20)
    host = GA(8, ThreeItems(), crossover=PoolItems(), mutation=ShiftItems())
    with pytest.raises(ValueError, match="subset of another size"):
        run(problem, host, options={"initial": [np.arange(20) < 5]})
    assert not problem.calls


def test_random_keys_with_a_decoded_phenotype():
    def decode(x):
        order = x.argsort()
        return {"F": np.abs(order - np.arange(4)).sum(), "order": order, "key": hash(tuple(order))}

    class SameOrder(ElementwiseDuplicateElimination):
        def is_equal(self, a, b):
            return a.get("key") == b.get("key")

    host = BRKGA(n_elites=3, n_offsprings=6, n_mutants=2, eliminate_duplicates=SameOrder())
    res = run(box(decode, n_var=4, xl=0), host)
    np.testing.assert_array_equal(res.opt.get("order")[0], res.X.argsort())


def test_callback_object_and_custom_output(capsys):
    class Best(Callback):
        def notify(self, algorithm):
            self.data.setdefault("best", []).append(algorithm.pop.get("F").min())

    class Spread(Output):
        def __init__(self):
            super().__init__()
            self.columns += [Column("spread", func=lambda algorithm: algorithm.pop.get("X").std())]

    res = run(box(), GA(pop_size=8), callback=Best(), output=Spread(), verbose=True)
    assert res.algorithm.callback.data["best"] == [res.journal.F[:n].min() for n in (8, 16, 24)]
    printed = capsys.readouterr().out.splitlines()
    assert "spread" in printed[1]
    assert len(printed) == 3 + 3


def constrained():
    return FunctionalProblem(2, bowl, constr_ieq=[lambda x: 0.5 - x[0]], xl=-1, xu=1)


def test_constraints_as_an_objective():
    res = run(ConstraintsAsObjective(constrained()), NSGA2(pop_size=8))
    assert res.F.tolist() == [[max(0.5 - x[0], 0), bowl(x)] for x in res.X]


@pytest.mark.parametrize("host", [GA, DE])
def test_adaptive_epsilon_constraint_handling(host):
    res = run(constrained(), AdaptiveEpsilonConstraintHandling(host(pop_size=8)))
    assert res.X[0] >= 0.5
    assert res.F[0] == bowl(res.X)
    assert res.algorithm.adapted_config["cv_eps"] == 0
