"""Where the satellites start: a Walker pattern from [orbit], or real planes from [elements]."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from itertools import pairwise
from typing import NamedTuple

from groundsim.inputs.elements.catalogue import STALE_AFTER, Catalogue
from groundsim.inputs.elements.planes import Ring, wrapped
from groundsim.inputs.reading.text import LineError
from groundsim.inputs.scenario import keys
from groundsim.inputs.scenario.document import Table
from groundsim.inputs.scenario.real_planes import select, selection_notes
from groundsim.physics.model import MeanOrbit
from groundsim.physics.secular import frozen_eccentricity, offset_north
from interfaces.earth import RADIUS_M
from interfaces.link import MAX_RING

DEFAULT_EPOCH = datetime(2026, 1, 1, tzinfo=UTC)
COINCIDENT_RAD = 1e-7  # under a metre
MAX_ECCENTRICITY = 0.02


class Start(NamedTuple):
    id: int
    name: str
    orbit: MeanOrbit
    home_rad: float
    listed: MeanOrbit | None = None


@dataclass(frozen=True)
class Layout:
    epoch: datetime
    planes: list[tuple[MeanOrbit, list[Start]]]  # each plane's reference orbit and members, by home slot
    spare_eccentricities: list[float]  # by plane
    notes: tuple[str, ...] = ()
    parked: dict[int, dict[int, MeanOrbit]] = field(default_factory=dict)  # real spares, by plane and id
    shared: dict[int, float] = field(default_factory=dict)  # by id, the phase of a slot that several share


def coincide(first_rad: float, second_rad: float) -> bool:
    return abs(math.remainder(first_rad - second_rad, math.tau)) < COINCIDENT_RAD


def read_layout(
    root: Table, catalogue: Catalogue | None, epoch: datetime | None, zonals: Sequence[float]
) -> Layout:
    """`zonals` are those of the world, by degree."""
    constellation = root.table("constellation")
    if "orbit" in root.data:
        return _walker(root.table("orbit"), constellation, epoch or DEFAULT_EPOCH, zonals)
    if catalogue is None:
        root.fail(None, "needs an [orbit] or an [elements] table")
    for key in ("count", "phases_deg"):
        if key in constellation.data:
            constellation.fail(key, "conflicts with [elements], which gives the satellites")
    return _real_planes(root, catalogue, epoch, zonals)


def _check_size(table: Table, key: str, ring: int, fleet: int) -> None:
    if ring > MAX_RING:
        table.fail(key, f"{ring:,} satellites in one plane; the largest ring is {MAX_RING}")
    if fleet > keys.MAX_FLEET:
        table.fail(key, f"{fleet:,} satellites in all; the largest fleet is {keys.MAX_FLEET:,}")


def _by_home(starts: list[Start], table: Table, key: str) -> list[Start]:
    ring = sorted(starts, key=lambda start: start.home_rad)
    for first, second in pairwise([*ring, ring[0]]):
        if first is not second and coincide(first.home_rad, second.home_rad):
            at = f"{math.degrees(first.home_rad):g} deg"
            table.fail(key, f"satellites {first.id} and {second.id} coincide at {at}")
    return ring


def _walker(table: Table, constellation: Table, epoch: datetime, zonals: Sequence[float]) -> Layout:
    orbit = table.read(keys.Orbit)
    table.one_of("pattern", "raan_step_deg")
    if orbit.phasing >= orbit.planes:
        table.fail("phasing", f"must be less than planes ({orbit.planes}), got {orbit.phasing}")
    step_deg = orbit.raan_step_deg or (180 if orbit.pattern == "star" else 360) / orbit.planes
    if step_deg * (orbit.planes - 1) >= 360:
        table.fail("raan_step_deg", f"{orbit.planes} planes this far apart go more than once round")
    constellation.one_of("count", "phases_deg", required=True)
    given = constellation.pick(keys.Layout)
    key, count = ("count", given.count) if given.count else ("phases_deg", len(given.phases_deg or ()))
    if not count:
        constellation.fail(key, "is empty")
    _check_size(constellation, key, count, count * orbit.planes)
    phases_deg = given.phases_deg or [360 * index / count for index in range(count)]
    radius, inclination = RADIUS_M + orbit.altitude_km * 1e3, math.radians(orbit.inclination_deg)
    eccentricity = frozen_eccentricity(radius, inclination, zonals) if orbit.frozen else 0.0
    planes = []
    for plane in range(orbit.planes):
        node = wrapped(math.radians(orbit.raan_deg + plane * step_deg))
        reference = MeanOrbit(radius, 0.0, inclination, node, 0.0, 0.0)
        lead_deg = 360 * orbit.phasing * plane / (count * orbit.planes)
        starts = []
        for satellite, phase_deg in enumerate(phases_deg, plane * count + 1):
            home = wrapped(math.radians(phase_deg + lead_deg))
            own = offset_north(replace(reference, mean_anomaly_rad=home), eccentricity)
            starts.append(Start(satellite, str(satellite), own, home))
        planes.append((reference, _by_home(starts, constellation, key)))
    return Layout(epoch, planes, [eccentricity] * len(planes))


def _real_planes(
    root: Table, catalogue: Catalogue, epoch: datetime | None, zonals: Sequence[float]
) -> Layout:
    table, selection = root.table("elements"), select(root, catalogue)
    catalogue, rings, key = selection.found.catalogue, selection.rings, selection.key
    notes = selection_notes(selection)
    epoch = epoch or catalogue.epoch
    if (age := abs(epoch - catalogue.epoch)) > STALE_AFTER:
        notes.append(
            f"epoch is {age.days} days from that of the elements, so the phases are not to be trusted"
        )
    sizes = [len(ring.members) for ring in rings]
    _check_size(table, key, max(sizes), sum(sizes))
    planes = []
    shared: dict[int, float] = {}
    for ring in rings:
        try:
            orbits = {member: catalogue.sets[member].mean_orbit(epoch) for member in ring.members}
        except LineError as error:
            table.fail(key, error.at(catalogue.path))
        ring = Ring.of(orbits)
        _check_flyable(table, key, ring, orbits)
        if selection.given.share_slots:
            shared |= {member: slot.phase_rad for slot in ring.pattern.shared for member in slot.members}
        starts = [
            Start(
                member,
                catalogue.sets[member].label,
                _levelled(catalogue.sets[member].flown_orbit(epoch), ring, selection.given.level_m),
                home,
                _levelled(orbits[member], ring, selection.given.level_m),
            )
            for member, home in ring.phases_rad.items()
        ]
        planes.append((ring.orbit, _by_home(starts, table, key)))
    frozen = [
        frozen_eccentricity(plane.semi_major_axis_m, plane.inclination_rad, zonals) for plane, _ in planes
    ]
    parked = {index: _parked(catalogue, ring, epoch) for index, ring in enumerate(rings)}
    return Layout(epoch, planes, frozen, tuple(notes), parked, shared)


def _levelled(orbit: MeanOrbit, ring: Ring, within_m: float) -> MeanOrbit:
    axis_m = ring.orbit.semi_major_axis_m
    return (
        replace(orbit, semi_major_axis_m=axis_m)
        if abs(orbit.semi_major_axis_m - axis_m) < within_m
        else orbit
    )


def _parked(catalogue: Catalogue, ring: Ring, epoch: datetime) -> dict[int, MeanOrbit]:
    orbits = {}
    for spare in ring.others:
        with suppress(LineError):  # it has decayed by then
            orbits[spare] = catalogue.sets[spare].flown_orbit(epoch)
    return orbits


def _check_flyable(table: Table, key: str, ring: Ring, orbits: dict[int, MeanOrbit]) -> None:
    low, high = keys.LEO_KM
    if not low <= ring.altitude_km <= high:
        cause = f"is at {ring.altitude_km:,.0f} km; only low Earth orbits, {low} to {high:,} km, can be flown"
        table.fail(key, f"the plane of {ring.members[0]} {cause}")
    for member, orbit in orbits.items():
        if orbit.eccentricity > MAX_ECCENTRICITY:
            cause = f"only near-circular orbits, up to {MAX_ECCENTRICITY}, can be flown"
            table.fail(key, f"satellite {member} has eccentricity {orbit.eccentricity:.3f}; {cause}")
