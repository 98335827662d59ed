"""Brings a fix into the inertial frame and the time of the configuration."""

from math import cos, sin
from typing import NamedTuple

from interfaces.earth import ROTATION_RAD_S
from interfaces.step import Sensors, Vector
from interfaces.timescale import Epoch


class Fix(NamedTuple):
    time_s: float  # when it was valid
    position_m: Vector
    velocity_m_s: Vector


def inertial_fix(sensors: Sensors, epoch: Epoch | None) -> Fix | None:
    """None if there is no fix, or it cannot be placed without an epoch."""
    position, velocity, stamp = sensors.position_m, sensors.velocity_m_s, sensors.stamp
    if position is None or velocity is None:
        return None
    if stamp is None:
        return Fix(sensors.time_s, position, velocity)
    time_s = stamp.time_s
    if stamp.scale != "epoch":
        if epoch is None:
            return None
        time_s = epoch.since_gps(time_s) if stamp.scale == "gps" else epoch.since_utc(time_s)
    if stamp.frame == "inertial":
        return Fix(time_s, position, velocity)
    if epoch is None:
        return None
    angle = epoch.greenwich_rad + ROTATION_RAD_S * time_s
    x, y, _ = position
    moving = velocity[0] - ROTATION_RAD_S * y, velocity[1] + ROTATION_RAD_S * x, velocity[2]
    return Fix(time_s, _turned(position, angle), _turned(moving, angle))


def _turned(vector: Vector, angle: float) -> Vector:
    x, y, z = vector
    return x * cos(angle) - y * sin(angle), x * sin(angle) + y * cos(angle), z
