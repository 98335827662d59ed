"""Fixes as a receiver hands them over: a little old, in its own frame, and stamped in its own time scale."""

import random
from math import cos, sin

from sgp4.propagation import gstime

from groundsim.inputs.tracks.times import utc_s
from groundsim.physics.fleet import Fleet
from groundsim.run.loop.vehicle import Vehicle
from interfaces.earth import DAY_S, ROTATION_RAD_S
from interfaces.step import Stamp, Vector

_POSIX_ZERO_JULIAN = 2440587.5

Reading = tuple[Vector | None, Vector | None]


class Receivers:
    def __init__(self, fleet: Fleet, seed: str) -> None:
        self._fleet, self._seed = fleet, seed
        world = fleet.world
        self._stamped = (world.fix_age_s, world.fix_frame, world.fix_time) != (0, "inertial", "epoch")
        self._ages: dict[int, random.Random] = {}

    def fix(self, vehicle: Vehicle) -> tuple[Reading, Stamp | None]:
        """With no stamp if the world asks for none, so that satellites of release 1.0.0 can fly."""
        fleet, world, satellite = self._fleet, self._fleet.world, vehicle.config.satellite
        age_s = world.fix_age_s and world.fix_age_s * self._stream(satellite).random()
        fix = fleet.fix(satellite, age_s)
        position, velocity = vehicle.received_fix(fix) if vehicle.attacks else fix
        epoch, valid_s = vehicle.config.epoch, fleet.time_s - age_s
        if not self._stamped or position is None or velocity is None or epoch is None:
            return (position, velocity), None
        if world.fix_frame == "earth-fixed":
            greenwich = gstime(_POSIX_ZERO_JULIAN + epoch.utc_s / DAY_S) + ROTATION_RAD_S * valid_s
            position, velocity = earth_fixed(position, velocity, greenwich)
        if world.fix_time == "epoch":
            time_s = valid_s + vehicle.offset_s
        else:
            time_s = epoch.gps_s + valid_s if world.fix_time == "gps" else utc_s(epoch.gps_s + valid_s)
        return (position, velocity), Stamp(time_s, world.fix_time, world.fix_frame)

    def _stream(self, satellite: int) -> random.Random:
        if satellite not in self._ages:
            self._ages[satellite] = random.Random(f"{self._seed}/{satellite}/age")
        return self._ages[satellite]


def earth_fixed(position: Vector, velocity: Vector, greenwich_rad: float) -> tuple[Vector, Vector]:
    back = complex(cos(greenwich_rad), -sin(greenwich_rad))
    place = complex(*position[:2]) * back
    motion = complex(*velocity[:2]) * back - 1j * ROTATION_RAD_S * place
    return (place.real, place.imag, position[2]), (motion.real, motion.imag, velocity[2])
