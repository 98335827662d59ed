"""Sets OSQP up so that a solve depends on its data and its starting point, and on nothing else."""

from types import SimpleNamespace
from typing import Any

import numpy as np

# The solver behind osqp.OSQP, which would want SciPy's matrices and costs more per call than a solve.
from osqp import ext_builtin as osqp

from onboard.kernels import Array

SOLVED = (osqp.osqp_status_type.OSQP_SOLVED.value, osqp.osqp_status_type.OSQP_SOLVED_INACCURATE.value)
OUT_OF_ITERATIONS = osqp.osqp_status_type.OSQP_MAX_ITER_REACHED.value
UNBOUNDED = 1e30


def _sparse(matrix: Array) -> Any:
    columns, rows = np.nonzero(matrix.T)
    starts = np.searchsorted(columns, np.arange(matrix.shape[1] + 1)).astype(np.int32)
    data = matrix[rows, columns]
    layout = {"data": data, "indices": rows.astype(np.int32), "indptr": starts}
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
