"""Gragg's midpoint rule, extrapolated to an order that suits the length of the step.

Thrust changes at every call, so a multistep method would never get started, and spans run from a
second to minutes, so no single order is both cheap and accurate.
"""

import math

import numpy as np

from groundsim.physics.forces import add_drag, add_thrust, set_gravity
from groundsim.physics.jit import Array, kernel

MAX_STEP_S = 300.0
LONGEST_STEP_S = (2.0, 20.0, 75.0, 160.0)  # for order 4, 6, 8 and 10; beyond them, order 12


@kernel
def _weight(level: int, levels: int) -> float:
    """Lagrange weight of one midpoint pass, in the polynomial in substep^2 evaluated at zero."""
    weight = 1.0
    for other in range(1, levels + 1):
        if other != level:
            weight *= level * level / (level * level - other * other)
    return weight


@kernel
def step(state: Array, thrust_rtn: Array, area_per_mass: Array, zonal_degree: int, step_s: float) -> None:
    """Move the columns of `state` (6, n) on by at most MAX_STEP_S, in place."""
    count = state.shape[1]
    thrusting = dragging = False
    for i in range(count):
        thrusting |= thrust_rtn[0, i] != 0 or thrust_rtn[1, i] != 0 or thrust_rtn[2, i] != 0
        dragging |= area_per_mass[i] != 0
    levels = 2
    for longest_s in LONGEST_STEP_S:
        levels += step_s > longest_s

    work = np.zeros((4, 6, count))
    even, odd, change, start_accel, accel = work[0], work[1], work[2], work[3, :3], work[3, 3:]

    def accelerate(at: Array, out: Array) -> None:
        set_gravity(at, zonal_degree, out)
        if thrusting:
            add_thrust(at, thrust_rtn, out)
        if dragging:
            add_drag(at, area_per_mass, out)

    def leap(origin: Array, at: Array, at_accel: Array, span_s: float, out: Array) -> None:
        for axis in range(3):
            for i in range(count):
                out[axis, i] = origin[axis, i] + span_s * at[axis + 3, i]
                out[axis + 3, i] = origin[axis + 3, i] + span_s * at_accel[axis, i]

    accelerate(state, start_accel)
    for level in range(1, levels + 1):
        substep_s = step_s / (2 * level)
        leap(state, state, start_accel, substep_s, odd)
        accelerate(odd, accel)
        leap(state, odd, accel, 2 * substep_s, even)
        for _ in range(level - 1):
            accelerate(even, accel)
            leap(odd, even, accel, 2 * substep_s, odd)
            accelerate(odd, accel)
            leap(even, odd, accel, 2 * substep_s, even)
        weight = _weight(level, levels)
        for axis in range(6):
            for i in range(count):
                change[axis, i] += weight * (even[axis, i] - state[axis, i])
    for axis in range(6):
        for i in range(count):
            state[axis, i] += change[axis, i]


@kernel
def coast(start: Array, zonal_degree: int, interval_s: float, samples: int) -> Array:
    """States (samples, 6) of one satellite under gravity alone, from time 0."""
    state, no_thrust, no_drag = np.empty((6, 1)), np.zeros((3, 1)), np.zeros(1)
    for axis in range(6):
        state[axis, 0] = start[axis]
    steps = math.ceil(interval_s / MAX_STEP_S)
    track = np.empty((samples, 6))
    for sample in range(samples):
        for axis in range(6):
            track[sample, axis] = state[axis, 0]
        for _ in range(steps):
            step(state, no_thrust, no_drag, zonal_degree, interval_s / steps)
    return track
