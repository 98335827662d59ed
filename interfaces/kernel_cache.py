"""Compiles kernels with numba, and caches the machine code so that it is never stale or half there.

numba's own files notice an edit only in the kernel's own source file, and a damaged one stops the program.
Ours go in the same folder, one for each kernel and signature, sealed together with the kernel's digest.
"""

import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from interfaces.kernel_digest import digest

_OPTIONS: dict[str, Any] = {"error_model": "numpy"}  # unchecked division lets loops vectorise
_SEAL_BYTES = 32


def jit(function: Callable[..., Any], cache: bool = True) -> Any:
    compiled = numba.njit(**_OPTIONS)(function)
    if cache:
        with suppress(RuntimeError):  # no folder is writable: compile at every start instead
            compiled._cache = _Cache(function)  # noqa: SLF001  (numba has no public way in)
    return compiled


class _Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file: Any = _SealedFiles(Path(self.cache_path), function)


class _SealedFiles:
    def __init__(self, folder: Path, function: Callable[..., Any]) -> None:
        self._folder, self._function = folder, function
        self._stem = f"{function.__module__}.{function.__name__}"

    def load(self, key: tuple[Any, ...]) -> Any:
        try:
            data = self._path(key).read_bytes()
        except OSError:
            return None
        seal, content = data[:_SEAL_BYTES], data[_SEAL_BYTES:]
        return pickle.loads(content) if seal == self._seal(content) else None

    def save(self, key: tuple[Any, ...], compiled: Any) -> None:
        path, content = self._path(key), dumps(compiled)
        draft = path.with_suffix(f".{os.getpid()}.tmp")
        try:
            draft.write_bytes(self._seal(content) + content)
            draft.replace(path)
        except OSError:  # a full disk costs the next start its time, and nothing else
            with suppress(OSError):
                draft.unlink()

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._stem}.*.nbc"):
            path.unlink(missing_ok=True)

    def _path(self, key: tuple[Any, ...]) -> Path:
        signature, processor, *_ = key
        variant = hashlib.sha256(repr((signature, processor, sys.implementation.cache_tag)).encode())
        return self._folder / f"{self._stem}.{variant.hexdigest()[:16]}.nbc"

    def _seal(self, content: bytes) -> bytes:
        compiler = repr((numba.__version__, np.__version__, _OPTIONS)).encode()
        return hashlib.sha256(compiler + digest(self._function) + content).digest()
