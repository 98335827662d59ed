"""The newest record of every member."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from math import tau
from typing import Any, NamedTuple, Protocol

from interfaces.config import FlightConfig
from interfaces.link import Record, Shun
from onboard.ring.survey import ballot, extended, only_adds, survey
from onboard.ring.view import View, digest

VERSIONS_PER_S = 1000  # versions follow the clock, so they keep rising across a reboot with no stored state


def placed(satellite: int, phase_rad: float, half_width_rad: float, intensity: float) -> Record:
    """The record of a member that has not spoken yet."""
    return Record(
        satellite, 0, 0, 0, 0.0, phase_rad, phase_rad, phase_rad, phase_rad, half_width_rad, intensity
    )


def placed_by(shun: Shun) -> Record:
    """The record that the ring plans with, for a member whose own it does not heed."""
    record = placed(shun.satellite, shun.phase_rad, shun.half_width_rad, shun.intensity)
    return record._replace(goal_rad=shun.goal_rad)


class Statement(NamedTuple):
    """A member's inputs to planning, as in its Record."""

    phase_rad: float
    goal_rad: float
    lower_rad: float
    upper_rad: float
    half_width_rad: float
    intensity: float
    moving: bool
    alarm: bool  # it asks for a new plan


class Picture(Protocol):
    """The table, as other parts may see it."""

    @property
    def records(self) -> Mapping[int, Record]: ...

    @property
    def own(self) -> Record: ...

    @property
    def changes(self) -> int:
        """Rises with every new record."""

    def survey(self) -> View: ...

    def ballot(self) -> int: ...

    def support(self, ballot: int) -> tuple[int, int]:
        """How many records, of voters or not, have this as their ballot, and how many as their plan."""


@dataclass(slots=True)
class TableState:
    records: dict[int, Record]
    fresh: dict[int, int] = field(
        default_factory=dict
    )  # records to pass on, each with the peer that brought it
    changes: int = 0
    pressing: bool = False  # one of the fresh records is more than a report of progress

    @classmethod
    def at_start(cls, config: FlightConfig, saved: tuple[Record, ...]) -> "TableState":
        me, members = config.satellite, set(config.members)
        records = {slot.satellite: placed(*slot) for slot in config.roster}
        records.setdefault(me, placed(me, 0.0, 0.0, 0.0))
        records.update({record.satellite: record for record in saved if record.satellite in members})
        known = digest(config.crossings) if config.crossings else 0
        records[me] = records[me]._replace(links=(), silent=(), crossings=known)
        return cls(records)


class Table:
    def __init__(self, config: FlightConfig, state: TableState) -> None:
        self._me, self._state, self._records = config.satellite, state, state.records
        self.records: Mapping[int, Record] = state.records
        self.own = state.records[self._me]
        self._view: View | None = None  # None when a change has outdated it, as is the next
        self._digest: int | None = None
        self._added: set[int] = set()  # owners of records that the view has yet to be extended by
        self._ballots = Counter(record.ballot for record in state.records.values())
        self._plans = Counter(record.plan for record in state.records.values())

    @property
    def changes(self) -> int:
        return self._state.changes

    def take_fresh(self) -> tuple[dict[int, int], bool]:
        """The records that are new since the last call, each with its peer; and whether any is pressing."""
        state = self._state
        fresh, pressing, state.fresh, state.pressing = state.fresh, state.pressing, {}, False
        return fresh, pressing

    def survey(self) -> View:
        if self._view is None:
            self._view, self._added = survey(self._records, self._me), set()
        elif self._added:
            self._view, self._added = extended(self._view, self._records, self._added), set()
        return self._view

    def ballot(self) -> int:
        if self._digest is None:
            self._digest = ballot(self._records, self.survey())
        return self._digest

    def support(self, ballot: int) -> tuple[int, int]:
        return self._ballots.get(ballot, 0), self._plans.get(ballot, 0)

    def merge(self, record: Record, source: int) -> None:
        known = self._records.get(record.satellite)
        if known is not None and record.version <= known.version:
            return
        if record.satellite == self._me:  # someone has spoken in our name: outbid it
            self._store(self.own._replace(version=record.version + 1), 0)
        else:
            self._store(record, source)

    def amend(self, now: float, **changes: Any) -> None:
        """Change our own record, in fields that planning does not read."""
        self._store(self.own._replace(version=self._next_version(now), **changes), 0)

    def revise(self, now: float, alarm: bool = False, **changes: Any) -> None:
        """Change our own inputs to planning; with `alarm`, ask for a new plan too."""
        version = self._next_version(now)
        self.amend(now, revision=version, alarm=version if alarm else self.own.alarm, time_s=now, **changes)

    def _next_version(self, now: float) -> int:
        return max(self.own.version + 1, int(now * VERSIONS_PER_S))

    def _store(self, record: Record, source: int) -> None:
        known = self._records.get(record.satellite)
        self._records[record.satellite] = record
        self.own = self._records[self._me]
        self._state.fresh[record.satellite] = source
        self._state.changes += 1
        self._state.pressing = self._state.pressing or known is None or _gist(known) != _gist(record)
        _recount(self._ballots, known and known.ballot, record.ballot)
        _recount(self._plans, known and known.plan, record.plan)
        # Most records only report progress or a vote, and a survey takes time in proportion to the ring.
        view = self._view
        if view is None or known is None or not self._keeps_order(view, known, record):
            self._view = self._digest = None
        elif record.satellite in view.live and _surveyed(known) == _surveyed(record):
            self._digest = self._digest if known.revision == record.revision else None
        elif only_adds(view, known, record):
            self._added.add(record.satellite)
            self._digest = None
        else:
            self._view = self._digest = None

    def _keeps_order(self, view: View, old: Record, new: Record) -> bool:
        if old.phase_rad == new.phase_rad:
            return True
        order, index = view.order, view.order.index(new.satellite)
        behind = self._records[order[index - 1]].phase_rad
        ahead = self._records[order[index + 1 - len(order)]].phase_rad
        return 0 < (new.phase_rad - behind) % tau < (ahead - behind) % tau


def _recount(counts: Counter[int], old: int | None, new: int) -> None:
    if old != new:
        counts[new] += 1
        if old is not None and (left := counts.pop(old) - 1):
            counts[old] = left


def _surveyed(record: Record) -> object:
    """All but the phase that a view takes from the record of a live member."""
    motion = record.track and record.track.motion
    return record.alarm, record.links, record.silent, record.lost, record.shuns, record.moving, motion


def _gist(record: Record) -> object:
    """What the ring must hear at once. In drift mode the rest can travel with the heartbeats."""
    if (track := record.track) is None:
        return record
    goal_rad = record.goal_rad if track.motion == "steering" else None
    # A confirmation that changes no goal can wait: the votes that it rests on are on their way to all.
    state = record.alarm, record.links, record.silent, record.lost, record.ballot, record.shuns
    return state, record.moving, record.away_s, goal_rad, track.motion, track.dodge_s
