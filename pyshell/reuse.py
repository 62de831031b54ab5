"""What a sweep or an optimisation would otherwise work out again for each model on one mesh."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, Generic, TypeVar, cast

import numpy as np

Value = TypeVar("Value")
Function = TypeVar("Function", bound=Callable[..., Any])


class Latest(Generic[Value]):
    """One value, kept while it is asked for with equal inputs. Neither may be changed afterwards."""

    def __init__(self) -> None:
        self._kept: tuple[Sequence[Any], Value] | None = None

    def get(self, inputs: Sequence[Any], make: Callable[[], Value]) -> Value:
        """inputs: all the arrays and numbers that `make` depends on."""
        if (kept := self._kept) is None or not are_equal(kept[0], inputs):
            kept = self._kept = None  # frees the old value before the new one is made
            kept = self._kept = inputs, make()
        return kept[1]


def reused(function: Function) -> Function:
    """For a function of nothing but its arguments, which are given by position: keep its latest value."""
    latest: Latest[Any] = Latest()
    return cast(Function, wraps(function)(lambda *inputs: latest.get(inputs, lambda: function(*inputs))))


def reused_on_mesh(function: Function) -> Function:
    """As `reused`, where the first argument is a mesh. It keeps a value for each cell type that is named."""

    @wraps(function)
    def reusing(mesh: Any, *others: Any) -> Any:
        key = function, *(value for value in others if isinstance(value, str))
        latest = mesh.topology.reused.setdefault(key, Latest())
        return latest.get((mesh, *others), lambda: function(mesh, *others))

    return cast(Function, reusing)


def are_equal(first: Sequence[Any], second: Sequence[Any]) -> bool:
    return len(first) == len(second) and all(map(_is_equal, first, second))


def _is_equal(a: Any, b: Any) -> bool:
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return a is b or np.array_equal(a, b)
    return bool(a == b)
