"""What the groups of a model's methods share."""

import functools
import inspect
from collections.abc import Callable, Container, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from pyshell.errors import collecting
from pyshell.exhaustion import reporting_memory
from pyshell.mesh import Mesh
from pyshell.model.calls import SECTION_KINDS, Call, added, call_of
from pyshell.model.data import ModelData
from pyshell.model.script import UNLISTED, Script, with_call
from pyshell.modelling.hinges import check_loaded_once


def _keeping_warnings(method: Callable[..., Any]) -> Callable[..., Any]:
    signature = inspect.signature(method)
    parameter = signature.parameters.get("case")

    @functools.wraps(method)
    def edit(self: "ModelBase", *args: Any, **options: Any) -> Any:
        before, calls, placed = getattr(self, "_data", None), self._calls, self._section_calls
        script = self._script
        with collecting() as found:
            value = method(self, *args, **options)
        if found and self._data is not before:
            case = options.get("case", parameter.default) if parameter else None
            self._warnings += tuple((case, message) for message in found)
        if self._data is before:
            return value
        bound = signature.bind(self, *args, **options)
        name = f"model.{method.__name__}" if before else "model = ps.Model"
        self._script = with_call(script, name, dict(list(bound.arguments.items())[1:]))
        # A method that works through another leaves the record of the call to that one.
        if before and self._calls is calls and (records := added(before, self._data)):
            self._calls += (call_of(method, bound, records),)
        if before and self._section_calls is placed and (records := added(before, self._data, SECTION_KINDS)):
            self._section_calls += (call_of(method, bound, records),)
        return value

    return edit


class ModelBase:
    _data: ModelData
    _calls: tuple[Call, ...] = ()
    _hinged = np.empty((0, 2), np.int64)  # pairs of nodes
    _section_calls: tuple[Call, ...] = ()  # those that placed sections and beams
    _written: tuple[Script, ModelData | None] = ((), None)  # the calls so far, and what they came to
    _warnings: tuple[tuple[str | None, str], ...] = ()  # each with its load case, or None for all

    def __init_subclass__(cls) -> None:
        """What a public method warns of, while it edits the model, stays with the model for its results."""
        for name, method in list(vars(cls).items()):
            if inspect.isfunction(method) and (name == "__init__" or not name.startswith("_")):
                setattr(cls, name, _keeping_warnings(method))
        reporting_memory(cls)

    @property
    def _script(self) -> Script:
        script, data = self._written
        return script if data is getattr(self, "_data", None) else (*script, UNLISTED)

    @_script.setter
    def _script(self, script: Script) -> None:
        self._written = script, self._data

    def _warnings_for(self, cases: Container[str]) -> list[str]:
        return [message for case, message in self._warnings if case is None or case in cases]

    def _doubting(self, messages: Iterable[str]) -> None:
        known = {message for _, message in self._warnings}
        self._warnings += tuple((None, message) for message in messages if message not in known)

    @property
    def mesh(self) -> Mesh:
        """The model's mesh."""
        return self._data.mesh

    def _add(self, kind: str, *records: Any) -> None:
        """The data is replaced, never changed, so that earlier results keep theirs."""
        check_loaded_once(self.mesh, self._hinged, records)
        grown: dict[str, Any] = {kind: getattr(self._data, kind) + records}
        self._data = replace(self._data, **grown)
