"""How the truth kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use. Division is unchecked, which lets loops over satellites vectorise."""
    try:
        compiled = numba.njit(function, error_model="numpy", cache=True)
    except RuntimeError:  # no cache folder is writable
        compiled = numba.njit(function, error_model="numpy")
    return cast(Function, compiled)
