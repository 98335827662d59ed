"""Describes declared records as plain data, for logs, the protocol dictionary and its reference page."""

import inspect
import types
from collections.abc import Iterable
from typing import Any, Literal, Union, get_args, get_origin

from interfaces.schema import Doc, fields, to_mapping

_UNBOUNDED = Doc("")


def describe(roots: Iterable[type]) -> dict[str, Any]:
    """Each of `roots`, and each record inside them, by name."""
    records: dict[str, Any] = {}
    for root in roots:
        _add(root, records)
    return records


def _add(kind: Any, records: dict[str, Any]) -> None:
    if kind.__name__ in records:
        return
    listed: list[dict[str, Any]] = []
    records[kind.__name__] = {"doc": inspect.getdoc(kind), "fields": listed}
    for name, hint, doc in fields(kind):
        entry = {"name": name, **_shape(hint, doc, records), "doc": doc.text}
        if doc.unit:
            entry["unit"] = doc.unit
        if name in kind._field_defaults:
            default = kind._field_defaults[name]
            entry["default"] = default.hex() if isinstance(default, bytes) else to_mapping(default)
        listed.append(entry)


def _shape(hint: Any, doc: Doc, records: dict[str, Any]) -> dict[str, Any]:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (Union, types.UnionType):
        return {**_shape(arguments[0], doc, records), "nullable": True}
    if origin is tuple:
        size = {"max_length": doc.most} if arguments[-1] is Ellipsis else {"length": len(arguments)}
        return {"type": "array", "items": _shape(arguments[0], doc, records), **size}
    if origin is Literal:
        return {"type": "str", "choices": list(arguments)}
    shape: dict[str, Any] = {"type": hint.__name__}
    if hint in (int, float):
        if doc.low != _UNBOUNDED.low:
            shape["min"] = doc.low
        if doc.high != _UNBOUNDED.high:
            shape["max"] = doc.high
        if not doc.finite:
            shape["finite"] = False
    elif hint in (str, bytes):
        shape["max_length"] = doc.most
    elif hint is not bool:
        _add(hint, records)
    return shape
