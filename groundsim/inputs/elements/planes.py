"""Sorts a catalogue into orbital planes."""

import math
import statistics
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from groundsim.inputs.elements.catalogue import Catalogue
from groundsim.physics.model import MeanOrbit
from interfaces.earth import RADIUS_M
from interfaces.errors import InputError

# On station: this close to the plane's medians.
ALTITUDE_TOLERANCE_M = 1e3
INCLINATION_TOLERANCE_RAD = math.radians(0.1)
NODE_TOLERANCE_RAD = math.radians(0.8)  # real plane-mates lie up to 0.6 deg from their median
# A spare at another altitude is tilted a little, so that its node turns with the plane's.
SPARE_TOLERANCE_RAD = math.radians(1.0)
# A plane has members all round, or, while it is being filled, a string of them at one steady altitude.
LEAST_MEMBERS = 3
WIDEST_GAP_RAD = math.radians(180)
LEAST_IN_STRING = 8
STEADY_M = 200.0
# An uneven ring this far below a plane of its inclination is a batch waiting to climb.
PARKED_BELOW_M = 300e3
UNEVEN_SHARE = 0.2

Indices = NDArray[np.intp]
Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Ring:
    """Satellites that share a plane and an altitude."""

    orbit: MeanOrbit  # circular, from the members' medians
    phases_rad: dict[int, float]  # by catalogue number, in ring order from the node
    others: tuple[int, ...] = ()  # in the plane, at another altitude

    @classmethod
    def of(cls, orbits: Mapping[int, MeanOrbit]) -> Self:
        axis_m, inclination, node = _medians(_columns(orbits))
        phases = {}
        for satellite, own in orbits.items():
            lead = math.remainder(own.raan_rad - node, math.tau) * math.cos(inclination)
            phases[satellite] = wrapped(own.arg_perigee_rad + own.mean_anomaly_rad + lead)
        in_order = dict(sorted(phases.items(), key=lambda item: item[1]))
        return cls(MeanOrbit(axis_m, 0.0, inclination, node, 0.0, 0.0), in_order)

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


@dataclass(frozen=True)
class Survey:
    catalogue: Catalogue
    planes: tuple[Ring, ...]  # by inclination to the degree, then by node
    loose: tuple[Ring, ...]  # groups, down to one satellite, that belong to no plane

    def ring_of(self, satellite: int) -> Ring:
        for ring in self.planes + self.loose:
            if satellite in ring.phases_rad or satellite in ring.others:
                return ring
        raise InputError(self.catalogue.why_absent(satellite))

    def rings_of(self, satellites: Iterable[int]) -> dict[int, Ring]:
        """Each of their rings once, under the first satellite that named it."""
        rings: dict[int, Ring] = {}
        for satellite in satellites:
            if (ring := self.ring_of(satellite)) not in rings.values():
                rings[satellite] = ring
        return rings


def wrapped(angle_rad: float) -> float:
    """In [0, 2 pi). One remainder alone rounds a tiny negative angle up to a whole turn."""
    return angle_rad % math.tau % math.tau


def survey(catalogue: Catalogue) -> Survey:
    ids = list(catalogue.orbits)
    rings: list[Ring] = []
    groups: list[Ring] = []
    for indices in _groups(_columns(catalogue.orbits)):
        orbits = {ids[index]: catalogue.orbits[ids[index]] for index in indices}
        ring = Ring.of(orbits)
        (rings if _is_plane(ring, orbits) else groups).append(ring)
    centres = _columns({index: ring.orbit for index, ring in enumerate(rings)})
    planes: list[Ring] = []
    for ring in rings:
        (groups if _is_parked(ring, centres) else planes).append(ring)
    planes.sort(key=lambda ring: (round(math.degrees(ring.orbit.inclination_rad)), ring.orbit.raan_rad))
    centres = _columns({index: ring.orbit for index, ring in enumerate(planes)})
    loose = []
    for group in groups:
        host = _host(group.orbit, centres)
        if host is None:
            loose.append(group)
        else:
            planes[host] = replace(planes[host], others=tuple(sorted((*planes[host].others, *group.members))))
    return Survey(catalogue, tuple(planes), tuple(loose))


def _scatter(values: Floats) -> float:
    return float(np.median(np.abs(values - np.median(values))))


def _is_plane(ring: Ring, orbits: Mapping[int, MeanOrbit]) -> bool:
    if len(orbits) >= LEAST_IN_STRING and _scatter(_columns(orbits)[0]) <= STEADY_M:
        return True
    return len(orbits) >= LEAST_MEMBERS and bool(ring.gaps_rad.max() <= WIDEST_GAP_RAD)


def _is_parked(ring: Ring, centres: Floats) -> bool:
    axes, inclinations, _ = centres
    above = axes > ring.orbit.semi_major_axis_m + PARKED_BELOW_M
    alike = np.abs(inclinations - ring.orbit.inclination_rad) <= SPARE_TOLERANCE_RAD
    return bool((above & alike).any() and _scatter(ring.gaps_rad) > UNEVEN_SHARE * np.median(ring.gaps_rad))


def _columns(orbits: Mapping[int, MeanOrbit]) -> Floats:
    """Rows of semi-major axis, inclination and node."""
    table = [(orbit.semi_major_axis_m, orbit.inclination_rad, orbit.raan_rad) for orbit in orbits.values()]
    return np.array(table, dtype=np.float64).reshape(-1, 3).T


def _turn(angles: Floats, origin: float) -> Floats:
    return (angles - origin + math.pi) % math.tau - math.pi


def _medians(columns: Floats) -> tuple[float, float, float]:
    axes, inclinations, nodes = columns
    node = wrapped(float(nodes[0]) + statistics.median(_turn(nodes, nodes[0]).tolist()))
    return statistics.median(axes.tolist()), statistics.median(inclinations.tolist()), node


def _on_station(columns: Floats, axis_m: float, inclination: float, node: float) -> Indices:
    """Which columns, sorted by semi-major axis, lie within the tolerances of this orbit."""
    low, high = np.searchsorted(columns[0], (axis_m - ALTITUDE_TOLERANCE_M, axis_m + ALTITUDE_TOLERANCE_M))
    near: Indices = low + np.flatnonzero(
        np.abs(columns[1, low:high] - inclination) <= INCLINATION_TOLERANCE_RAD
    )
    # Near the equator the node hardly moves the plane, and at the equator it means nothing.
    tolerance = max(NODE_TOLERANCE_RAD, 2 * INCLINATION_TOLERANCE_RAD / max(math.sin(inclination), 1e-9))
    return near.compress(np.abs(_turn(columns[2, near], node)) <= tolerance)


def _groups(unsorted: Floats) -> list[Indices]:
    """Grow groups from the most crowded orbits outwards, so that stragglers cannot chain two planes."""
    order = np.argsort(unsorted[0], kind="stable")
    columns = np.ascontiguousarray(unsorted[:, order])
    cell_size = [[ALTITUDE_TOLERANCE_M], [INCLINATION_TOLERANCE_RAD], [NODE_TOLERANCE_RAD]]
    _, cell, counts = np.unique(columns // cell_size, axis=1, return_inverse=True, return_counts=True)
    free = np.ones(len(order), dtype=bool)
    groups = []
    for seed in np.argsort(-counts[cell.ravel()], kind="stable"):
        while free[seed]:
            members = np.array([seed])
            for _ in range(5):
                near = _on_station(columns, *_medians(columns[:, members]))
                near = near[free[near]]
                if not len(near) or np.array_equal(near, members):
                    break
                members = near
            free[members] = False
            groups.append(order[members])
    return groups


def _host(orbit: MeanOrbit, centres: Floats) -> int | None:
    """Of the planes that this orbit lies in, the nearest in altitude, unless it is no lower or higher."""
    axes, inclinations, nodes = centres
    sideways = _turn(nodes, orbit.raan_rad) * math.sin(orbit.inclination_rad)
    shared = np.flatnonzero(np.hypot(sideways, inclinations - orbit.inclination_rad) <= SPARE_TOLERANCE_RAD)
    heights = np.abs(axes[shared] - orbit.semi_major_axis_m)
    return int(shared[heights.argmin()]) if len(shared) and heights.min() > ALTITUDE_TOLERANCE_M else None
