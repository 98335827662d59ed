"""The newest record of every member."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import tau
from typing import Any, NamedTuple, Protocol

from interfaces.config import FlightConfig
from interfaces.link import Record, Shun
from onboard.ring.view import View, ballot, digest, survey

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
        self._view: View | None = None  # None when a change has outdated it, as is the next
        self._digest: int | None = None

    @property
    def records(self) -> Mapping[int, Record]:
        return self._records

    @property
    def changes(self) -> int:
        return self._state.changes

    def take_fresh(self) -> tuple[dict[int, int], bool]:
        """The records that are new since the last call, each with its peer; and whether any is pressing."""
        state = self._state
        fresh, pressing, state.fresh, state.pressing = state.fresh, state.pressing, {}, False
        return fresh, pressing

    @property
    def own(self) -> Record:
        return self._records[self._me]

    def survey(self) -> View:
        if self._view is None:
            self._view = survey(self._records, self._me)
        return self._view

    def ballot(self) -> int:
        if self._digest is None:
            self._digest = ballot(self._records, self.survey())
        return self._digest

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
        self._state.fresh[record.satellite] = source
        self._state.changes += 1
        self._state.pressing = self._state.pressing or known is None or _gist(known) != _gist(record)
        if known is None or not self._same_view(known, record):
            self._view = self._digest = None
        elif known.revision != record.revision:
            self._digest = None

    def _same_view(self, old: Record, new: Record) -> bool:
        """Most records only report progress or a vote, and a survey takes time in proportion to the ring."""
        view = self._view
        if view is None or new.satellite not in view.live:
            return False
        if (old.alarm, old.links, old.silent, old.lost) != (new.alarm, new.links, new.silent, new.lost):
            return False
        if (old.shuns, old.track and old.track.motion) != (new.shuns, new.track and new.track.motion):
            return False
        if old.phase_rad == new.phase_rad:
            return True
        index = view.order.index(new.satellite)
        behind, ahead = (
            self._records[view.order[k]].phase_rad for k in (index - 1, index + 1 - len(view.order))
        )
        return 0 < (new.phase_rad - behind) % tau < (ahead - behind) % tau


def _gist(record: Record) -> object:
    """What the ring must hear at once. In drift mode the rest can travel with the heartbeats."""
    if (track := record.track) is None:
        return record
    goal_rad = record.goal_rad if track.motion == "steering" else None
    state = record.alarm, record.links, record.silent, record.lost, record.ballot, record.plan, record.shuns
    return state, record.moving, record.away_s, goal_rad, track.motion, track.dodge_s
