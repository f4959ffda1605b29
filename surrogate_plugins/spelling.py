"""Naming the right option when one is misspelt, which Python's own error does not."""

import difflib
import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

Public = TypeVar("Public", bound=Callable[..., Any])


def suggests_options(public: Public) -> Public:
    """Decorate a function, or a class for its constructor. The signature stays as it is."""
    target: Any = public
    function = target.__init__ if isinstance(target, type) else target  # type: ignore[misc]
    names = [name for name in inspect.signature(function).parameters if name != "self"]

    @functools.wraps(function)
    def checked(*arguments: Any, **options: Any) -> Any:
        for name in options:
            if name not in names:
                close = difflib.get_close_matches(name, names, n=1)
                remedy = f"write {close[0]}=" if close else f"use one of {', '.join(names)}"
                raise TypeError(
                    f"{public.__name__}() got an unexpected keyword argument {name!r}: {remedy}."
                )
        return function(*arguments, **options)

    if not isinstance(target, type):
        return cast(Public, checked)
    target.__init__ = checked  # type: ignore[misc]
    return public
