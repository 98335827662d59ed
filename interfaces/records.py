"""The checksummed record that logs and checkpoints are made of.

A record is MARKER, then the length and CRC-32 of the payload (little-endian, 4 bytes each), then the
payload: the msgpack array [format, kind, [field, ...]]. After MARKER, a zero byte follows every
occurrence of its first three bytes. So no content, not even a hostile link frame, can pass for the
start of a record, and a reader finds its footing again after damage.
"""

import struct
import zlib
from collections.abc import Iterator, Mapping
from typing import Any, BinaryIO, NamedTuple

import msgpack

from interfaces.codec import packer
from interfaces.schema import read

FORMAT = 1
_STEM = b"\xc1RK"
MARKER = _STEM + b"\x01"
_ESCAPED = _STEM + b"\x00"
_PREFIX = struct.Struct("<II")
_BLOCK_BYTES = 1 << 16
_MAX_RECORD_BYTES = 96 << 20  # above a step that holds the most and the largest frames


class Damage(NamedTuple):
    """Bytes of a file that hold no intact record."""

    offset: int
    size: int
    cause: str


class FormatError(ValueError):
    """An intact record of a format that this release does not read."""


def seal(name: str, fields: tuple[Any, ...]) -> bytes:
    payload = packer.pack((FORMAT, name, fields))
    return MARKER + (_PREFIX.pack(len(payload), zlib.crc32(payload)) + payload).replace(_STEM, _ESCAPED)


def scan(stream: BinaryIO, kinds: Mapping[str, type]) -> Iterator[Any]:
    """Every intact record of `kinds` in file order, and a Damage for each stretch between them."""
    lost: Damage | None = None
    for offset, piece in _pieces(stream):
        try:
            record, used = _open(piece, kinds)
            cause = "not a record"
        except FormatError:
            raise
        except ValueError as error:
            record, used, cause = None, 0, str(error)
        if record is not None:
            if lost:
                yield lost
                lost = None
            yield record
        if rest := len(piece) - used:
            lost = lost._replace(size=lost.size + rest) if lost else Damage(offset + used, rest, cause)
    if lost:
        yield lost


def _pieces(stream: BinaryIO) -> Iterator[tuple[int, bytes]]:
    """The stream, cut before every marker, with the offset of each piece."""
    pending = bytearray()
    offset = 0
    while block := stream.read(_BLOCK_BYTES):
        searched = max(1, len(pending) - len(MARKER) + 1)
        pending += block
        while (end := pending.find(MARKER, searched)) > 0 or len(pending) > _MAX_RECORD_BYTES:
            end = end if end > 0 else len(pending) - len(MARKER)
            yield offset, bytes(pending[:end])
            del pending[:end]
            offset += end
            searched = 1
    if pending:
        yield offset, bytes(pending)


def _open(piece: bytes, kinds: Mapping[str, type]) -> tuple[Any, int]:
    """The record that `piece` starts with, and the bytes that it takes up."""
    body = piece[len(MARKER) :].replace(_ESCAPED, _STEM)
    if not MARKER.startswith(piece[: len(MARKER)]):
        raise ValueError("not a record")
    if len(body) < _PREFIX.size:
        raise ValueError("cut off")
    length, checksum = _PREFIX.unpack_from(body)
    end = _PREFIX.size + length
    if len(body) < end:
        raise ValueError("cut off")
    payload = body[_PREFIX.size : end]
    stored = MARKER + body[:end].replace(_STEM, _ESCAPED)
    if zlib.crc32(payload) != checksum or not piece.startswith(stored):
        raise ValueError("wrong checksum")
    try:
        version, name, fields = msgpack.unpackb(payload, use_list=False)
    except (ValueError, TypeError, msgpack.UnpackException):
        raise ValueError("not a record") from None
    if version != FORMAT:
        raise FormatError(f"it has format {version!r:.20}, and this release reads format {FORMAT}")
    if type(name) is not str or name not in kinds:
        raise ValueError(f"unexpected {name!r:.20} record")
    return read(kinds[name], fields), len(stored)
