"""How the truth kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from interfaces.blas import use_one_thread
from interfaces.kernel_cache import jit

Array = NDArray[np.float64]
Function = TypeVar("Function", bound=Callable[..., Any])

use_one_thread()  # before any truth is computed, and tables of it are cached


def kernel(function: Function) -> Function:
    """Compile on first use, or load from the cache."""
    return cast(Function, jit(function))
