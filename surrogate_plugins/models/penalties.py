"""Keeping penalty values such as 1e12 from flattening everything else in a model."""

import numpy as np

from surrogate_plugins.arrays import Floats

_LEAST_PENALTY = 1e6
_JUMP = 1e3
_LARGEST = 1e150  # its square is still finite


def without_penalties(Y: Floats) -> Floats:
    """Return Y with the penalties of each column lowered to just above its ordinary values.

    Penalties start at the first value that is at least 1e6 and a thousand times the size of all
    below it. They keep their order, since a steep function can look the same, and a penalised
    constraint stays violated.
    """
    tamed: Floats = np.clip(Y, -_LARGEST, _LARGEST)
    for j in np.flatnonzero(tamed.max(axis=0, initial=0) >= _LEAST_PENALTY):
        values, rank = np.unique(tamed[:, j], return_inverse=True)
        size = np.maximum.accumulate(np.abs(values))[:-1]
        jumps = (values[1:] >= np.maximum(_LEAST_PENALTY, _JUMP * size)) & (size > 0)
        if jumps.any():
            last = jumps.argmax()
            gap = values[last] - values[0] or size[last]
            count = len(values) - last - 1
            values[-count:] = max(values[last], 0) + gap * (1 + np.arange(count) / count)
            tamed[:, j] = values[rank]
    return tamed
