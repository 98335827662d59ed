"""Signs a satellite's own records and notes as they leave, and checks all others' before the core sees them.

Ed25519 has no randomness, so equal keys give equal frames. The core never holds a secret.
"""

import hashlib
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from nacl.exceptions import CryptoError
from nacl.signing import SigningKey, VerifyKey

from interfaces.codec import KINDS, PROTOCOL_VERSION, DecodeError, decode, encode, packer, unpack
from interfaces.link import MAX_RING, LinkFrame, Record
from interfaces.mesh import MeshFrame, Note
from interfaces.schema import SchemaError, read
from interfaces.step import Received
from onboard.process.tally import Tally

MAX_CHECKS = 8 * MAX_RING  # records and notes from one member in one step, so that none can hold a step up
REMEMBERED = 8  # signatures for each author: a record comes from both sides, and in one process to all


class _Carrier(NamedTuple):
    """A kind of frame, and the field in which it carries what is signed."""

    kind: Any
    field: str
    place: int
    item: Any


_CARRIERS = {
    KINDS[kind]: _Carrier(kind, field, kind._fields.index(field), item)
    for kind, field, item in ((LinkFrame, "records", Record), (MeshFrame, "notes", Note))
}


def signed_text(statement: Record | Note) -> bytes:
    """The kind and every field but the signature."""
    return packer.pack((type(statement).__name__, _trimmed(statement._replace(signature=b""))))


def _trimmed(value: Any) -> Any:
    """Without the last fields that are at their defaults, so that appending a field breaks no signature."""
    if not isinstance(value, tuple):
        return value
    size = len(value)
    if defaults := getattr(value, "_field_defaults", None):
        for name in reversed(defaults):
            if value[size - 1] != defaults[name] or repr(value[size - 1]) != repr(defaults[name]):  # -0.0
                break
            size -= 1
    return [_trimmed(item) if isinstance(item, tuple) else item for item in value[:size]]


class _Proven:
    """Statements whose signatures are good. It only saves time: no result depends on what it holds."""

    def __init__(self) -> None:
        self._digests: dict[bytes, None] = {}
        self._authors: set[bytes] = set()

    def holds(self, key: bytes, kind: str, statement: Any) -> bool:
        return self._digest(key, kind, statement) in self._digests

    def add(self, key: bytes, kind: str, statement: Any) -> None:
        self._digests[self._digest(key, kind, statement)] = None
        self._authors.add(key)
        if len(self._digests) > REMEMBERED * len(self._authors):
            del self._digests[next(iter(self._digests))]

    def _digest(self, key: bytes, kind: str, statement: Any) -> bytes:
        return hashlib.blake2b(packer.pack((key, kind, statement)), digest_size=24).digest()


_proven = _Proven()


@lru_cache(maxsize=8192)
def public_key(seed: bytes) -> bytes:
    return bytes(SigningKey(seed).verify_key)


class Notary:
    """`keys` has every satellite whose records or notes may come, with None for one that does not sign."""

    def __init__(self, satellite: int, seed: bytes, keys: Mapping[int, bytes | None]) -> None:
        self._me, self._secret, self._public = satellite, SigningKey(seed), public_key(seed)
        self._keys = keys
        self._latest: dict[str, tuple[bytes, Record | Note]] = {}  # of each kind, before and after signing

    @property
    def signers(self) -> int:
        return sum(key is not None for key in self._keys.values())

    def sign(self, data: bytes) -> bytes:
        """The frame, with this satellite's own record or note signed."""
        name, body = unpack(data)
        index = _CARRIERS[name].place
        if not any(statement[0] == self._me for statement in body[index]):
            return data
        try:
            statements = [self._signed(name, raw) if raw[0] == self._me else raw for raw in body[index]]
        except SchemaError:  # the receiver will refuse the frame as malformed
            return data
        return packer.pack((PROTOCOL_VERSION, name, (*body[:index], statements, *body[index + 1 :])))

    def _signed(self, name: str, raw: tuple[Any, ...]) -> Record | Note:
        text = packer.pack(raw)
        if name not in self._latest or self._latest[name][0] != text:
            statement = read(_CARRIERS[name].item, raw)  # as the receiver will have it
            statement = statement._replace(signature=self._secret.sign(signed_text(statement)).signature)
            self._latest[name] = text, statement
            _proven.add(self._public, name, statement)
        return self._latest[name][1]

    def screen(self, frames: Iterable[Received], tally: Tally) -> list[Received]:
        """The frames, less each record or note that its owner has not signed. Those are counted."""
        passed: list[Received] = []
        checks: dict[int, int] = {}
        for frame in frames:
            source, data = frame
            try:
                name, carried = _carried(data) if source else ("", ())
                if carried:
                    checks[source] = checks.get(source, 0) + len(carried)
                    if checks[source] > MAX_CHECKS:
                        tally.add("rate_limited")
                        continue
                    if not all(self._is_proven(name, raw) for raw in carried):
                        frame = Received(source, self._sifted(name, data, tally))
            except DecodeError:
                pass  # the core refuses and counts such a frame, as it does one with no source
            passed.append(frame)
        return passed

    def _is_proven(self, name: str, raw: Any) -> bool:
        key = self._keys.get(raw[0]) if isinstance(raw, tuple) and raw and type(raw[0]) is int else None
        return key is not None and _proven.holds(key, name, raw)

    def _sifted(self, name: str, data: bytes, tally: Tally) -> bytes:
        kind, field, index, _ = _CARRIERS[name]
        frame = decode(data, kind)
        good = tuple([statement for statement in frame[index] if self._is_genuine(name, statement)])
        if len(good) == len(frame[index]):
            return data
        tally.add("unauthenticated", len(frame[index]) - len(good))
        return encode(frame._replace(**{field: good}))

    def _is_genuine(self, name: str, statement: Record | Note) -> bool:
        key = self._keys.get(statement.satellite)
        if key is None:
            # The core ignores a note from beyond its neighbourhood, but must still send a receipt.
            return statement.satellite in self._keys or isinstance(statement, Note)
        if not _proven.holds(key, name, statement):
            try:
                VerifyKey(key).verify(signed_text(statement), statement.signature)
            except CryptoError:
                return False
            _proven.add(key, name, statement)
        return True


def _carried(data: bytes) -> tuple[str, tuple[Any, ...]]:
    """The kind of a frame and its records or notes. Most frames have none, and are not decoded twice."""
    name, body = unpack(data)
    if type(name) is not str or name not in _CARRIERS:
        return "", ()
    kind, _, index, _ = _CARRIERS[name]
    plain = type(body) is tuple and len(body) > index and type(body[index]) is tuple
    return name, (body if plain else decode(data, kind))[index]
