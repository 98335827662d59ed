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

from interfaces.blas import use_one_thread
from interfaces.errors import InputError
from interfaces.kernel_digest import digest

Array = NDArray[np.float64]
F = TypeVar("F", bound=Callable[..., Any])

LIBRARY_VARIABLE = "RINGKEEPER_KERNELS"
LIBRARY_MODULE = "ringkeeper_kernels"

# A board install brings its own library, and has no compiler to fall back on.
if (_bundled := Path(__file__).with_name(f"{LIBRARY_MODULE}.so")).exists():
    os.environ[LIBRARY_VARIABLE] = os.environ.get(LIBRARY_VARIABLE) or str(_bundled)

registry: list[tuple[Any, str]] = []  # each kernel with its one signature
_sources: dict[int, Any] = {}  # the Python function of each prebuilt kernel, by the kernel's id


def nothing() -> Array:
    """The default of an array in a state, until its part sizes it."""
    return np.zeros(0)


def source_digest(compiled: Any, signature: str) -> int:
    """Ties a kernel in a prebuilt library to all that it was built from."""
    return int.from_bytes(digest(compiled, _sources)[:7]) ^ zlib.crc32(signature.encode())


def symbol(function: Any) -> str:
    """A kernel's name in a prebuilt library. Kernels of different modules may share their own."""
    return f"{function.__module__}.{function.__name__}".replace(".", "__")


def _outdated() -> InputError:
    path = os.environ[LIBRARY_VARIABLE]
    return InputError(f"{LIBRARY_VARIABLE}={path}: built from another version; build it again")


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
    return library


def inner(function: F) -> F:
    """A compiled function that only kernels call."""
    if os.environ.get(LIBRARY_VARIABLE):
        return function
    from interfaces.kernel_cache import jit

    return cast(F, jit(function, cache=False))


def kernel(signature: str) -> Callable[[F], F]:
    """A compiled function that Python calls. It works on the caller's arrays and allocates nothing."""

    def declare(function: F) -> F:
        if library := _library():
            if not hasattr(library, f"{symbol(function)}_digest"):
                raise _outdated()
            compiled = getattr(library, symbol(function))
            _sources[id(compiled)] = function
        else:
            from interfaces.kernel_cache import jit

            compiled = jit(function)
        registry.append((compiled, signature))
        return cast(F, compiled)

    return declare


def compile_all() -> None:
    """Compile or load every kernel declared so far, so that none is compiled in flight."""
    use_one_thread()  # each time, as the program around us may have changed it
    _compile(len(registry))


@cache
def _compile(declared: int) -> None:
    if library := _library():
        for compiled, signature in registry:
            if getattr(library, f"{compiled.__name__}_digest")() != source_digest(compiled, signature):
                raise _outdated()
        return
    # Of processes that start together, one compiles and the rest load. This lock needs no write access.
    with open(__file__, "rb") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        for compiled, signature in registry:
            if not compiled.signatures:
                compiled.compile(signature)
            compiled.disable_compile()
