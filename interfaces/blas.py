"""Holds numpy's linear algebra to one thread.

BLAS divides a sum among its threads, so their number changes the rounding, and a log would replay only with
as many as flew it. Threads only slow matrices as small as ours.
"""

import ctypes
import os
from collections.abc import Callable
from functools import cache

_VARIABLES = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_SETTERS = (
    *(f"{start}openblas_set_num_threads{end}" for start in ("", "scipy_") for end in ("", "64_", "_64")),
    "MKL_Set_Num_Threads",
    "bli_thread_set_num_threads",
    "flexiblas_set_num_threads",
)


def start_no_threads() -> None:
    """For a process of our own, before it imports numpy, and for its children."""
    os.environ.update(dict.fromkeys(_VARIABLES, "1"))


def use_one_thread() -> None:
    """Works in any process, whatever it has imported or set before."""
    for setter in _setters():
        setter(1)


@cache
def _setters() -> list[Callable[[int], object]]:
    from numpy.linalg import _umath_linalg

    library = ctypes.CDLL(_umath_linalg.__file__)  # a look-up in it also searches the BLAS that it links
    return [getattr(library, name) for name in _SETTERS if hasattr(library, name)]
