"""Gravity, thrust and drag. Arrays hold one satellite per column, so that the loops vectorise."""

import math

from groundsim.physics.jit import Array, kernel
from groundsim.physics.secular import ZONALS as ZONALS
from interfaces.earth import MU_M3_S2, RADIUS_M, ROTATION_RAD_S

MAX_DRAG_RATE = 1e-3  # 1/s, nearly 1 g at orbital speed; more would make the equations stiff


@kernel
def set_gravity(state: Array, zonal_degree: int, accel: Array) -> None:
    for i in range(state.shape[1]):
        x, y, z = state[0, i], state[1, i], state[2, i]
        inverse = 1 / math.sqrt(x * x + y * y + z * z)
        sine, ratio = z * inverse, RADIUS_M * inverse
        outward, northward = -1.0, 0.0
        lower, slope = 1.0, 3 * sine  # derivatives of the Legendre polynomials of degree 1 and 2
        power = ratio
        for degree in range(2, len(ZONALS)):  # a fixed count, so that it unrolls
            power *= ratio
            term = ZONALS[degree] * power if degree <= zonal_degree else 0.0
            northward -= term * slope
            lower, slope = slope, (2 + 1 / degree) * sine * slope - (1 + 1 / degree) * lower
            outward += term * slope
        pull = MU_M3_S2 * inverse * inverse
        outward *= pull * inverse
        accel[0, i] = outward * x
        accel[1, i] = outward * y
        accel[2, i] = outward * z + pull * northward


@kernel
def add_thrust(state: Array, thrust_rtn: Array, accel: Array) -> None:
    for i in range(state.shape[1]):
        x, y, z = state[0, i], state[1, i], state[2, i]
        vx, vy, vz = state[3, i], state[4, i], state[5, i]
        hx, hy, hz = y * vz - z * vy, z * vx - x * vz, x * vy - y * vx
        per_radius = 1 / math.sqrt(x * x + y * y + z * z)
        per_momentum = 1 / math.sqrt(hx * hx + hy * hy + hz * hz + 1.0)  # finite in a vertical fall
        radial = thrust_rtn[0, i] * per_radius
        transverse = thrust_rtn[1, i] * per_radius * per_momentum
        normal = thrust_rtn[2, i] * per_momentum
        accel[0, i] += radial * x + transverse * (hy * z - hz * y) + normal * hx
        accel[1, i] += radial * y + transverse * (hz * x - hx * z) + normal * hy
        accel[2, i] += radial * z + transverse * (hx * y - hy * x) + normal * hz


@kernel
def add_drag(state: Array, thickness: Array, accel: Array, slowing: Array) -> None:
    """`thickness` is density times drag area over mass. The size of each deceleration goes in `slowing`."""
    for i in range(state.shape[1]):
        x, y = state[0, i], state[1, i]
        vx, vy, vz = state[3, i] + ROTATION_RAD_S * y, state[4, i] - ROTATION_RAD_S * x, state[5, i]
        airspeed = math.sqrt(vx * vx + vy * vy + vz * vz)
        rate = min(0.5 * max(thickness[i], 0.0) * airspeed, MAX_DRAG_RATE)
        accel[0, i] -= rate * vx
        accel[1, i] -= rate * vy
        accel[2, i] -= rate * vz
        slowing[i] = rate * airspeed
