"""Waypoint mode's linear MPC on OSQP, in units where the thrust limit is 1."""

from dataclasses import dataclass, field
from math import cos, hypot, isfinite, pi
from typing import NamedTuple

import numpy as np

from onboard.control.solver import SOLVED, setup
from onboard.kernels import Array, kernel, nothing

SIDES = 16  # of the polygon inscribed in the thrust disc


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


@kernel("b1(f8[:, ::1], f8[::1], i8, f8[::1])")
def unconstrained(gain: Array, error: Array, width: int, plan: Array) -> bool:
    """Fill `plan` with the optimum that ignores the thrust limit. True if it keeps the limit anyway."""
    feasible = True
    for first in range(0, len(plan), width):
        squared = 0.0
        for row in range(first, first + width):
            value = 0.0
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


_SETTINGS = {"rho": 4.0, "eps_abs": 2e-3, "eps_rel": 2e-3, "check_termination": 5, "max_iter": 2000}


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
        faces = np.column_stack([np.cos(angles), np.sin(angles)])
        self._free, self._linear = np.zeros((2, horizon * width))
        self._solver = setup(self._hessian, np.kron(np.eye(horizon), faces), cos(pi / SIDES), **_SETTINGS)
        self._state, rows = state, horizon * len(faces)
        if (len(state.plan), len(state.multipliers)) != (horizon * width, rows):
            state.warm, state.plan, state.multipliers = False, np.zeros(horizon * width), np.zeros(rows)

    @property
    def feedback(self) -> Array:
        """The first input as a linear function of the error, while the limit is not reached."""
        return self._gain[: self._width]

    def cool(self) -> None:
        """The last input was not applied, so its plan is no place to start from."""
        self._state.warm = False

    def solve(self, error: Array) -> Input:
        state = self._state
        if unconstrained(self._gain, error, self._width, self._free):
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
        return solver.info.status_val in SOLVED and keep(solution.x, solution.y, plan, multipliers)
