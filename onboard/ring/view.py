"""What a table of records says about the ring. Equal tables give equal views on every satellite."""

import hashlib
from math import tau
from typing import NamedTuple

import msgpack

from interfaces.config import FlightConfig
from interfaces.link import Record

_ECCENTRICITY_ALLOWANCE_RAD = 1e-3  # true positions swing about the mean ones that are controlled


class View(NamedTuple):
    order: tuple[int, ...]  # every known member, by phase
    live: frozenset[int]  # reachable over two-way links
    lost: dict[int, float]  # unreachable and given up, with the time it fell silent; the rest still cover
    cleared: frozenset[int]  # lost, and no longer avoided
    ready: bool  # nothing is pending that a plan should wait for
    situation: int  # changes when a new plan is needed
    ballot: int  # changes with any input to planning; 0 until ready


def clearance(config: FlightConfig) -> float:
    """Angle to keep from where a neighbour may be."""
    control = config.control
    separation = control.min_separation_m / config.frame.radius_m
    return separation + 2 * control.deadband_rad + _ECCENTRICITY_ALLOWANCE_RAD


def corridor(record: Record) -> tuple[float, float]:
    """The phases at which a member may be now. It may have confirmed an open ballot unheard."""
    voted = record.target_rad if record.ballot != record.plan else record.goal_rad
    return min(record.phase_rad, record.goal_rad, voted), max(record.phase_rad, record.goal_rad, voted)


def _digest(items: object) -> int:
    return (int.from_bytes(hashlib.blake2b(msgpack.packb(items), digest_size=8).digest()) >> 3) + 1


def survey(records: dict[int, Record], me: int) -> View:
    live, reached = {me}, [records[me]]
    ready = True
    for record in reached:
        for peer in record.links:
            if peer not in live:
                other = records.get(peer)
                if other is None or not other.version:
                    ready = False  # its record is still on the way
                elif record.satellite in other.links:
                    live.add(peer)
                    reached.append(other)

    lost: dict[int, float] = {}
    cleared = set()
    for record in records.values():
        for loss in record.lost:
            known = records.get(loss.satellite)
            if known is not None and known.version == loss.version and loss.satellite not in live:
                lost[loss.satellite] = min(loss.since_s, lost.get(loss.satellite, loss.since_s))
                if loss.cleared:
                    cleared.add(loss.satellite)
    for record in reached:
        if record.moving or (record.silent and any(s not in live and s not in lost for s in record.silent)):
            ready = False

    order = tuple([s for _, s in sorted([(record.phase_rad % tau, s) for s, record in records.items()])])
    by_id = sorted(records)
    absent = [sorted(lost), sorted(cleared)]
    situation = _digest([by_id, [0 if s in lost else records[s].alarm for s in by_id], absent])
    ballot = 0
    if ready:
        revisions = [records[s].revision if s in live else -records[s].version for s in by_id]
        ballot = _digest([by_id, revisions, absent])
    return View(order, frozenset(live), lost, frozenset(cleared), ready, situation, ballot)
