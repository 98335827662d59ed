"""Sets OSQP up so that a solve depends on its data and its starting point, and on nothing else."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from types import ModuleType, SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np

from onboard.kernels import Array

_EXTENSION = "osqp.ext_builtin"


def _load_extension() -> ModuleType:
    """The solver behind osqp.OSQP, without the package, which imports SciPy and costs more than a solve."""
    if _EXTENSION not in sys.modules:
        package = find_spec("osqp")
        spec = package and PathFinder.find_spec(_EXTENSION, package.submodule_search_locations)
        if not spec or not spec.loader:
            raise ModuleNotFoundError(f"No module named '{_EXTENSION}'", name=_EXTENSION)
        sys.modules[_EXTENSION] = module_from_spec(spec)
        spec.loader.exec_module(sys.modules[_EXTENSION])
    return sys.modules[_EXTENSION]


if TYPE_CHECKING:
    from osqp import ext_builtin as osqp
else:
    osqp = _load_extension()

SOLVED = (osqp.osqp_status_type.OSQP_SOLVED.value, osqp.osqp_status_type.OSQP_SOLVED_INACCURATE.value)
OUT_OF_ITERATIONS = osqp.osqp_status_type.OSQP_MAX_ITER_REACHED.value
UNBOUNDED = 1e30


@cache
def _has_scipy() -> bool:
    return find_spec("scipy") is not None


@contextmanager
def _without_need_of_scipy() -> Iterator[None]:
    """OSQP's matrix class imports SciPy only to ask if a matrix is stored by columns. A board has none."""
    absent = () if _has_scipy() else ("scipy", "scipy.sparse")
    stand_in: Any = ModuleType("scipy")
    stand_in.isspmatrix_csc = lambda matrix: True
    sys.modules.update(dict.fromkeys(absent, stand_in))
    try:
        yield
    finally:
        for name in absent:
            del sys.modules[name]


def _sparse(matrix: Array) -> Any:
    columns, rows = np.nonzero(matrix.T)
    starts = np.searchsorted(columns, np.arange(matrix.shape[1] + 1)).astype(np.int32)
    data = matrix[rows, columns]
    layout = {"data": data, "indices": rows.astype(np.int32), "indptr": starts}
    with _without_need_of_scipy():
        return osqp.CSC(SimpleNamespace(shape=matrix.shape, nnz=len(data), **layout))


def setup(hessian: Array, constraints: Array, bound: float = 1.0, **chosen: float) -> Any:
    """A solver with no linear cost yet, and every row of `constraints` within `bound` of zero."""
    settings = osqp.OSQPSettings()
    osqp.osqp_set_default_settings(settings)
    # Adapting rho, or scaling, would carry hidden state from solve to solve, and break replay.
    for name, value in {"verbose": 0, "adaptive_rho": 0, "scaling": 0, "check_dualgap": 0, **chosen}.items():
        setattr(settings, name, value)
    rows, size = constraints.shape
    bounds = np.full(rows, bound)
    return osqp.OSQPSolver(
        _sparse(np.triu(hessian)), np.zeros(size), _sparse(constraints), -bounds, bounds, rows, size, settings
    )
