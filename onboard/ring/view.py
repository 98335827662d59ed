"""What a table of records says about the ring. Equal tables give equal views on every satellite."""

import hashlib
from collections.abc import Mapping
from math import inf, radians, tau
from statistics import median
from typing import NamedTuple

import msgpack

from interfaces.config import FlightConfig
from interfaces.link import Record, Shun, Stray, Track

_ECCENTRICITY_ALLOWANCE_RAD = 1e-3  # true positions swing about the mean ones that are controlled
_WIDEST_BERTH_RAD = radians(2.5)


class View(NamedTuple):
    order: tuple[int, ...]  # every known member, round the ring
    live: frozenset[int]  # reachable over two-way links
    lost: dict[int, float]  # unreachable and given up, with the time it fell silent; the rest still cover
    cleared: frozenset[int]  # lost, and no longer avoided
    whole: bool  # no link is half reported, and no member is in its grace period
    situation: int  # changes when a new plan is needed
    tracking: bool  # every live member states its track, so all can pass one that is out of control
    adrift: frozenset[int]  # left out of plans
    shunned: dict[int, Shun]  # planned around
    voters: frozenset[int]  # live, and neither
    awaited: frozenset[int]  # voters that are unready, or have yet to stop at a waypoint
    alarms: dict[int, int] | None  # by rising id; None if any record tells of one lost, shunned or adrift


class Drifter(NamedTuple):
    """A member that may not keep its distance."""

    record: Record
    track: Track
    unheard_s: float  # since when nothing is known of it; infinite while it talks
    may_steer: bool  # it is silent, and may be flying on to its goal


class Surroundings(NamedTuple):
    """What the ring means for one member's flying."""

    fences: tuple[float, float]  # the phases between which no neighbour can be, less the clearance
    shared: Stray | None  # how far the planes of the live members have drifted together; None if none says
    rank: int  # places ahead of the lowest id, among those not given up
    size: int
    drifters: tuple[Drifter, ...] = ()
    others: tuple[Record, ...] = ()  # all that state a track


def clearance(config: FlightConfig) -> float:
    """Angle to keep from where a neighbour may be."""
    control = config.control
    separation = control.min_separation_m / config.frame.radius_m
    return separation + 2 * control.deadband_rad + _ECCENTRICITY_ALLOWANCE_RAD


def berth(config: FlightConfig) -> float:
    """Angle that a target keeps from a lost member's goal. Much more doubt than this is not dodged."""
    least = clearance(config) + 2 * config.control.deadband_rad
    return max(min(_WIDEST_BERTH_RAD, 0.35 * tau / max(len(config.roster), 1)), least)


def corridor(record: Record) -> tuple[float, float]:
    """The phases at which a member may be now. It may have confirmed an open ballot unheard."""
    voted = record.target_rad if record.ballot != record.plan else record.goal_rad
    return min(record.phase_rad, record.goal_rad, voted), max(record.phase_rad, record.goal_rad, voted)


def is_passable(record: Record, view: View) -> bool:
    """It is no fence: the others pass it at another height."""
    if not view.tracking:
        return False
    return record.satellite in view.lost or (record.track is not None and record.track.motion != "steering")


def fences(records: Mapping[int, Record], view: View, me: int, margin: float) -> tuple[float, float]:
    """The phases between which a satellite stays `margin` away from wherever its neighbours may be."""
    index, here = view.order.index(me), records[me].phase_rad
    found = [-inf, inf]
    for side, direction in enumerate((-1, 1)):
        for hops in range(1, len(view.order)):
            record = records[view.order[(index + direction * hops) % len(view.order)]]
            if record.satellite not in view.cleared and not is_passable(record, view):
                there = here + direction * (direction * (record.phase_rad - here) % tau)
                found[side] = there + corridor(record)[1 - side] - record.phase_rad - direction * margin
                break
    return found[0], found[1]


def drifters(
    records: Mapping[int, Record], view: View, me: int, absent_s: Mapping[int, float]
) -> list[Drifter]:
    seen: dict[int, Track] = {}
    for loss in [loss for record in records.values() for loss in record.lost] if view.lost else []:
        if loss.seen and loss.seen.time_s >= seen.get(loss.satellite, loss.seen).time_s:
            seen[loss.satellite] = loss.seen
    found = []
    for satellite, record in records.items():
        if satellite == me or not is_passable(record, view):
            continue
        track = record.track or Track("steering", record.time_s, record.phase_rad, 0.0, 0.0, 0.0, (0.0, 0.0))
        may_steer = track.motion == "steering" and satellite not in view.cleared
        if satellite in view.live:
            found.append(Drifter(record, track, inf, False))
        elif sighting := seen.get(satellite):
            if sighting.motion != "gone":
                found.append(Drifter(record, sighting, sighting.time_s, may_steer))
        elif may_steer or satellite not in view.cleared:
            unheard_s = view.lost.get(satellite, absent_s.get(satellite, track.time_s))
            found.append(Drifter(record, track, unheard_s, may_steer))
    return found


def surroundings(
    records: Mapping[int, Record], view: View, me: int, margin: float, absent_s: Mapping[int, float]
) -> Surroundings:
    strays = [stray for satellite in view.live - view.adrift if (stray := records[satellite].stray)]
    shared = Stray(*map(median, zip(*strays, strict=True))) if strays else None
    present = [s for s in view.order if s == me or not (s in view.lost or s in view.adrift)]
    return Surroundings(
        (-inf, inf) if me in view.adrift else fences(records, view, me, margin),
        shared,
        (present.index(me) - present.index(min(present))) % len(present),
        len(present),
        tuple(drifters(records, view, me, absent_s)),
        tuple([record for s, record in records.items() if record.track and s != me and view.tracking]),
    )


def digest(items: object) -> int:
    return (int.from_bytes(hashlib.blake2b(msgpack.packb(items), digest_size=8).digest()) >> 3) + 1


def by_phase(records: Mapping[int, Record]) -> tuple[int, ...]:
    return tuple([s for _, s in sorted([(record.phase_rad % tau, s) for s, record in records.items()])])
