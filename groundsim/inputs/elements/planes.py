"""Sorts a catalogue into orbital planes."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from groundsim.inputs.elements.catalogue import Catalogue
from groundsim.inputs.elements.choice import Choice, by_hand, with_included
from groundsim.inputs.elements.loose import loosely_kept
from groundsim.inputs.elements.ring import (
    ALTITUDE_TOLERANCE_M,
    INCLINATION_TOLERANCE_RAD,
    LEAST_MEMBERS,
    NODE_TOLERANCE_RAD,
    Floats,
    Indices,
    Ring,
    columns_of,
    medians,
    turn,
    wrapped,
)
from groundsim.inputs.elements.station import Muster
from groundsim.physics.model import MeanOrbit
from interfaces.errors import InputError

__all__ = ["Ring", "Survey", "survey", "wrapped"]

# A spare at another altitude is tilted a little, so that its node turns with the plane's.
SPARE_TOLERANCE_RAD = math.radians(1.0)
# A plane has members all round, or, while it is being filled, a string of them at one steady altitude.
WIDEST_GAP_RAD = math.radians(180)
LEAST_IN_STRING = 8
STEADY_M = 200.0
# An uneven ring this far below a plane of its inclination is a batch waiting to climb.
PARKED_BELOW_M = 300e3
UNEVEN_SHARE = 0.2

_ALONE = "no other is within 1 km of altitude, 0.1 deg of inclination and 0.8 deg of RAAN"
_TOO_FEW = f"only 2 share an orbit, and a plane needs {LEAST_MEMBERS}"
_BUNCHED = (
    f"those that share an orbit leave over half of it empty, and are no steady string of {LEAST_IN_STRING}"
)
_PARKED = "unevenly spaced over 300 km below planes of their inclination, like a batch waiting to climb"
_LEFT_OVER = "out of step with the plane that they are in"
_AS_FOUND = Choice()


@dataclass(frozen=True)
class Survey:
    catalogue: Catalogue  # with old records brought up to date, where their plane shows how
    planes: tuple[Ring, ...]  # by inclination to the degree, then by node
    loose: tuple[Ring, ...]  # groups, down to one satellite, that belong to no plane
    excluded: tuple[int, ...] = ()

    def ring_of(self, satellite: int) -> Ring:
        for ring in self.planes + self.loose:
            if satellite in ring.phases_rad or satellite in ring.others:
                return ring
        if satellite in self.excluded:
            raise InputError(f"satellite {satellite} is excluded")
        raise InputError(self.catalogue.why_absent(satellite))

    def rings_of(self, satellites: Iterable[int]) -> dict[int, Ring]:
        """Each of their rings once, under the first satellite that named it."""
        rings: dict[int, Ring] = {}
        for satellite in satellites:
            if (ring := self.ring_of(satellite)) not in rings.values():
                rings[satellite] = ring
        return rings


def survey(catalogue: Catalogue, choice: Choice = _AS_FOUND) -> Survey:
    """Raises InputError if the choice cannot be met."""
    choice.check(catalogue)
    spoken_for = {*choice.exclude, *(member for members in choice.members for member in members)}
    orbits = {one: orbit for one, orbit in catalogue.orbits.items() if one not in spoken_for}
    planes, groups = _sorted_out(catalogue, orbits)
    muster = Muster(catalogue, [member for group in groups for member in group.members])
    planes = [muster.review(ring) for ring in planes]
    catalogue = muster.catalogue()
    planes += [by_hand(catalogue, members) for members in choice.members]
    planes = with_included(catalogue, planes, choice.include)
    planes.sort(key=lambda ring: (round(math.degrees(ring.orbit.inclination_rad)), ring.orbit.raan_rad))
    placed = {one for ring in planes for one in (*ring.members, *ring.others)}
    centres = columns_of({index: ring.orbit for index, ring in enumerate(planes)})
    loose = []
    for group in groups:
        if not (left := {one: orbits[one] for one in group.members if one not in placed}):
            continue
        if (host := _host(group.orbit, centres)) is not None:
            planes[host] = replace(planes[host], others=tuple(sorted((*planes[host].others, *left))))
        else:
            whole = len(left) == len(group.members)
            loose.append(group if whole else replace(Ring.of(left), reason=_LEFT_OVER))
    return Survey(catalogue, tuple(planes), tuple(loose), choice.exclude)


def _sorted_out(catalogue: Catalogue, all_orbits: dict[int, MeanOrbit]) -> tuple[list[Ring], list[Ring]]:
    """The planes, and the other groups. A loosely kept plane's members are still among those."""
    ids = list(all_orbits)
    rings: list[Ring] = []
    groups: list[Ring] = []
    for indices in _groups(columns_of(all_orbits)):
        orbits = {ids[index]: all_orbits[ids[index]] for index in indices}
        ring = Ring.of(orbits)
        reason = _why_no_plane(ring, orbits)
        (groups if reason else rings).append(replace(ring, reason=reason))
    centres = columns_of({index: ring.orbit for index, ring in enumerate(rings)})
    planes: list[Ring] = []
    for ring in rings:
        if _is_parked(ring, centres):
            groups.append(replace(ring, reason=_PARKED))
        else:
            planes.append(ring)
    found = loosely_kept(catalogue, planes, [group for group in groups if group.reason != _PARKED])
    found = [ring for ring in found if not _is_parked(ring, centres)]
    taken = {member for ring in found for member in ring.members}
    return [ring for ring in planes if ring.members[0] not in taken] + found, groups


def _scatter(values: Floats) -> float:
    return float(np.median(np.abs(values - np.median(values))))


def _why_no_plane(ring: Ring, orbits: Mapping[int, MeanOrbit]) -> str:
    if len(orbits) >= LEAST_IN_STRING and _scatter(columns_of(orbits)[0]) <= STEADY_M:
        return ""
    if len(orbits) < LEAST_MEMBERS:
        return _ALONE if len(orbits) == 1 else _TOO_FEW
    return _BUNCHED if ring.gaps_rad.max() > WIDEST_GAP_RAD else ""


def _is_parked(ring: Ring, centres: Floats) -> bool:
    axes, inclinations, _ = centres
    above = axes > ring.orbit.semi_major_axis_m + PARKED_BELOW_M
    alike = np.abs(inclinations - ring.orbit.inclination_rad) <= SPARE_TOLERANCE_RAD
    return bool((above & alike).any() and _scatter(ring.gaps_rad) > UNEVEN_SHARE * np.median(ring.gaps_rad))


def _on_station(columns: Floats, axis_m: float, inclination: float, node: float) -> Indices:
    """Which columns, sorted by semi-major axis, lie within the tolerances of this orbit."""
    low, high = np.searchsorted(columns[0], (axis_m - ALTITUDE_TOLERANCE_M, axis_m + ALTITUDE_TOLERANCE_M))
    near: Indices = low + np.flatnonzero(
        np.abs(columns[1, low:high] - inclination) <= INCLINATION_TOLERANCE_RAD
    )
    # Near the equator the node hardly moves the plane, and at the equator it means nothing.
    tolerance = max(NODE_TOLERANCE_RAD, 2 * INCLINATION_TOLERANCE_RAD / max(math.sin(inclination), 1e-9))
    return near.compress(np.abs(turn(columns[2, near], node)) <= tolerance)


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
                near = _on_station(columns, *medians(columns[:, members]))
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
    sideways = turn(nodes, orbit.raan_rad) * math.sin(orbit.inclination_rad)
    shared = np.flatnonzero(np.hypot(sideways, inclinations - orbit.inclination_rad) <= SPARE_TOLERANCE_RAD)
    heights = np.abs(axes[shared] - orbit.semi_major_axis_m)
    return int(shared[heights.argmin()]) if len(shared) and heights.min() > ALTITUDE_TOLERANCE_M else None
