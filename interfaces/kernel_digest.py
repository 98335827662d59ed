"""A digest of all that goes into a compiled kernel: its code, and the functions and constants that it uses.

numba freezes those into the machine code, whichever file they come from. Comments, line numbers and the rest
of each file do not count.
"""

import hashlib
import sys
from collections.abc import Callable, Iterator, Mapping
from enum import Enum
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = {"numba", "numpy", *sys.stdlib_module_names}  # their functions count by name


def digest(function: Callable[..., Any], sources: Mapping[int, Any] | None = None) -> bytes:
    """`sources` gives the Python function behind each prebuilt one, by the id of the latter."""
    return hashlib.sha256(repr(list(_Walk(sources or {}).parts(function, ()))).encode()).digest()


def _names(code: CodeType) -> tuple[str, ...]:
    nested = (name for item in code.co_consts if isinstance(item, CodeType) for name in _names(item))
    return tuple(dict.fromkeys((*code.co_names, *nested)))


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] not in _LIBRARIES


class _Walk:
    def __init__(self, sources: Mapping[int, Any]) -> None:
        self._sources = sources
        self._seen: set[tuple[int, tuple[str, ...]]] = set()

    def parts(self, value: Any, names: tuple[str, ...]) -> Iterator[object]:
        """`names` are those that the code in hand mentions, and so may look up in a module."""
        if isinstance(value, ModuleType):
            yield value.__name__
            if _is_ours(value.__name__) and self._is_new(value, names):
                yield from self._used(vars(value), names)
            return
        value = self._sources.get(id(value)) or getattr(value, "py_func", value)
        if isinstance(value, FunctionType) and _is_ours(value.__module__):
            yield value.__module__, value.__qualname__
            if self._is_new(value):
                cells = tuple(cell.cell_contents for cell in value.__closure__ or ())
                names = _names(value.__code__)
                yield from self.parts((value.__code__, value.__defaults__, cells), names)
                yield from self._used(value.__globals__, names)
        elif isinstance(value, CodeType):
            yield value.co_code, value.co_exceptiontable, value.co_names, value.co_varnames
            yield from self.parts(value.co_consts, names)
        elif isinstance(value, tuple):
            yield len(value), getattr(value, "_fields", None)
            for item in value:
                yield from self.parts(item, names)
        elif isinstance(value, np.ndarray | np.generic):
            yield value.dtype, value.shape, hashlib.sha256(value.tobytes()).digest()
        elif isinstance(value, frozenset):
            yield sorted(map(repr, value))
        elif isinstance(value, int | float | complex | str | bytes | slice | np.dtype | Enum | None):
            yield value
        else:
            yield getattr(value, "__name__", type(value).__name__)
            yield [getattr(value, name, None) for name in ("_fields", "_field_defaults", "__members__")]

    def _used(self, namespace: Mapping[str, Any], names: tuple[str, ...]) -> Iterator[object]:
        for name in names:
            if name in namespace:
                yield name
                yield from self.parts(namespace[name], names)

    def _is_new(self, value: object, names: tuple[str, ...] = ()) -> bool:
        count = len(self._seen)
        self._seen.add((id(value), names))
        return len(self._seen) > count
