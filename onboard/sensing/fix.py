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


class Report(NamedTuple):
    """A fix as it was given. Its time may be wrong, and with that the Earth's angle."""

    time_s: float
    position_m: Vector
    velocity_m_s: Vector
    absolute: bool  # its time is GPS time or UTC, and so does not come from the bus's clock
    greenwich_rad: float | None  # at time 0, if the fix is Earth-fixed

    def at(self, time_s: float) -> Fix:
        """The inertial fix, had it been valid at this time."""
        position, velocity = self.position_m, self.velocity_m_s
        if self.greenwich_rad is None:
            return Fix(time_s, position, velocity)
        angle = self.greenwich_rad + ROTATION_RAD_S * time_s
        x, y, _ = position
        moving = velocity[0] - ROTATION_RAD_S * y, velocity[1] + ROTATION_RAD_S * x, velocity[2]
        return Fix(time_s, _turned(position, angle), _turned(moving, angle))


def reported(sensors: Sensors, epoch: Epoch | None) -> Report | None:
    """None if there is no fix, or it cannot be placed without an epoch."""
    position, velocity, stamp = sensors.position_m, sensors.velocity_m_s, sensors.stamp
    if position is None or velocity is None:
        return None
    if stamp is None:
        return Report(sensors.time_s, position, velocity, False, None)
    time_s, absolute, turning = stamp.time_s, stamp.scale != "epoch", stamp.frame != "inertial"
    if epoch is None:
        return None if absolute or turning else Report(time_s, position, velocity, False, None)
    if absolute:
        time_s = epoch.since_gps(time_s) if stamp.scale == "gps" else epoch.since_utc(time_s)
    return Report(time_s, position, velocity, absolute, epoch.greenwich_rad if turning else None)


def _turned(vector: Vector, angle: float) -> Vector:
    x, y, z = vector
    return x * cos(angle) - y * sin(angle), x * sin(angle) + y * cos(angle), z
