"""The MPC problem of onboard.control.mpc, in other solvers. Each maps an error state to the first input."""

from collections.abc import Callable
from math import cos, pi

import cvxpy as cp
import numpy as np
import osqp
from scipy import sparse

from onboard.control.mpc import SIDES, Model, condense
from onboard.kernels import Array

Solver = Callable[[Array], Array]


def _faces(model: Model, horizon: int) -> tuple[Array, Array]:
    if model.input.shape[1] == 1:
        return np.eye(horizon), np.ones(horizon)
    angles = (np.arange(SIDES // 2) + 0.5) * 2 * pi / SIDES
    rows = np.kron(np.eye(horizon), np.column_stack([np.cos(angles), np.sin(angles)]))
    return rows, np.full(len(rows), cos(pi / SIDES))


def plain_osqp(model: Model, horizon: int) -> Solver:
    """States and inputs as variables, default settings, warm-started."""
    size, width = model.input.shape
    weights = [model.weight] * horizon + [model.terminal, np.eye(horizon * width)]
    states = sparse.kron(sparse.eye(horizon + 1, k=-1), model.transition) - sparse.eye(size * (horizon + 1))
    inputs = sparse.kron(sparse.eye(horizon + 1, horizon, k=-1), model.input)
    faces, bound = _faces(model, horizon)
    rows = sparse.bmat([[states, inputs], [None, sparse.csc_matrix(faces)]], format="csc")
    cost = sparse.csc_matrix(sparse.triu(sparse.block_diag([sparse.csc_matrix(w) for w in weights])))
    rows.eliminate_zeros()
    first = states.shape[0]
    lower, upper = np.append(np.zeros(first), -bound), np.append(np.zeros(first), bound)
    solver = osqp.OSQP()
    solver.setup(cost, np.zeros(cost.shape[0]), rows, lower, upper, verbose=False)

    def solve(error: Array) -> Array:
        lower[:size] = upper[:size] = -error
        solver.update(l=lower, u=upper)
        return np.asarray(solver.solve(raise_error=False).x[first : first + width])

    return solve


def exact_cone(model: Model, horizon: int) -> Solver:
    """cvxpy with Clarabel, and the true thrust disc."""
    size, width = model.input.shape
    start, states, inputs = (
        cp.Parameter(size),
        cp.Variable((size, horizon + 1)),
        cp.Variable((width, horizon)),
    )
    cost = cp.sum_squares(inputs) + cp.sum_squares(np.sqrt(model.weight) @ states[:, :-1])
    cost += cp.sum_squares(np.linalg.cholesky(model.terminal).T @ states[:, -1])
    rules = [
        states[:, 0] == start,
        states[:, 1:] == model.transition @ states[:, :-1] + model.input @ inputs,
        cp.norm(inputs, axis=0) <= 1,
    ]
    problem = cp.Problem(cp.Minimize(cost), rules)

    def solve(error: Array) -> Array:
        start.value = error
        problem.solve(solver=cp.CLARABEL)
        return np.asarray(inputs.value)[:, 0]

    return solve


def daqp_solver(model: Model, horizon: int) -> Solver:
    """Condensed, set up once, warm-started."""
    import daqp

    hessian, linear = condense(model, horizon)
    faces, bound = _faces(model, horizon)
    solver = daqp.Model()
    solver.setup(hessian, np.zeros(len(hessian)), faces, bound, -bound)

    def solve(error: Array) -> Array:
        solver.update(f=linear @ error)
        return np.asarray(solver.solve()[0][: model.input.shape[1]])

    return solve


def tiny_mpc(model: Model, horizon: int) -> Solver:
    """With a box for the thrust limit, not the disc."""
    import tinympc

    width = model.input.shape[1]
    solver = tinympc.TinyMPC()
    limits = {"u_min": -np.ones(width), "u_max": np.ones(width)}
    solver.setup(model.transition, model.input, model.weight, np.eye(width), horizon + 1, **limits)

    def solve(error: Array) -> Array:
        solver.set_x0(error)
        return np.asarray(solver.solve()["controls"])

    return solve
