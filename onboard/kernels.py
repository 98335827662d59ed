"""Declares the compiled kernels, and loads them: from numba, or from a library built ahead of time."""

import fcntl
import importlib.util
import os
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from interfaces.errors import InputError

Array = NDArray[np.float64]
F = TypeVar("F", bound=Callable[..., Any])

LIBRARY_VARIABLE = "RINGKEEPER_KERNELS"
LIBRARY_MODULE = "ringkeeper_kernels"
_ROOT = Path(__file__).parent

registry: list[tuple[Any, str]] = []  # each kernel with its one signature


def nothing() -> Array:
    """The default of an array in a state, until its part sizes it."""
    return np.zeros(0)


def source_digest() -> int:
    """Ties a prebuilt library to the source that it was built from."""
    sources = (path.read_bytes() for path in sorted(_ROOT.rglob("*.py")))
    return zlib.crc32(b"".join(text for text in sources if b"\n@kernel(" in text))


@cache
def _library() -> ModuleType | None:
    path = os.environ.get(LIBRARY_VARIABLE)
    if not path:
        return None
    try:
        spec = importlib.util.spec_from_file_location(LIBRARY_MODULE, path)
        if spec is None:
            raise ImportError("not a shared library")
        library = importlib.util.module_from_spec(spec)
    except ImportError as error:
        raise InputError(f"{LIBRARY_VARIABLE}={path}: cannot be loaded: {error}") from None
    if library.source_digest() != source_digest():
        raise InputError(f"{LIBRARY_VARIABLE}={path}: built from another version; build it again")
    return library


def inner(function: F) -> F:
    """A compiled function that only kernels call."""
    if os.environ.get(LIBRARY_VARIABLE):
        return function
    import numba

    return cast(F, numba.njit(error_model="numpy")(function))


def kernel(signature: str) -> Callable[[F], F]:
    """A compiled function that Python calls. It works on the caller's arrays and allocates nothing."""

    def declare(function: F) -> F:
        if library := _library():
            return cast(F, getattr(library, function.__name__))
        import numba

        try:
            compiled = numba.njit(cache=True, error_model="numpy")(function)
        except RuntimeError:  # no writable cache folder: compile at every start instead
            compiled = numba.njit(error_model="numpy")(function)
        registry.append((compiled, signature))
        return cast(F, compiled)

    return declare


@cache
def compile_all() -> None:
    """Compile or load every declared kernel, so that none is compiled in flight."""
    # Processes that fill one cache at once can corrupt it. Locking this file needs no write access.
    with open(__file__, "rb") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        for compiled, signature in registry:
            try:
                compiled.compile(signature)
            except OSError:  # a full disk fails the caching, after the kernel is compiled and kept
                compiled.compile(signature)
            compiled.disable_compile()
