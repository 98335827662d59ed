"""The flight core's whole state as bytes, so that a log can start in mid-flight."""

import msgpack

from interfaces.config import FlightConfig
from onboard.snapshot_1 import migrate
from onboard.state import CoreState
from onboard.stored import flatten, rebuild

FORMAT = 2


def pack(state: CoreState) -> bytes:
    data: bytes = msgpack.packb([FORMAT, flatten(state, CoreState)])
    return data


def objects(data: bytes) -> msgpack.Unpacker:
    """A snapshot is the first of these. Whatever wraps the core may append its own."""
    unpacker = msgpack.Unpacker(max_buffer_size=len(data) + 1)
    unpacker.feed(data)
    return unpacker


def unpack(data: bytes, config: FlightConfig) -> CoreState:
    """Raises ValueError, with the cause, unless `data` is a snapshot of this release or an earlier one."""
    try:
        version, flat = objects(data).unpack()
        if version not in (1, FORMAT):
            raise ValueError(f"it has format {version!r:.20}, and this release reads formats 1 and {FORMAT}")
        state: CoreState = migrate(flat, config) if version == 1 else rebuild(flat, CoreState)
    except (ValueError, TypeError, LookupError, msgpack.UnpackException) as error:
        raise ValueError(f"not a snapshot of this flight core: {error}") from None
    return state
