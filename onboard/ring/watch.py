"""Decides when a silent neighbour is given up, and when its place may be used again."""

from dataclasses import dataclass, field
from math import ceil, remainder, tau

from interfaces.config import FlightConfig
from interfaces.link import MAX_LISTED, Loss, Track
from onboard.journal import Journal
from onboard.ring.table import Table
from onboard.ring.view import View, clearance, corridor

MOST_DOUBLINGS = 6


@dataclass(slots=True)
class WatchState:
    silent_s: dict[int, float] = field(default_factory=dict)  # since when each has not answered
    returns: dict[int, int] = field(default_factory=dict)  # how often each came back after it was given up
    alone: bool = True
    joined: tuple[float, float] | None = None  # time and phase, for a new spare


class Watch:
    def __init__(self, config: FlightConfig, journal: Journal, state: WatchState) -> None:
        self._journal, self._state = journal, state
        self._links, self._period_s = config.links, config.control.period_s
        self._clearance_rad = clearance(config)

    def join(self, now: float, phase_rad: float) -> None:
        self._state.joined = now, phase_rad

    def update(self, table: Table, unanswered: list[int], now: float) -> None:
        """`unanswered` are the members in sight that this satellite calls and does not hear."""
        state = self._state
        view, own = table.survey(), table.own
        alone = len(view.live) == 1
        if state.alone and not alone:
            state.silent_s.clear()  # the silence may have been our own
        state.alone = alone
        if not (unanswered or view.lost or own.lost or own.silent or state.silent_s):
            return
        lost = self._still_lost(table, view, now)
        missing = [s for s in unanswered if s not in view.live and s not in view.lost]
        state.silent_s = {s: state.silent_s.get(s, now) for s in missing}
        silent = []
        for satellite, since_s in state.silent_s.items():
            if now < self._deadline(satellite, since_s):
                silent.append(satellite)
                if satellite not in own.silent and not alone:
                    self._journal.note("silent", f"satellite {satellite} does not answer")
            elif not alone:  # one that hears nobody is more likely jammed than the last one left
                lost[satellite] = Loss(satellite, table.records[satellite].version, since_s)
                self._journal.note("lost", f"satellite {satellite} is given up")
        for satellite in self._replaced(table, view):
            lost[satellite] = Loss(satellite, table.records[satellite].version, view.lost[satellite], True)
        listed = tuple(silent[:MAX_LISTED]), tuple(lost.values())[-MAX_LISTED:]
        if listed != (own.silent, own.lost):
            table.amend(now, silent=listed[0], lost=listed[1])

    def sight(self, table: Table, satellite: int, track: Track, now: float) -> None:
        """Give the member up on the operator's word, and pass on where it was seen."""
        view, record = table.survey(), table.records.get(satellite)
        if record is None or satellite in view.live:
            self._journal.note("sighting", f"satellite {satellite} is no silent member, so this is ignored")
            return
        near, far = corridor(record)
        off_rad = abs(remainder(track.phase_rad - (near + far) / 2, tau)) - (far - near) / 2
        left = track.motion == "gone" or off_rad > self._clearance_rad
        if satellite not in view.lost:
            self._journal.note("lost", f"satellite {satellite} is given up")
        if left and satellite not in view.cleared:
            self._journal.note("sighting", f"satellite {satellite} has left its place")
        loss = Loss(
            satellite, record.version, view.lost.get(satellite, now), left or satellite in view.cleared, track
        )
        others = tuple([one for one in table.own.lost if one.satellite != satellite])
        table.amend(now, lost=(*others, loss)[-MAX_LISTED:])

    def _deadline(self, satellite: int, since_s: float) -> float:
        # Doubling the grace with each return stops a flapping link from moving the ring to and fro.
        grace_s = self._links.grace_s * 2.0 ** min(self._state.returns.get(satellite, 0), MOST_DOUBLINGS)
        return ceil((since_s + grace_s) / self._period_s) * self._period_s

    def _still_lost(self, table: Table, view: View, now: float) -> dict[int, Loss]:
        kept = {}
        for loss in table.own.lost:
            satellite = loss.satellite
            if satellite in view.lost:
                expired = not loss.cleared and now - loss.since_s > self._links.keep_clear_s
                kept[satellite] = loss._replace(cleared=True) if expired else loss
            else:
                self._state.returns[satellite] = self._state.returns.get(satellite, 0) + 1
                self._journal.note("returned", f"satellite {satellite} is back")
        return kept

    def _replaced(self, table: Table, view: View) -> list[int]:
        """The lost members in whose very place this spare was put: whoever sent it knew the place empty."""
        if self._state.joined is None:
            return []
        time_s, phase_rad = self._state.joined
        return [
            satellite
            for satellite, since_s in view.lost.items()
            if satellite not in view.cleared
            and since_s <= time_s + self._links.grace_s
            and abs(remainder(table.records[satellite].phase_rad - phase_rad, tau))
            < table.own.half_width_rad / 2
        ]
