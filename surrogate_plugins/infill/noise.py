"""Choosing a design to trust when evaluations are noisy."""

from surrogate_plugins.history import History


def recommended_row(history: History) -> int | None:
    front = history.front()
    return int(front[0]) if len(front) else None
