"""The newest record of every member."""

from math import tau
from typing import Any

from interfaces.config import FlightConfig
from interfaces.link import Record
from onboard.ring.view import View, ballot, survey

VERSIONS_PER_S = 1000  # versions follow the clock, so they keep rising across a reboot with no stored state


def placed(satellite: int, phase_rad: float, half_width_rad: float, intensity: float) -> Record:
    """The record of a member that has not spoken yet."""
    return Record(
        satellite, 0, 0, 0, 0.0, phase_rad, phase_rad, phase_rad, phase_rad, half_width_rad, intensity
    )


class Table:
    def __init__(self, config: FlightConfig) -> None:
        self._me = config.satellite
        self.records = {slot.satellite: placed(*slot) for slot in config.roster}
        self.records.setdefault(self._me, placed(self._me, 0.0, 0.0, 0.0))
        self.fresh: dict[int, int] = {}  # records to pass on, each with the peer that brought it
        self.changes = 0
        self.view: View | None = None  # None when a change has outdated it, as is the next
        self.digest: int | None = None

    @property
    def own(self) -> Record:
        return self.records[self._me]

    def survey(self) -> View:
        if self.view is None:
            self.view = survey(self.records, self._me)
        return self.view

    def ballot(self) -> int:
        if self.digest is None:
            self.digest = ballot(self.records, self.survey())
        return self.digest

    def merge(self, record: Record, source: int) -> None:
        known = self.records.get(record.satellite)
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
        known = self.records.get(record.satellite)
        self.records[record.satellite] = record
        self.fresh[record.satellite] = source
        self.changes += 1
        if known is None or not self._same_view(known, record):
            self.view = self.digest = None
        elif known.revision != record.revision:
            self.digest = None

    def _same_view(self, old: Record, new: Record) -> bool:
        """Most records only report progress or a vote, and a survey takes time in proportion to the ring."""
        view = self.view
        if view is None or new.satellite not in view.live:
            return False
        if (old.alarm, old.links, old.silent, old.lost) != (new.alarm, new.links, new.silent, new.lost):
            return False
        if old.phase_rad == new.phase_rad:
            return True
        index = view.order.index(new.satellite)
        behind, ahead = (
            self.records[view.order[k]].phase_rad for k in (index - 1, index + 1 - len(view.order))
        )
        return 0 < (new.phase_rad - behind) % tau < (ahead - behind) % tau
