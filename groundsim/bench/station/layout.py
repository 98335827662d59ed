"""Lays a declared record out as a row of fixed-size, big-endian slots, which any ground system can read.

A nested record or an array becomes a slot for each of its values. What varies in length gets a count
before it, and what may be nil gets a flag; a text needs none, as an empty one stands for nil.
"""

import struct
import zlib
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from interfaces.dictionary import describe

Shape = dict[str, Any]  # as interfaces.dictionary describes a field
MOST_ITEMS = 4  # of an array that varies in length
MOST_BYTES = 1024  # of a text or a binary value


class Slot(NamedTuple):
    name: str
    shape: Shape  # of a bool, int, float, str or bytes, with its doc, unit and default
    optional: bool  # whether a flag or a count may say that it means nothing

    @property
    def code(self) -> str:
        """As the struct module has it. A text has room for a closing zero."""
        kind = self.shape["type"]
        if "choices" in self.shape:
            return "B"
        if kind in ("str", "bytes"):
            return f"{min(self.shape['max_length'], MOST_BYTES) + (kind == 'str')}s"
        return {"bool": "?", "int": "q", "float": "d"}[kind]

    @property
    def bits(self) -> int:
        return 8 * struct.calcsize(f">{self.code}")


class Layout:
    def __init__(self, kind: type, names: Collection[str] | None = None, required: bool = False) -> None:
        """Of the fields of `kind` with these names, or of all. If `required`, none may be nil."""
        self._records = describe([kind])
        self.doc: str = self._records[kind.__name__]["doc"]
        every = self._records[kind.__name__]["fields"]
        self._fields = [field for field in every if names is None or field["name"] in names]
        if required:
            self._fields = [field | {"nullable": False} for field in self._fields]
        self.slots = [slot for field in self._fields for slot in self._slots(field["name"], field, False)]
        self._struct = struct.Struct(">" + "".join(slot.code for slot in self.slots))
        self.size = self._struct.size
        meanings = [(slot.name, slot.code, slot.shape.get("choices")) for slot in self.slots]
        self.digest = zlib.crc32(repr(meanings).encode()) & 0x7FFFFFFF  # Yamcs matches none with the top bit

    def pack(self, record: Any) -> bytes:
        values = (v for field in self._fields for v in self._values(getattr(record, field["name"]), field))
        return self._struct.pack(*map(_raw, self.slots, values))

    def unpack(self, data: bytes) -> dict[str, Any]:
        """The fields by name, for interfaces.schema to check. Raises ValueError."""
        if len(data) != self.size:
            raise ValueError(f"expected {self.size} bytes of data, got {len(data)}")
        values = map(_cooked, self.slots, self._struct.unpack(data))
        return {field["name"]: self._gather(values, field) for field in self._fields}

    def _parts(self, shape: Shape) -> list[Shape] | None:
        if shape["type"] == "array":
            notes = {key: shape[key] for key in ("doc", "unit") if key in shape}
            places = range(shape.get("length") or min(shape["max_length"], MOST_ITEMS))
            parts = [notes | shape["items"] | {"name": str(place)} for place in places]
            if "length" in shape and shape.get("default"):
                return [part | {"default": v} for part, v in zip(parts, shape["default"], strict=True)]
            return parts
        return self._records[shape["type"]]["fields"] if shape["type"] in self._records else None

    def _slots(self, name: str, shape: Shape, optional: bool) -> Iterator[Slot]:
        if _flagged(shape):
            flag = {"type": "bool", "doc": f"Whether {name} has a value", "default": False}
            yield Slot(f"{name}_present", flag, optional)
            optional = True
        if _varies(shape):
            most = min(shape["max_length"], MOST_ITEMS if shape["type"] == "array" else MOST_BYTES)
            count = {"type": "int", "doc": f"Length of {name}", "min": 0, "max": most, "default": 0}
            yield Slot(f"{name}_count", count, optional)
            optional = True
        if (parts := self._parts(shape)) is None:
            yield Slot(name, shape, optional)
        for part in parts or ():
            yield from self._slots(f"{name}_{part['name']}", part, optional)

    def _values(self, value: Any, shape: Shape) -> Iterator[Any]:
        """One for each slot; None for those that mean nothing."""
        if _flagged(shape):
            yield value is not None
        if _varies(shape):
            yield min(len(value or ()), MOST_ITEMS if shape["type"] == "array" else MOST_BYTES)
        if (parts := self._parts(shape)) is None:
            yield value
        for place, part in enumerate(parts or ()):
            yield from self._values(value[place] if value and place < len(value) else None, part)

    def _gather(self, values: Iterator[Any], shape: Shape) -> Any:
        present = next(values) if _flagged(shape) else True
        count = next(values) if _varies(shape) else None
        if (parts := self._parts(shape)) is None:
            value = next(values)
        elif shape["type"] == "array":
            value = [self._gather(values, part) for part in parts]
        else:
            value = {part["name"]: self._gather(values, part) for part in parts}
        if count is not None:
            if not 0 <= count <= len(value):
                raise ValueError(f"{shape['name']}: its count must be from 0 to {len(value)}, got {count}")
            value = value[:count]
        if not present and isinstance(value, int | float) and value:
            raise ValueError(f"{shape['name']}: has a value, but {shape['name']}_present is false")
        return value if present and not (value == "" and shape.get("nullable")) else None


def _flagged(shape: Shape) -> bool:
    return bool(shape.get("nullable")) and (shape["type"] != "str" or "choices" in shape)


def _varies(shape: Shape) -> bool:
    return shape["type"] in ("array", "bytes") and "max_length" in shape


def _raw(slot: Slot, value: Any) -> Any:
    if "choices" in slot.shape:
        return slot.shape["choices"].index(value) if value is not None else 0
    if slot.shape["type"] == "str":  # cut between characters
        return (value or "").encode(errors="replace")[: slot.bits // 8 - 1].decode(errors="ignore").encode()
    return value if value is not None else b"" if slot.shape["type"] == "bytes" else 0


def _cooked(slot: Slot, value: Any) -> Any:
    if choices := slot.shape.get("choices"):
        if value >= len(choices):
            raise ValueError(f"{slot.name}: must be below {len(choices)}, got {value}")
        return choices[value]
    return value.partition(b"\0")[0].decode() if slot.shape["type"] == "str" else value
