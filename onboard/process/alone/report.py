"""A fix as a receiver gives it."""

from math import cos, sin, sqrt
from typing import NamedTuple

from interfaces.earth import RADIUS_M
from interfaces.step import Stamp, Vector

_ECCENTRICITY_2 = 6.69437999014e-3  # of WGS 84, squared


class Report(NamedTuple):
    stamp: Stamp
    position_m: Vector
    velocity_m_s: Vector


def earth_fixed(
    latitude: float, longitude: float, height_m: float, velocity: Vector
) -> tuple[Vector, Vector]:
    """From geodetic coordinates, and a velocity north, east and down."""
    normal_m = RADIUS_M / sqrt(1 - _ECCENTRICITY_2 * sin(latitude) ** 2)
    north, east, down = velocity
    outward = complex(cos(longitude), sin(longitude))
    place = outward * (normal_m + height_m) * cos(latitude)
    motion = outward * complex(-north * sin(latitude) - down * cos(latitude), east)
    z_m = (normal_m * (1 - _ECCENTRICITY_2) + height_m) * sin(latitude)
    return (place.real, place.imag, z_m), (
        motion.real,
        motion.imag,
        north * cos(latitude) - down * sin(latitude),
    )
