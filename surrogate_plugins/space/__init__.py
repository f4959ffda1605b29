"""Variables, bounds and the unit box."""

from surrogate_plugins.space.declare import (
    SpaceSpec,
    check_bounds,
    check_space,
    describe,
    space_from_bounds,
    space_from_description,
    space_from_spec,
)
from surrogate_plugins.space.space import Space
from surrogate_plugins.space.variables import Binary, Choice, Integer, Opaque, Permutation, Real

__all__ = [
    "Binary",
    "Choice",
    "Integer",
    "Opaque",
    "Permutation",
    "Real",
    "Space",
    "SpaceSpec",
    "check_bounds",
    "check_space",
    "describe",
    "space_from_bounds",
    "space_from_description",
    "space_from_spec",
]
