"""The Sun and the Moon: where they are, their pull, and the pressure of sunlight."""

import math
from datetime import UTC, datetime, timedelta

import numpy as np

from groundsim.physics.frame import teme_to_eme2000
from groundsim.physics.jit import Array, kernel
from groundsim.physics.library import POSIX_ZERO_MJD, brahe
from groundsim.physics.shadow import sun_clearance_m
from interfaces.earth import DAY_S
from interfaces.timescale import gps_ahead_s

SUN_MU_M3_S2 = 1.32712440041e20
MOON_MU_M3_S2 = 4.902800066e12
SUNLIGHT_N = 4.56e-6 * 1.495978707e11**2  # its pressure times the square of the distance
_POSIX_ZERO = datetime(1970, 1, 1, tzinfo=UTC)


class Sky:
    """brahe's analytic ephemerides, turned into the simulator's frame."""

    def __init__(self, epoch_utc_s: float) -> None:
        days = (epoch_utc_s + gps_ahead_s(epoch_utc_s)) / DAY_S
        self._epoch = brahe().Epoch.from_mjd(POSIX_ZERO_MJD + days, brahe().TimeSystem.GPS)
        self._to_teme = teme_to_eme2000(_POSIX_ZERO + timedelta(seconds=epoch_utc_s)).T.copy()

    def sun(self, time_s: float) -> Array:
        return np.asarray(self._to_teme.dot(brahe().sun_position(self._epoch + time_s)))

    def moon(self, time_s: float) -> Array:
        return np.asarray(self._to_teme.dot(brahe().moon_position(self._epoch + time_s)))


@kernel
def add_tide(positions: Array, body: Array, mu_m3_s2: float, accel: Array) -> None:
    """A body's pull on each column, less its pull on the Earth."""
    on_earth = mu_m3_s2 / math.sqrt(body[0] ** 2 + body[1] ** 2 + body[2] ** 2) ** 3
    for i in range(positions.shape[1]):
        x, y, z = body[0] - positions[0, i], body[1] - positions[1, i], body[2] - positions[2, i]
        pull = mu_m3_s2 / math.sqrt(x * x + y * y + z * z) ** 3
        accel[0, i] += pull * x - on_earth * body[0]
        accel[1, i] += pull * y - on_earth * body[1]
        accel[2, i] += pull * z - on_earth * body[2]


@kernel
def add_sunlight(path: Array, edges_s: Array, sun: Array, area_per_mass: Array, accel: Array) -> None:
    """Columns go node by node. Each stands for a span of time, `edges_s` about it, and gets its lit share."""
    push = SUNLIGHT_N / math.sqrt(sun[0] ** 2 + sun[1] ** 2 + sun[2] ** 2) ** 3
    for i in range(path.shape[1]):
        node, satellite = divmod(i, len(area_per_mass))
        x, y, z, vx, vy, vz = path[0, i], path[1, i], path[2, i], path[3, i], path[4, i], path[5, i]
        early_s, late_s = edges_s[node, 0], edges_s[node, 1]
        early = sun_clearance_m(x + vx * early_s, y + vy * early_s, z + vz * early_s, sun)
        late = sun_clearance_m(x + vx * late_s, y + vy * late_s, z + vz * late_s, sun)
        lit = (max(early, 0.0) + max(late, 0.0)) / (abs(early) + abs(late) + 1e-9)
        for axis in range(3):
            accel[axis, i] -= lit * push * area_per_mass[satellite] * sun[axis]
