"""The Earth's shadow. Positions and the Sun's are geocentric, in any one frame."""

import math

from groundsim.physics.jit import Array, kernel
from interfaces.earth import RADIUS_M


@kernel
def sun_clearance_m(x: float, y: float, z: float, sun: Array) -> float:
    """How far above a spherical Earth the ray to the Sun's centre passes; negative in shadow."""
    sunward = (x * sun[0] + y * sun[1] + z * sun[2]) / math.sqrt(sun[0] ** 2 + sun[1] ** 2 + sun[2] ** 2)
    return math.sqrt(max(x * x + y * y + z * z - min(sunward, 0.0) ** 2, 0.0)) - RADIUS_M


def in_shadow(position: Array, sun: Array) -> bool:
    """Whether the Earth hides the Sun's centre from a position (or state)."""
    return sun_clearance_m(position[0], position[1], position[2], sun) < 0
