"""Writing a generation's answers into the loop's individuals."""

from typing import Any

import numpy as np

from surrogate_deap._fitness import FAILED, Anchors, costs, fitness_values, mark
from surrogate_deap._genes import Genes
from surrogate_plugins.arrays import Floats
from surrogate_plugins.history import History, design_key
from surrogate_plugins.search import Answer
from surrogate_plugins.search.answers import with_untold_best


class Slots:
    """Remembers what the loop was told, so that no prediction ever looks like its best."""

    def __init__(self, history: History, genes: Genes) -> None:
        self._history = history
        self._genes = genes
        self._anchors = Anchors(history.layout.n_objectives)
        self._predicted: set[bytes] = set()

    def fill(
        self, individuals: list[Any], X: Floats, answers: list[Answer]
    ) -> list[tuple[float, ...]]:
        """Give each individual, which holds its row of X, its answer's genes; return the values."""
        layout = self._history.layout
        if not len(self._anchors) and all(answer.predicted for answer in answers):
            # Even a host that takes no foreign point needs one true value to lead its hall.
            answers = with_untold_best(self._history, answers, set())
        cost = costs(layout, np.array([answer.y for answer in answers]))
        predicted = np.array([answer.predicted for answer in answers])
        true = np.array([answer.row is not None for answer in answers])
        for i, (individual, answer) in enumerate(zip(individuals, answers, strict=True)):
            changed = not np.array_equal(X[i], answer.x) or not self._genes.space.opaque
            if changed and not self._genes.write(individual, answer.x):
                cost[i], true[i] = FAILED, False
            mark(individual, predicted=answer.predicted)
        keys = [design_key(answer.x) for answer in answers]
        self._predicted.update(key for key, guess in zip(keys, predicted, strict=True) if guess)
        # A hall that holds a design's prediction refuses its true value, which so guards nothing.
        self._anchors.add(cost[true & [key not in self._predicted for key in keys]])
        cost[predicted] = self._anchors.behind(cost[predicted])
        return [fitness_values(layout, row) for row in cost]
