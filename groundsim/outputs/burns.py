"""A plane's burns as they lay in the orbit, against the Earth's shadow, and its eccentricities."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from groundsim.outputs.flown import Run
from groundsim.outputs.history import Indices, Rows, Samples
from groundsim.physics.geopotential import zonals
from groundsim.physics.jit import Array
from groundsim.physics.model import World
from groundsim.physics.orbits import eccentricity_vectors
from groundsim.physics.secular import frozen_eccentricity
from groundsim.physics.shadow import shadow_half_rad
from groundsim.physics.sky import Sky
from groundsim.run import runfolder
from interfaces.earth import DAY_S, MU_M3_S2
from interfaces.errors import InputError

_PER_ORBIT = 12  # samples in the mean of an eccentricity


class Sunward(NamedTuple):
    """Where a satellite is in its orbit, at some times."""

    angle_rad: Array  # from the orbit's midnight, within half a turn
    shadow_rad: Array  # how far the shadow reaches either side of midnight


class PlaneBurns:
    def __init__(self, run: Run, plane: int) -> None:
        self._history, self._world = run.history(plane), run.manifest.world
        self._orbit = run.manifest.planes[plane].orbit
        self.orbit_s = math.tau * math.sqrt(self._orbit.semi_major_axis_m**3 / MU_M3_S2)
        path = runfolder.burns_path(run.folder, plane)
        self.recorded = path.is_file()
        self._burns = burns = runfolder.read_rows(path, runfolder.BURN_ROW)
        sound = (burns["start_s"] >= 0) & (burns["start_s"] <= burns["end_s"])
        sound &= (burns["end_s"] < self._history.end_s + DAY_S) & np.isfinite(burns["impulse_m_s"]).all(
            axis=1
        )
        if not sound.all():
            raise InputError(f"{path}: is damaged at row {sound.argmin() + 1}")
        sky = Sky(run.manifest.epoch.timestamp())
        self._days_s = np.arange(0.0, run.end_s + 2 * DAY_S, DAY_S)
        self._suns = np.array([sky.sun(time_s) for time_s in self._days_s.tolist()])

    @property
    def frozen(self) -> float:
        """The frozen eccentricity, northward."""
        world = World(self._world.zonal_degree, gravity_degree=self._world.gravity_degree or 0)
        return frozen_eccentricity(self._orbit.semi_major_axis_m, self._orbit.inclination_rad, zonals(world))

    def of(self, satellite: int) -> Rows:
        return np.asarray(self._burns[self._burns["satellite"] == satellite])

    def sunward(self, satellite: int, times_s: Array) -> Sunward:
        """Carried on from its latest sample at that one's angular rate. NaN while it does not exist."""
        samples = self._history.samples(times_s)
        own = _own_rows(samples, satellite)
        rows, there = samples.rows[own[own >= 0]], own >= 0
        position, velocity = np.hsplit(rows["state"], 2)
        radius, pole = np.linalg.norm(position, axis=1), np.cross(position, velocity)
        momentum = np.linalg.norm(pole, axis=1)
        night = -np.column_stack([np.interp(times_s[there], self._days_s, axis) for axis in self._suns.T])
        night /= np.linalg.norm(night, axis=1, keepdims=True)
        angle = np.arctan2((np.cross(night, position) * pole).sum(1) / momentum, (night * position).sum(1))
        angle += momentum / radius**2 * (times_s[there] - rows["t_s"])
        found = Sunward(*np.full((2, len(times_s)), np.nan))
        found.angle_rad[there] = (angle + math.pi) % math.tau - math.pi
        found.shadow_rad[there] = shadow_half_rad(radius, (night * pole).sum(1) / momentum)
        return found

    def eccentricities(self, satellites: list[int], times_s: Array) -> NDArray[np.complex128]:
        """By satellite and time: the mean vector over the orbit before; NaN while it does not exist."""
        wanted_s = np.subtract.outer(times_s, np.arange(_PER_ORBIT) * self.orbit_s / _PER_ORBIT).clip(0)
        unique_s, which = np.unique(wanted_s, return_inverse=True)
        samples = self._history.samples(unique_s)
        vectors = np.append(eccentricity_vectors(samples.rows["state"], self._world.zonal_degree), np.nan)
        own = np.array(
            [_own_rows(samples, satellite)[which.reshape(wanted_s.shape)] for satellite in satellites]
        )
        return np.asarray(vectors[own].mean(axis=2))


def _own_rows(samples: Samples, satellite: int) -> Indices:
    """Its row at each time of these samples, or -1."""
    own = np.append(np.flatnonzero(samples.rows["satellite"] == satellite), len(samples.rows))
    found = own[np.searchsorted(own, samples.first)]
    return np.where(found < samples.last, found, -1)


def greatest_duty(burns: Rows, orbit_s: float) -> float:
    """Of any span of one orbit. The fullest one ends with a burn."""
    if not len(burns):
        return 0.0
    edges_s = np.column_stack([burns["start_s"], burns["end_s"]]).ravel()
    after_s = np.cumsum(burns["end_s"] - burns["start_s"])
    burnt_s = np.column_stack([np.append(0.0, after_s[:-1]), after_s]).ravel()
    return float((after_s - np.interp(burns["end_s"] - orbit_s, edges_s, burnt_s)).max() / orbit_s)
