"""What a thruster makes of a command."""

import math
from collections.abc import Sequence

import numpy as np

from groundsim.physics.jit import Array
from groundsim.physics.model import Spacecraft
from interfaces.step import NO_THRUST, Vector


def _rotation(vector_rad: Array) -> Array:
    angle = float(np.linalg.norm(vector_rad))
    if angle == 0:
        return np.eye(3)
    cross = np.cross(np.eye(3), vector_rad / angle)
    return np.eye(3) + math.sin(angle) * cross + (1 - math.cos(angle)) * (cross @ cross)


class Thruster:
    def __init__(self, craft: Spacecraft, gain: float, misalignment_rad: Array) -> None:
        propulsion = craft.propulsion
        self.scale = 1.0  # share of thrust left after a failure
        self.stuck = 0.0  # 1 or -1 while it gives full thrust along the track, whatever it is told
        self.output = NO_THRUST  # as last set by a command or a failure
        self._request = NO_THRUST
        self._until_s = 0.0
        self._gain, self._throttle, self._timed = gain, propulsion.throttle, propulsion.timed
        self._pointing: list[list[float]] = _rotation(misalignment_rad).tolist()
        self._max_force_n = propulsion.max_accel_m_s2 * (propulsion.dry_mass_kg + (craft.propellant_kg or 0))
        # The least itself must fire. That of a timed burn is for the interlock, which sees all of it.
        self._min_impulse_m_s = 0.0 if self._timed else propulsion.min_impulse_m_s * (1 - 1e-9)

    def request(self, thrust_rtn: Sequence[float], time_s: float, duration_s: float) -> None:
        radial, transverse, normal = thrust_rtn
        impulse_m_s = math.hypot(radial, transverse, normal) * duration_s
        fires = 0 < impulse_m_s < math.inf and impulse_m_s >= self._min_impulse_m_s
        self._request = (radial, transverse, normal) if fires else NO_THRUST
        self._until_s = time_s + duration_s

    @property
    def idle(self) -> bool:
        return self._request is NO_THRUST

    def deliver(self, time_s: float, mass_kg: float, delta_v_left_m_s: float) -> Vector:
        """The acceleration that the standing request gives from now on."""
        if (self.idle and not self.stuck) or delta_v_left_m_s <= 0:
            return NO_THRUST
        full = self._max_force_n / mass_kg
        radial, transverse, normal = (0.0, self.stuck * full, 0.0) if self.stuck else self._request
        asked = math.hypot(radial, transverse, normal)
        # Nothing regulates an on-off thruster: its error is in its force, and may be upward.
        accel = (min(asked * self._gain, full) if self._throttle else full * self._gain) * self.scale
        if self._until_s > time_s and not (self._timed or self.stuck):
            accel = min(accel, delta_v_left_m_s / (self._until_s - time_s))
        share = accel / asked
        x, y, z = [share * (a * radial + b * transverse + c * normal) for a, b, c in self._pointing]
        return x, y, z
