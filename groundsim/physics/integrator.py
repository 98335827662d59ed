"""Gragg's midpoint rule, extrapolated to an order that suits the length of the step.

Thrust changes at every call, so a multistep method would never get started, and spans run from a
second to minutes, so no single order is both cheap and accurate.
"""

import numpy as np

from groundsim.physics.atmosphere import density
from groundsim.physics.forces import add_drag, add_thrust, set_gravity
from groundsim.physics.jit import Array, kernel

MAX_STEP_S = 300.0
LONGEST_STEP_S = (2.0, 20.0, 75.0, 160.0)  # for order 4, 6, 8 and 10; beyond them, order 12
NO_FORCING = np.zeros((3, 0, 0))


@kernel
def _weight(level: int, levels: int) -> float:
    """Lagrange weight of one midpoint pass, in the polynomial in substep^2 evaluated at zero."""
    weight = 1.0
    for other in range(1, levels + 1):
        if other != level:
            weight *= level * level / (level * level - other * other)
    return weight


@kernel
def step(
    state: Array, thrust_rtn: Array, area_per_mass: Array, forcing: Array, zonal_degree: int, step_s: float
) -> Array:
    """Move the columns of `state` (6, n) by at most MAX_STEP_S, in place. Returns the delta-v lost to drag.

    `area_per_mass` is for the exponential atmosphere. `forcing` (3, powers, n) is a further acceleration: a
    polynomial in a time that runs from -1 to 1 over the step.
    """
    count = state.shape[1]
    thrusting = dragging = False
    for i in range(count):
        thrusting |= thrust_rtn[0, i] != 0 or thrust_rtn[1, i] != 0 or thrust_rtn[2, i] != 0
        dragging |= area_per_mass[i] != 0
    levels = 2
    for longest_s in LONGEST_STEP_S:
        levels += abs(step_s) > longest_s

    work = np.zeros((26, count))
    even, odd, change, start_accel, accel = work[:6], work[6:12], work[12:18], work[18:21], work[21:24]
    thickness, slowing, lost_m_s = work[24], work[25], np.zeros(count)

    for level in range(levels + 1):  # level 0 only finds the acceleration at the start
        substeps, weight = 2 * level, _weight(level, levels)
        substep_s = step_s / max(substeps, 1)
        for index in range(min(level, 1), max(substeps, 1)):
            at, other = (odd, even) if index % 2 else (even, odd)
            if index <= 1:
                for axis in range(3):
                    for i in range(count):
                        even[axis, i], even[axis + 3, i] = state[axis, i], state[axis + 3, i]
                        odd[axis, i] = state[axis, i] + substep_s * state[axis + 3, i]
                        odd[axis + 3, i] = state[axis + 3, i] + substep_s * start_accel[axis, i]
            out = accel if level else start_accel
            set_gravity(at, zonal_degree, out)
            if thrusting:
                add_thrust(at, thrust_rtn, out)
            if dragging:
                for i in range(count):
                    thickness[i] = area_per_mass[i] * density(at[0, i], at[1, i], at[2, i])
                add_drag(at, thickness, out, slowing)
                if level == levels and index % 2:
                    for i in range(count):
                        lost_m_s[i] += 2 * substep_s * slowing[i]
            factor = 1.0
            for power in range(forcing.shape[1]):
                for axis in range(3):
                    for i in range(count):
                        out[axis, i] += factor * forcing[axis, power, i]
                factor *= index / max(level, 1) - 1
            if level:
                for axis in range(3):
                    for i in range(count):
                        other[axis, i] += 2 * substep_s * at[axis + 3, i]
                        other[axis + 3, i] += 2 * substep_s * accel[axis, i]
        for axis in range(6):
            for i in range(count):
                change[axis, i] += weight * (even[axis, i] - state[axis, i])
    for axis in range(6):
        for i in range(count):
            state[axis, i] += change[axis, i]
    return lost_m_s
