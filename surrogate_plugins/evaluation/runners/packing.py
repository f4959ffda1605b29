"""Pickling for other processes: lambdas, closures and classes made in a script or a notebook."""

import copyreg
import io
from typing import Any

import cloudpickle

from surrogate_plugins.evaluation.runners.runner import summary


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, obj: Any) -> Any:
        # A metaclass such as DEAP's knows how to rebuild its classes, and cloudpickle does not.
        if isinstance(obj, type) and type(obj) in copyreg.dispatch_table:
            return NotImplemented
        return super().reducer_override(obj)


def dumps(thing: object) -> bytes:
    buffer = io.BytesIO()
    _Pickler(buffer).dump(thing)
    return buffer.getvalue()


def pack(thing: object, what: str) -> bytes:
    """Return `dumps(thing)`, or tell the user what to do about it."""
    try:
        return dumps(thing)
    except Exception as error:
        raise TypeError(
            f"{what} cannot be sent to another process ({summary(error)}). Open files, locks and "
            "connections inside the objective, or pass a ThreadPoolExecutor as executor=, "
            "without timeout=."
        ) from error
