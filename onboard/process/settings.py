"""Reads deployment files and key files, whole and checked, before anything uses them."""

import hashlib
import json
import os
import re
import struct
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import zmq
from zmq.utils import z85

from interfaces.deployment import CONFIG_NAME, Deployment, KeyFile
from interfaces.errors import InputError
from interfaces.schema import SchemaError, read

T = TypeVar("T")

MAX_FILE_BYTES = 32 << 20
_ADDRESS = re.compile(r"tcp://[A-Za-z0-9_.*-]+:([0-9]{1,5})")
_DIALLED = re.compile(r"tcp://[A-Za-z0-9][^*]*")
_LISTENING = ("network.link_address", "network.operator_address")


class Keys(NamedTuple):
    """A CURVE key pair in Z85, and what its owner signs with."""

    public: str
    secret: str
    signing: str | None = None

    @property
    def seed(self) -> bytes:
        """The secret Ed25519 key. It follows from the CURVE key, so one from release 1.0.0 has it too."""
        if self.signing:
            return from_z85(self.signing)
        return hashlib.blake2b(from_z85(self.secret), digest_size=32, person=b"ringkeeper sign").digest()

    @classmethod
    def generate(cls) -> "Keys":
        public, secret = zmq.curve_keypair()
        return cls(public.decode(), secret.decode())

    def __repr__(self) -> str:
        return f"Keys(public={self.public!r})"


def from_z85(key: str) -> bytes:
    return bytes(z85.decode(key.encode()))


def to_z85(key: bytes) -> str:
    return str(z85.encode(key).decode())


def load_deployment(source: Path) -> tuple[Deployment, Path]:
    """The deployment in a file, or in a folder's onboard.toml, and the folder that its paths start from."""
    path = source / CONFIG_NAME if source.is_dir() else source
    deployment = load_file(path, Deployment)
    try:
        check_deployment(deployment)
    except SchemaError as error:
        raise InputError(f"{path}: {error}") from None
    return deployment, path.parent


def check_deployment(deployment: Deployment) -> None:
    """Raise SchemaError for all that the declarations alone let pass."""
    for place, value in _strings(deployment, ""):
        if cause := _fault(place, value):
            raise SchemaError(cause, place)
        if place.endswith("address") and place not in _LISTENING and not _DIALLED.fullmatch(value):
            raise SchemaError(f"the satellite connects to this address, so it cannot be {value}", place)
    deployment.check()
    addresses = deployment.network.link_address, deployment.network.operator_address
    (host, port), (other, other_port) = (address[len("tcp://") :].split(":") for address in addresses)
    if int(port) == int(other_port) and (host == other or {host, other} & {"*", "0.0.0.0"}):
        raise SchemaError("has the same port as link_address", "network.operator_address")


def load_keys(path: Path) -> Keys:
    _, secret, signing = load_file(path, KeyFile)
    if os.stat(path).st_mode & 0o077:
        raise InputError(f"{path}: others may read this secret key; run: chmod 600 {path}")
    return Keys(zmq.curve_public(secret.encode()).decode(), secret, signing)


def key_text(keys: Keys) -> str:
    """The content of a key file. Z85 has no quotation mark or backslash."""
    signing = f'signing_key = "{keys.signing}"\n' if keys.signing else ""
    return f'format = 1\nsecret_key = "{keys.secret}"\n{signing}'


def load_file(path: Path, kind: type[T]) -> T:
    try:
        table = tomllib.loads(_text(path))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    version = table.get("format")
    if type(version) is int and version > 1:
        raise InputError(f"{path}: format: this release reads format 1, and the file has format {version}")
    try:
        record = read(kind, table)
    except SchemaError as error:
        raise InputError(f"{path}: {error}") from None
    for place, value in _strings(record, ""):
        if cause := _fault(place, value):
            raise InputError(f"{path}: {place}: {cause}")
    return record


def _text(path: Path) -> str:
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than {MAX_FILE_BYTES >> 20} MB")
    try:
        text = data.decode(json.detect_encoding(data))  # UTF-8, -16 or -32, marked or not
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line}: not Unicode text; save the file as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{path}: holds zero bytes; save the file as UTF-8 text")
    return re.sub(r"\r+\n?", "\n", text)


def _strings(value: Any, place: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, str):
        yield place, value
    elif hasattr(value, "_fields"):
        for name, item in value._asdict().items():
            yield from _strings(item, f"{place}.{name}" if place else name)
    elif isinstance(value, tuple):
        for index, item in enumerate(value):
            yield from _strings(item, f"{place}[{index}]")


def _fault(place: str, value: str) -> str | None:
    """What is wrong with a string. Its field's name tells what it should be."""
    if place.endswith("address"):
        match = _ADDRESS.fullmatch(value)
        if not match or not 0 < int(match[1]) < 65536:
            return f"expected tcp://HOST:PORT, got {value!r}"
    elif place.endswith("key"):
        try:
            if len(from_z85(value)) == 32:
                return None
        except (ValueError, KeyError, struct.error):
            pass
        return "expected a key of 40 Z85 characters"
    elif not value or "\0" in value:
        return "must name a file or folder"
    return None
