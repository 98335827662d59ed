"""Turns declared state records into msgpack values and back. Fields go by position, so no name is stored."""

import dataclasses
import types
from functools import cache
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from onboard.kernels import Array

_WORD = 1 << 63  # msgpack's integers end here


@cache
def declared(kind: Any) -> list[tuple[str, Any]]:
    """Name and type of each field of a dataclass or a NamedTuple."""
    hints = get_type_hints(kind)
    names = kind._fields if hasattr(kind, "_fields") else [field.name for field in dataclasses.fields(kind)]
    return [(name, hints[name]) for name in names]


def _item_kinds(kind: Any, count: int) -> tuple[Any, ...]:
    arguments = get_args(kind)
    return arguments if get_origin(kind) is tuple and arguments[-1] is not Ellipsis else arguments[:1] * count


def flatten(value: Any, kind: Any) -> Any:
    origin, arguments = get_origin(kind), get_args(kind)
    if kind is int:
        return value if abs(value) < _WORD else value.to_bytes(value.bit_length() // 8 + 1, signed=True)
    if value is None or kind in (float, bool, str, bytes) or origin is Literal:
        return value
    if kind == Array:
        return [value.shape, value.astype("<f8").tobytes()]
    if origin in (Union, types.UnionType):
        return flatten(value, arguments[0])
    if origin is dict:
        return [flatten(item, tuple[arguments]) for item in value.items()]  # type: ignore[valid-type]
    if origin in (tuple, list):
        return [flatten(*pair) for pair in zip(value, _item_kinds(kind, len(value)), strict=True)]
    return [flatten(getattr(value, name), hint) for name, hint in declared(kind)]


def rebuild(flat: Any, kind: Any) -> Any:
    """Raises ValueError or TypeError if `flat` does not fit. Fields past its end take their defaults."""
    origin, arguments = get_origin(kind), get_args(kind)
    if kind is int and isinstance(flat, bytes):
        return int.from_bytes(flat, signed=True)
    if kind in (int, float, bool, str, bytes) or origin is Literal:
        if not (flat in arguments or type(flat) is kind or (kind is float and type(flat) is int)):
            raise ValueError(f"{flat!r:.40} is out of place")
        return flat
    if origin in (Union, types.UnionType):
        return None if flat is None else rebuild(flat, arguments[0])
    if not isinstance(flat, list):
        raise ValueError(f"{flat!r:.40} is out of place")
    if kind == Array:
        shape, data = flat
        return np.frombuffer(data, "<f8").astype(np.float64).reshape(shape)
    if origin is dict:
        return dict(rebuild(item, tuple[arguments]) for item in flat)  # type: ignore[valid-type]
    if origin in (tuple, list):
        return origin(rebuild(*pair) for pair in zip(flat, _item_kinds(kind, len(flat)), strict=True))
    return kind(*(rebuild(item, hint) for item, (_, hint) in zip(flat, declared(kind), strict=False)))
