"""Tells a user's functions apart by more than their names, so that a run is resumed only with its own."""

import dis
import hashlib
import numbers
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from reldec_sdr.codes import Code
from reldec_sdr.decoding import Decoder

_DEEPEST = 12  # references followed from the function; settings lie nearer, and a long chain must end


def function_fingerprint(function: Any) -> str:
    """A digest of its code and of the values that it holds or names, without calling it.

    Bytecode changes with Python's version, so that comes first, before a dash.
    """
    digest = hashlib.sha256()
    for part in _Walk(function).parts(function, 0):
        digest.update(part if isinstance(part, bytes) else part.encode(errors="replace"))
        digest.update(b"|")
    return f"{sys.version_info.major}.{sys.version_info.minor}-{digest.hexdigest()[:16]}"


def can_compare(one: str | None, other: str | None) -> bool:
    """Whether two fingerprints are both known, and from one version of Python."""
    return one is not None and other is not None and one.partition("-")[0] == other.partition("-")[0]


class _Walk:
    """Code from other modules than the function's own counts by its name, as a library's does."""

    def __init__(self, function: Any) -> None:
        while isinstance(function, partial):
            function = function.func
        self._modules = {getattr(function, "__module__", None), "__main__"}
        self._open: set[int] = set()

    def parts(self, value: Any, depth: int) -> Iterator[str | bytes]:
        if value is None or isinstance(value, numbers.Number | str | bytes | range | PurePath | np.generic):
            yield str(value)
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
            yield from (f"{value.dtype}{value.shape}", value.tobytes())
        elif depth < _DEEPEST and id(value) not in self._open:
            self._open.add(id(value))
            yield type(value).__name__
            for inner in self._contents(value):
                yield from self.parts(inner, depth + 1)
            self._open.remove(id(value))

    def _contents(self, value: Any) -> list[Any]:
        if isinstance(value, Mapping):
            return list(value.items())
        if isinstance(value, list | tuple):
            return list(value)
        if isinstance(value, set | frozenset):
            return sorted(str(each) for each in value if isinstance(each, numbers.Number | str))
        if isinstance(value, partial):
            return [value.func, value.args, value.keywords]
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, CodeType):
            return [value.co_code, value.co_consts, value.co_names]
        if isinstance(value, FunctionType):
            return self._of_function(value)
        if isinstance(value, Decoder):
            return [value.code, value.settings()]
        if isinstance(value, Code):
            return [value.fingerprint, value.sent_positions]
        if isinstance(value, type) and value.__module__ in self._modules:
            members = {name: each for name, each in vars(value).items() if name[:2] != "__" or callable(each)}
            return [value.__bases__, members]
        if isinstance(value, type | ModuleType) or (callable(value) and hasattr(value, "__name__")):
            return [value.__name__]
        held = getattr(value, "__dict__", {})
        if type(value).__module__ in self._modules:
            slots = [getattr(value, name, None) for name in getattr(value, "__slots__", ())]
            return [type(value), held, slots]
        # A library's private attributes are often caches, which change as it is used.
        return [{name: each for name, each in held.items() if not name.startswith("_")}]

    def _of_function(self, function: FunctionType) -> list[Any]:
        held = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # the cell is still empty
                held.append(cell.cell_contents)
        if function.__module__ not in self._modules:
            return [function.__qualname__, held]
        named = [function.__globals__.get(name) for name in _global_names(function.__code__)]
        return [function.__code__, function.__defaults__, function.__kwdefaults__, held, named]


def _global_names(code: CodeType) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _global_names(constant)
