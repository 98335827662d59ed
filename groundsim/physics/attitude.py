"""Where a satellite's one thruster points. Directions are unit vectors: radial, transverse, normal."""

import math

import numpy as np

from interfaces.step import Vector

# The payload faces the Earth and the thruster is on the opposite face, so at work it would push down.
AT_WORK: Vector = (-1.0, 0.0, 0.0)


def angle_rad(one: Vector, other: Vector) -> float:
    return 2 * math.asin(min(math.dist(one, other) / 2, 1.0))


def direction(thrust: Vector) -> Vector:
    size = math.hypot(*thrust)
    return thrust[0] / size, thrust[1] / size, thrust[2] / size


class Attitude:
    """Turns the short way at a steady rate."""

    def __init__(self, rate_rad_s: float) -> None:
        self._rate_rad_s = rate_rad_s
        self._origin = self.target = AT_WORK
        self._since_s = self.arrival_s = -math.inf

    def slew_s(self, origin: Vector, target: Vector) -> float:
        return angle_rad(origin, target) / self._rate_rad_s

    def at(self, time_s: float) -> Vector:
        if time_s >= self.arrival_s:
            return self.target
        origin = np.array(self._origin)
        across = self.target - origin * (origin @ self.target)
        if np.linalg.norm(across) < 1e-9:  # half a turn, for which any way is as short
            across = np.cross(origin, np.eye(3)[np.abs(origin).argmin()])
        turned = self._rate_rad_s * (time_s - self._since_s)
        x, y, z = (origin * math.cos(turned) + across / np.linalg.norm(across) * math.sin(turned)).tolist()
        return x, y, z

    def aim(self, target: Vector, now: float) -> None:
        if target != self.target:
            self._origin, self.target, self._since_s = self.at(now), target, now
            self.arrival_s = now + self.slew_s(self._origin, target)
