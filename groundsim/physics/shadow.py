"""The Earth's shadow. Positions and the Sun's are geocentric, in any one frame."""

import math

import numpy as np

from groundsim.physics.integrator import MAX_STEP_S, step
from groundsim.physics.jit import Array, kernel
from interfaces.earth import RADIUS_M

SUN_RADIUS_M = 6.957e8
_SUN_HALF_RAD = 4.65e-3  # as seen from 1 au
_FASTEST_RAD_S = 1.5e-3  # at which the Earth's limb can close on the Sun, seen from a low orbit
_FINEST_S = 0.25


@kernel
def sun_clearance_m(x: float, y: float, z: float, sun: Array) -> float:
    """How far above a spherical Earth the ray to the Sun's centre passes; negative in shadow."""
    sunward = (x * sun[0] + y * sun[1] + z * sun[2]) / math.sqrt(sun[0] ** 2 + sun[1] ** 2 + sun[2] ** 2)
    return math.sqrt(max(x * x + y * y + z * z - min(sunward, 0.0) ** 2, 0.0)) - RADIUS_M


def in_shadow(position: Array, sun: Array) -> bool:
    """Whether the Earth hides the Sun's centre from a position (or state)."""
    return sun_clearance_m(position[0], position[1], position[2], sun) < 0


@kernel
def limb_gap_rad(x: float, y: float, z: float, sun: Array) -> float:
    """The sky between the Sun's disc and a spherical Earth's; negative in the penumbra and the umbra."""
    sx, sy, sz = sun[0] - x, sun[1] - y, sun[2] - z
    radius, distance = math.sqrt(x * x + y * y + z * z), math.sqrt(sx * sx + sy * sy + sz * sz)
    apart = math.acos(min(max(-(x * sx + y * sy + z * sz) / (radius * distance), -1.0), 1.0))
    return apart - math.asin(min(RADIUS_M / radius, 1.0)) - math.asin(SUN_RADIUS_M / distance)


def shadow_half_rad(radius_m: Array | float, sin_beta: Array) -> Array:
    """Half the arc of a circular orbit in shadow, penumbra included, with the Sun at this beta angle."""
    edge = np.cos(np.arcsin(np.minimum(RADIUS_M / radius_m, 1.0)) + _SUN_HALF_RAD)
    return np.asarray(np.arccos(edge / np.maximum(np.sqrt(np.maximum(1 - sin_beta**2, 1e-12)), edge)))


@kernel
def sunlit_s(state: Array, thrust_rtn: Array, suns: Array, zonal_degree: int, span_s: float) -> float:
    """Time to the penumbra, early by under a second; inf beyond the span. `suns` are at its two ends."""
    ahead, thrust = state.copy().reshape(6, 1), thrust_rtn.copy().reshape(3, 1)
    lit_s = time_s = 0.0
    while True:
        sun = suns[0] + (suns[1] - suns[0]) * (time_s / span_s)
        gap = limb_gap_rad(ahead[0, 0], ahead[1, 0], ahead[2, 0], sun)
        if not gap > 0:
            return lit_s
        if time_s + gap / _FASTEST_RAD_S >= span_s:
            return math.inf
        step_s = min(max(gap / _FASTEST_RAD_S, _FINEST_S), MAX_STEP_S)
        step(ahead, thrust, np.zeros(1), np.zeros((3, 0, 0)), zonal_degree, step_s)
        lit_s, time_s = time_s, time_s + step_s
