"""A linear MPC on OSQP, in units where the thrust limit is 1."""

from dataclasses import dataclass, field
from functools import cache
from math import cos, hypot, isfinite, pi
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

# The solver behind osqp.OSQP, which would want SciPy's matrices and costs more per call than a solve.
from osqp import ext_builtin as osqp

from onboard.kernels import Array, kernel, nothing

SIDES = 16  # of the polygon inscribed in the thrust disc
_SOLVED = (osqp.osqp_status_type.OSQP_SOLVED.value, osqp.osqp_status_type.OSQP_SOLVED_INACCURATE.value)


class Model(NamedTuple):
    """x' = Ax + Bu, at the cost x'Qx + u'u a step. The terminal weight is the infinite-horizon one."""

    transition: Array
    input: Array
    weight: Array
    terminal: Array


def discretise(dynamics: Array, inputs: Array, weight: Array, period: float) -> Model:
    """Hold the input over each period. The matrices must be scaled to entries near 1."""
    size = len(dynamics)
    generator = np.zeros((size + inputs.shape[1],) * 2)
    generator[:size] = np.hstack([dynamics, inputs]) * period / 256
    term = exponential = np.eye(len(generator))
    for order in range(1, 12):
        term = term @ generator / order
        exponential = exponential + term
    exponential = np.linalg.matrix_power(exponential, 256)
    transition, held = exponential[:size, :size], exponential[:size, size:]
    # The doubling algorithm for the Riccati equation: each pass doubles the horizon.
    ahead, spread, terminal = transition, held @ held.T, weight
    for _ in range(24):
        mixed = np.linalg.inv(np.eye(size) + spread @ terminal)
        terminal = terminal + ahead.T @ terminal @ mixed @ ahead
        spread = spread + ahead @ mixed @ spread @ ahead.T
        ahead = ahead @ mixed @ ahead
    return Model(transition, held, weight, terminal)


def condense(model: Model, horizon: int) -> tuple[Array, Array]:
    """H and F such that the cost of the inputs u from the state x is u'Hu + 2u'Fx, plus a constant."""
    size, width = model.input.shape
    from_inputs, from_state = np.zeros((size, horizon * width)), np.eye(size)
    hessian, linear = np.eye(horizon * width), np.zeros((horizon * width, size))
    for step in range(horizon):
        from_inputs, from_state = model.transition @ from_inputs, model.transition @ from_state
        from_inputs[:, step * width : (step + 1) * width] = model.input
        weighted = from_inputs.T @ (model.terminal if step == horizon - 1 else model.weight)
        hessian += weighted @ from_inputs
        linear += weighted @ from_state
    return hessian, linear


@kernel("b1(f8[:, ::1], f8[::1], f8[::1], i8, f8[::1])")
def unconstrained(gain: Array, error: Array, feedforward: Array, width: int, plan: Array) -> bool:
    """Fill `plan` with the optimum that ignores the thrust limit. True if it keeps the limit anyway."""
    feasible = True
    for first in range(0, len(plan), width):
        squared = 0.0
        for row in range(first, first + width):
            value = feedforward[row]
            for column in range(len(error)):
                value += gain[row, column] * error[column]
            plan[row] = value
            squared += value * value
        feasible &= squared <= 1.0
    return feasible


@kernel("b1(f8[:, ::1], f8[::1], i8, b1, f8[::1], f8[::1], f8[::1])")
def prepare(
    hessian: Array, free: Array, width: int, warm: bool, plan: Array, multipliers: Array, linear: Array
) -> bool:
    """Fill in the QP's linear term and starting point. False if they are not finite."""
    faces = len(multipliers) * width // len(plan)
    for row in range(len(multipliers)):
        multipliers[row] = multipliers[row + faces] if warm and row + faces < len(multipliers) else 0.0
    linear[:] = 0.0
    for row in range(len(plan)):
        # Never start from a failed or outdated solution.
        plan[row] = plan[row + width] if warm and row + width < len(plan) else min(max(free[row], -1.0), 1.0)
        for column in range(len(plan)):
            linear[column] -= hessian[row, column] * free[row]
    return isfinite(linear.sum())


@kernel("b1(f8[::1], f8[::1], f8[::1], f8[::1])")
def keep(solved: Array, solved_multipliers: Array, plan: Array, multipliers: Array) -> bool:
    """Copy a solution. False if it is not finite, which OSQP's "solved" does not rule out."""
    for row in range(len(plan)):
        plan[row] = solved[row]
    for row in range(len(multipliers)):
        multipliers[row] = solved_multipliers[row]
    return isfinite(plan.sum() + multipliers.sum())


def _sparse(matrix: Array) -> Any:
    columns, rows = np.nonzero(matrix.T)
    starts = np.searchsorted(columns, np.arange(matrix.shape[1] + 1)).astype(np.int32)
    data = matrix[rows, columns]
    layout = {"data": data, "indices": rows.astype(np.int32), "indptr": starts}
    return osqp.CSC(SimpleNamespace(shape=matrix.shape, nnz=len(data), **layout))


@cache
def _settings() -> Any:
    settings = osqp.OSQPSettings()
    osqp.osqp_set_default_settings(settings)
    settings.verbose = 0
    settings.adaptive_rho = 0  # adaptation would carry hidden state from solve to solve, and break replay
    settings.scaling = 0
    settings.rho = 4.0
    settings.eps_abs = settings.eps_rel = 2e-3
    settings.check_termination = 5
    settings.check_dualgap = 0
    settings.max_iter = 2000
    return settings


@dataclass(slots=True)
class MpcState:
    """The last constrained solution, to start the next from."""

    warm: bool = False
    plan: Array = field(default_factory=nothing)
    multipliers: Array = field(default_factory=nothing)


class Input(NamedTuple):
    shares: list[float]  # of the thrust limit, of length at most 1
    unsolved: bool = False  # OSQP failed, so this is the linear feedback cut to that length


class Mpc:
    """Set up once. Each solve depends only on its arguments and on the state."""

    def __init__(self, model: Model, horizon: int, state: MpcState) -> None:
        self._width = width = model.input.shape[1]
        self._hessian, linear = condense(model, horizon)
        self._gain = np.ascontiguousarray(-np.linalg.solve(self._hessian, linear))
        angles = (np.arange(SIDES // 2) + 0.5) * 2 * pi / SIDES
        faces = np.column_stack([np.cos(angles), np.sin(angles)]) if width == 2 else np.ones((1, 1))
        bound = np.full(horizon * len(faces), cos(pi / SIDES) if width == 2 else 1.0)
        self._free, self._linear = np.zeros((2, horizon * width))
        self._solver = osqp.OSQPSolver(
            _sparse(np.triu(self._hessian)),
            self._free,
            _sparse(np.kron(np.eye(horizon), faces)),
            -bound,
            bound,
            len(bound),
            horizon * width,
            _settings(),
        )
        self._state, self._no_feedforward = state, np.zeros(horizon * width)
        if (len(state.plan), len(state.multipliers)) != (horizon * width, len(bound)):
            state.warm, state.plan, state.multipliers = False, np.zeros(horizon * width), np.zeros(len(bound))

    @property
    def feedback(self) -> Array:
        """The first input as a linear function of the error, while the limit is not reached."""
        return self._gain[: self._width]

    def cool(self) -> None:
        """The last input was not applied, so its plan is no place to start from."""
        self._state.warm = False

    def solve(self, error: Array, feedforward: Array | None = None) -> Input:
        state = self._state
        feedforward = self._no_feedforward if feedforward is None else feedforward
        if unconstrained(self._gain, error, feedforward, self._width, self._free):
            state.warm = False
            return Input(self._free[: self._width].tolist())
        state.warm = self._constrained()
        wanted = (state.plan if state.warm else self._free)[: self._width].tolist()
        length = hypot(*wanted)  # the solver's tolerance can overshoot the disc
        return Input(
            [value / max(length, 1.0) if isfinite(length) else 0.0 for value in wanted], not state.warm
        )

    def _constrained(self) -> bool:
        state = self._state
        solver, plan, multipliers = self._solver, state.plan, state.multipliers
        if not prepare(self._hessian, self._free, self._width, state.warm, plan, multipliers, self._linear):
            return False
        solver.update_data_vec(self._linear, None, None)
        solver.warm_start(plan, multipliers)
        solver.solve()
        solution = solver.solution
        return solver.info.status_val in _SOLVED and keep(solution.x, solution.y, plan, multipliers)
