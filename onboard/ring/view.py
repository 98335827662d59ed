"""What a table of records says about the ring. Equal tables give equal views on every satellite."""

import hashlib
from collections.abc import Mapping
from math import inf, tau
from statistics import median
from typing import NamedTuple

import msgpack

from interfaces.config import FlightConfig
from interfaces.link import Record, Stray

_ECCENTRICITY_ALLOWANCE_RAD = 1e-3  # true positions swing about the mean ones that are controlled


class View(NamedTuple):
    order: tuple[int, ...]  # every known member, round the ring
    live: frozenset[int]  # reachable over two-way links
    lost: dict[int, float]  # unreachable and given up, with the time it fell silent; the rest still cover
    cleared: frozenset[int]  # lost, and no longer avoided
    whole: bool  # no link is half reported, and no member is in its grace period
    situation: int  # changes when a new plan is needed


class Surroundings(NamedTuple):
    """What the ring means for one member's flying."""

    fences: tuple[float, float]  # the phases between which no neighbour can be, less the clearance
    shared: Stray | None  # how far the planes of the live members have drifted together; None if none says
    rank: int  # places ahead of the lowest id, among those not given up
    size: int


def clearance(config: FlightConfig) -> float:
    """Angle to keep from where a neighbour may be."""
    control = config.control
    separation = control.min_separation_m / config.frame.radius_m
    return separation + 2 * control.deadband_rad + _ECCENTRICITY_ALLOWANCE_RAD


def corridor(record: Record) -> tuple[float, float]:
    """The phases at which a member may be now. It may have confirmed an open ballot unheard."""
    voted = record.target_rad if record.ballot != record.plan else record.goal_rad
    return min(record.phase_rad, record.goal_rad, voted), max(record.phase_rad, record.goal_rad, voted)


def fences(records: Mapping[int, Record], view: View, me: int, margin: float) -> tuple[float, float]:
    """The phases between which a satellite stays `margin` away from wherever its neighbours may be."""
    index, here = view.order.index(me), records[me].phase_rad
    found = [-inf, inf]
    for side, direction in enumerate((-1, 1)):
        for hops in range(1, len(view.order)):
            record = records[view.order[(index + direction * hops) % len(view.order)]]
            if record.satellite not in view.cleared:
                there = here + direction * (direction * (record.phase_rad - here) % tau)
                found[side] = there + corridor(record)[1 - side] - record.phase_rad - direction * margin
                break
    return found[0], found[1]


def surroundings(records: Mapping[int, Record], view: View, me: int, margin: float) -> Surroundings:
    strays = [stray for satellite in view.live if (stray := records[satellite].stray)]
    shared = Stray(*map(median, zip(*strays, strict=True))) if strays else None
    present = (
        [satellite for satellite in view.order if satellite not in view.lost] if view.lost else view.order
    )
    rank = (present.index(me) - present.index(min(present))) % len(present)
    return Surroundings(fences(records, view, me, margin), shared, rank, len(present))


def digest(items: object) -> int:
    return (int.from_bytes(hashlib.blake2b(msgpack.packb(items), digest_size=8).digest()) >> 3) + 1


def by_phase(records: Mapping[int, Record]) -> tuple[int, ...]:
    return tuple([s for _, s in sorted([(record.phase_rad % tau, s) for s, record in records.items()])])


def survey(records: Mapping[int, Record], me: int) -> View:
    live, reached = {me}, [records[me]]
    whole = True
    for record in reached:
        for peer in record.links:
            if peer not in live:
                other = records.get(peer)
                if other is not None and record.satellite in other.links:
                    live.add(peer)
                    reached.append(other)
                else:
                    whole = False  # news from the other end of this link is still on the way

    lost: dict[int, float] = {}
    cleared = set()
    for loss in [loss for record in records.values() if record.lost for loss in record.lost]:
        known = records.get(loss.satellite)
        if known is not None and known.version == loss.version and loss.satellite not in live:
            lost[loss.satellite] = min(loss.since_s, lost.get(loss.satellite, loss.since_s))
            if loss.cleared:
                cleared.add(loss.satellite)
    whole = whole and all(s in live or s in lost for record in reached for s in record.silent)

    alarms = sorted([(s, record.alarm) for s, record in records.items() if s not in lost])
    situation = digest([alarms, sorted(lost), sorted(cleared)])
    return View(by_phase(records), frozenset(live), lost, frozenset(cleared), whole, situation)


def ballot(records: Mapping[int, Record], view: View) -> int:
    """A digest that changes with any input to planning; 0 while planning must wait."""
    live = view.live
    if not view.whole or any(records[satellite].moving for satellite in live):
        return 0
    revisions = sorted([(s, r.revision if s in live else -r.version) for s, r in records.items()])
    return digest([view.situation, revisions])
