"""Building a space from `bounds=`, from `space=` or from its stored description."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from surrogate_plugins.arrays import Floats
from surrogate_plugins.space.labels import label
from surrogate_plugins.space.space import Space
from surrogate_plugins.space.variables import (
    Binary,
    Choice,
    Integer,
    Opaque,
    Permutation,
    Real,
    Variable,
)

SpaceSpec = Variable | Sequence[Variable] | Mapping[str, Variable]

_KINDS = {kind.__name__: kind for kind in (Real, Integer, Binary, Choice, Permutation, Opaque)}


def check_bounds(bounds: Any, *, name: str = "bounds") -> tuple[Floats, Floats]:
    """Return (low, up) as arrays of one shape: scalars, or one entry per variable."""
    form = "give a lower and an upper bound, each a number or one number per variable"
    try:
        low, up = (np.array(side, dtype=float) for side in bounds)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a pair (low, up), not {bounds!r}: {form}.") from error
    if low.ndim > 1 or up.ndim > 1 or low.size == 0 or up.size == 0:
        raise ValueError(f"{name} must be a pair (low, up), not {bounds!r}: {form}.")
    if low.ndim and up.ndim and low.size != up.size:
        raise ValueError(
            f"{name} has {low.size} lower and {up.size} upper bounds: give both the same length."
        )
    low, up = np.broadcast_arrays(low, up)
    if (bad := np.flatnonzero(~(np.isfinite(low) & np.isfinite(up)))).size:
        raise ValueError(
            f"{name} is missing or infinite for variable {bad[0]}: "
            "give finite bounds that enclose the designs of interest."
        )
    if (bad := np.flatnonzero(low > up)).size:
        raise ValueError(
            f"{name} is crossed for variable {bad[0]} ({low.flat[bad[0]]:g} > "
            f"{up.flat[bad[0]]:g}): give all lower bounds first, then all upper bounds."
        )
    return low, up


def space_from_bounds(
    bounds: Any, n_genes: int | None = None, *, integer: bool = False, name: str = "bounds"
) -> Space:
    """Return a space of reals or integers. Scalar bounds need `n_genes`."""
    low, up = check_bounds(bounds, name=name)
    if n_genes is not None and low.ndim and low.size != n_genes:
        raise ValueError(
            f"{name} has length {low.size} but a design has {n_genes} variables: "
            "give one bound per variable, or a single number for all."
        )
    shape = n_genes or low.size
    pairs = zip(np.broadcast_to(low, shape), np.broadcast_to(up, shape), strict=True)
    if integer:
        return Space([Integer(np.ceil(a), np.floor(b)) for a, b in pairs])
    return Space([Real(a, b) for a, b in pairs])


def check_space(spec: object) -> list[Variable]:
    """Return the variables in `spec`, refusing whatever is not a valid `space=`."""
    given = list(spec.values()) if isinstance(spec, Mapping) else spec
    variables: list[Any] = list(given) if isinstance(given, list | tuple) else [given]
    if not variables:
        raise ValueError("space is empty: list at least one variable, such as Real(0, 1).")
    for variable in variables:
        if not isinstance(variable, Variable):
            raise TypeError(
                f"space holds {variable!r}: use instances of surrogate_plugins' Real(low, up), "
                "Integer(low, up), Binary(), Choice([...]), Permutation(n) or Opaque()."
            )
        if len(variables) > 1 and variable in (Opaque(), Permutation()):
            raise ValueError(
                f"{variable!r} in space stands for a whole design: pass it alone, "
                "or give a Permutation its length."
            )
        if isinstance(spec, Mapping) and isinstance(variable, Permutation | Opaque):
            raise ValueError(f"A space of named variables cannot hold {variable!r}: pass a list.")
    return variables


def space_from_spec(spec: SpaceSpec, n_genes: int | None = None) -> Space:
    """Return the space for `space=`. A lone variable stands for each of the `n_genes` genes."""
    variables = check_space(spec)
    if variables == [Opaque()]:
        return Space(variables)
    if variables == [Permutation()]:
        if n_genes is None:
            raise ValueError("space=Permutation() has no length here: pass Permutation(n).")
        variables = [Permutation(n_genes)]
    elif isinstance(spec, Real | Integer | Binary | Choice):
        variables *= n_genes or 1
    space = Space(variables, list(spec) if isinstance(spec, Mapping) else None)
    if n_genes is not None and space.n_columns != n_genes:
        raise ValueError(
            f"space describes {space.n_columns} genes but a design has {n_genes}: "
            "list one variable per gene."
        )
    return space


def describe(space: Space) -> dict[str, Any]:
    """Return plain JSON data that is equal for equal spaces."""
    variables = [
        {"kind": "Choice", "options": [_plain(option) for option in variable.options]}
        if isinstance(variable, Choice)
        else {"kind": type(variable).__name__, **asdict(variable)}
        for variable in space.variables
    ]
    return {"variables": variables, "names": space.names and list(space.names)}


def space_from_description(description: Mapping[str, Any]) -> Space:
    """Invert `describe`. Options that JSON cannot hold come back as their text."""
    variables = [
        _KINDS[entry["kind"]](**{key: item for key, item in entry.items() if key != "kind"})
        for entry in description["variables"]
    ]
    return Space(variables, description["names"])


def _plain(option: Any) -> Any:
    option = option.item() if isinstance(option, np.generic) else option
    finite = isinstance(option, float) and np.isfinite(option)
    return option if finite or option is None or isinstance(option, int | str) else label(option)
