"""Satellites that share an orbit, and their phases round it."""

import math
import statistics
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from groundsim.inputs.elements.slots import Pattern, find_pattern
from groundsim.physics.model import MeanOrbit
from interfaces.earth import RADIUS_M

# In one orbit: this close to its medians.
ALTITUDE_TOLERANCE_M = 1e3
INCLINATION_TOLERANCE_RAD = math.radians(0.1)
NODE_TOLERANCE_RAD = math.radians(0.8)  # real plane-mates lie up to 0.6 deg from their median
LEAST_MEMBERS = 3

Indices = NDArray[np.intp]
Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Ring:
    """Satellites that share a plane and an altitude."""

    orbit: MeanOrbit  # circular, from the members' medians
    phases_rad: dict[int, float]  # by catalogue number, in ring order from the node
    others: tuple[int, ...] = ()  # in the plane, but not on station
    drifting: dict[int, float] = field(default_factory=dict)  # of those, the ones at its altitude, in rad/s
    remarks: tuple[str, ...] = ()  # on who was counted
    reason: str = ""  # why it is no plane

    @classmethod
    def of(cls, orbits: Mapping[int, MeanOrbit]) -> Self:
        axis_m, inclination, node = medians(columns_of(orbits))
        empty = cls(MeanOrbit(axis_m, 0.0, inclination, node, 0.0, 0.0), {})
        phases = {
            satellite: empty.phase_of(own.raan_rad, own.arg_perigee_rad + own.mean_anomaly_rad)
            for satellite, own in orbits.items()
        }
        return cls(empty.orbit, dict(sorted(phases.items(), key=lambda item: item[1])))

    @property
    def members(self) -> list[int]:
        return list(self.phases_rad)

    @property
    def altitude_km(self) -> float:
        return (self.orbit.semi_major_axis_m - RADIUS_M) / 1e3

    @property
    def gaps_rad(self) -> Floats:
        """The angle from each member to the next."""
        phases = list(self.phases_rad.values())
        return np.diff(phases, append=phases[0] + math.tau)

    @cached_property
    def pattern(self) -> Pattern:
        return find_pattern(self.phases_rad)

    def phase_of(self, node_rad: float, latitude_rad: float) -> float:
        """From the argument of latitude in an orbit with a node of its own."""
        lead = math.remainder(node_rad - self.orbit.raan_rad, math.tau) * math.cos(self.orbit.inclination_rad)
        return wrapped(latitude_rad + lead)

    def tilt_rad(self, inclination_rad: float, node_rad: float) -> float:
        """The angle between its plane and a nearby one."""
        sideways = math.remainder(node_rad - self.orbit.raan_rad, math.tau) * math.sin(inclination_rad)
        return math.hypot(sideways, inclination_rad - self.orbit.inclination_rad)


def wrapped(angle_rad: float) -> float:
    """In [0, 2 pi). One remainder alone rounds a tiny negative angle up to a whole turn."""
    return angle_rad % math.tau % math.tau


def columns_of(orbits: Mapping[int, MeanOrbit]) -> Floats:
    """Rows of semi-major axis, inclination and node."""
    table = [(orbit.semi_major_axis_m, orbit.inclination_rad, orbit.raan_rad) for orbit in orbits.values()]
    return np.array(table, dtype=np.float64).reshape(-1, 3).T


def turn(angles: Floats, origin: float) -> Floats:
    return (angles - origin + math.pi) % math.tau - math.pi


def medians(columns: Floats) -> tuple[float, float, float]:
    axes, inclinations, nodes = columns
    node = wrapped(float(nodes[0]) + statistics.median(turn(nodes, nodes[0]).tolist()))
    return statistics.median(axes.tolist()), statistics.median(inclinations.tolist()), node
