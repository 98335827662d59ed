"""The wire codec. A message is the msgpack array [version, kind, [field, ...]]."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

import msgpack

from interfaces import bus, link, mesh, transport
from interfaces.schema import SchemaError, read

PROTOCOL_VERSION = 1
MAX_MESSAGE_BYTES = link.MAX_FRAME_BYTES

KINDS: dict[type, str] = {
    link.LinkFrame: "link",
    bus.Hello: "hello",
    bus.Tick: "tick",
    bus.Command: "command",
    bus.Stop: "stop",
    transport.Parcel: "parcel",
    transport.Request: "request",
    transport.Reply: "reply",
    mesh.MeshFrame: "mesh",
}

T = TypeVar("T")


class _Packer(threading.local):
    """One for each thread, and reused: making a packer costs more than packing."""

    def __init__(self) -> None:
        self.pack: Callable[[Any], bytes] = msgpack.Packer().pack


packer = _Packer()


class DecodeError(ValueError):
    """Bytes that are not a message of the expected kind."""


def encode(message: tuple[Any, ...]) -> bytes:
    return packer.pack((PROTOCOL_VERSION, KINDS[type(message)], message))


def unpack(data: bytes) -> tuple[Any, Any]:
    """The kind and the fields, unchecked."""
    if len(data) > MAX_MESSAGE_BYTES:
        raise DecodeError(f"{len(data)} bytes is above the limit of {MAX_MESSAGE_BYTES}")
    try:
        # msgpack bounds nesting by itself, and the schema reads no deeper than it declares.
        whole = msgpack.unpackb(data, use_list=False, max_array_len=1024, max_map_len=64, max_ext_len=0)
    except (ValueError, TypeError, msgpack.UnpackException) as error:
        raise DecodeError(f"not msgpack within the limits: {error}") from None
    if type(whole) is not tuple or len(whole) != 3:
        raise DecodeError("expected the array [version, kind, fields]")
    version, name, body = whole
    if type(version) is not int or version != PROTOCOL_VERSION:
        raise DecodeError(f"not protocol version {PROTOCOL_VERSION}")
    return name, body


def decode(data: bytes, *expected: type[T]) -> T:
    """Decode and validate one of the `expected` messages, or raise DecodeError."""
    name, body = unpack(data)
    for kind in expected:
        if KINDS[kind] == name:
            try:
                return read(kind, body)
            except SchemaError as error:
                raise DecodeError(f"{name}: {error}") from None
    raise DecodeError(f"expected {' or '.join(KINDS[kind] for kind in expected)}")


_MESH_START = msgpack.packb((PROTOCOL_VERSION, KINDS[mesh.MeshFrame], None))[:-1]


def is_mesh(data: bytes) -> bool:
    """Whether it starts as a mesh frame does; cheaper than decoding."""
    return data.startswith(_MESH_START)


def tick_number(data: bytes) -> int | None:
    """The number of a tick whose other fields may be wrong, so that it can be answered."""
    try:
        name, body = unpack(data)
    except DecodeError:
        return None
    number = body.get("number") if type(body) is dict else body[0] if type(body) is tuple and body else None
    return number if name == KINDS[bus.Tick] and type(number) is int and 0 <= number <= 2**62 else None
