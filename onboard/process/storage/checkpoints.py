"""Where a satellite keeps its checkpoint."""

import os
from pathlib import Path
from typing import Protocol


class Store(Protocol):
    def read(self) -> bytes | None:
        """What was last written, or None. May raise OSError."""

    def write(self, data: bytes) -> None:
        """Replace the content, wholly or not at all. May raise OSError."""


class MemoryStore:
    def __init__(self) -> None:
        self._data: bytes | None = None

    def read(self) -> bytes | None:
        return self._data

    def write(self, data: bytes) -> None:
        self._data = data


class FileStore:
    """A file replaced by renaming. With `sync` it survives loss of power as well as SIGKILL."""

    def __init__(self, path: Path, sync: bool, mode: int = 0o666) -> None:
        self._path, self._mode = path, mode
        self._draft = path.with_name(f"{path.name}.new")
        self._sync = sync

    def read(self) -> bytes | None:
        try:
            return self._path.read_bytes()
        except FileNotFoundError:
            return None

    def write(self, data: bytes) -> None:
        with open(self._draft, "wb", opener=lambda name, flags: os.open(name, flags, self._mode)) as draft:
            draft.write(data)
            if self._sync:
                draft.flush()
                os.fsync(draft.fileno())
        self._draft.replace(self._path)
        if self._sync:
            folder = os.open(self._path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)


def damage(store: Store) -> None:
    """Fault injection: flip a byte in the middle of the stored checkpoint."""
    if data := bytearray(store.read() or b""):
        data[len(data) // 2] ^= 0xFF
        store.write(bytes(data))
