"""Decides when a silent neighbour is given up, and when its place may be used again."""

from math import ceil, remainder, tau

from interfaces.config import FlightConfig
from interfaces.link import MAX_LISTED, Loss
from onboard.journal import Journal
from onboard.ring.table import Table
from onboard.ring.view import View

_MOST_DOUBLINGS = 6


class Watch:
    def __init__(self, config: FlightConfig, table: Table, journal: Journal) -> None:
        self._me = config.satellite
        self._links = config.links
        self._period_s = config.control.period_s
        self._table = table
        self._journal = journal
        self.silent_s: dict[int, float] = {}  # since when each has not answered
        self.returns: dict[int, int] = {}  # how often each came back after it was given up
        self.alone = True
        self.joined: tuple[float, float] | None = None  # time and phase, for a new spare

    def update(self, unanswered: list[int], now: float) -> None:
        """`unanswered` are the members in sight that this satellite calls and does not hear."""
        table = self._table
        view, own = table.survey(), table.own
        alone = len(view.live) == 1
        if self.alone and not alone:
            self.silent_s.clear()  # the silence may have been our own
        self.alone = alone
        if not (unanswered or view.lost or own.lost or own.silent or self.silent_s):
            return
        lost = self._still_lost(view, now)
        missing = [s for s in unanswered if s not in view.live and s not in view.lost]
        self.silent_s = {s: self.silent_s.get(s, now) for s in missing}
        silent = []
        for satellite, since_s in self.silent_s.items():
            if now < self._deadline(satellite, since_s):
                silent.append(satellite)
                if satellite not in own.silent and not alone:
                    self._journal.note("silent", f"satellite {satellite} does not answer")
            elif not alone:  # one that hears nobody is more likely jammed than the last one left
                lost[satellite] = Loss(satellite, table.records[satellite].version, since_s)
                self._journal.note("lost", f"satellite {satellite} is given up")
        for satellite in self._replaced(view):
            lost[satellite] = Loss(satellite, table.records[satellite].version, view.lost[satellite], True)
        listed = tuple(silent[:MAX_LISTED]), tuple(lost.values())[-MAX_LISTED:]
        if listed != (own.silent, own.lost):
            table.amend(now, silent=listed[0], lost=listed[1])

    def _deadline(self, satellite: int, since_s: float) -> float:
        # Doubling the grace with each return stops a flapping link from moving the ring to and fro.
        grace_s = self._links.grace_s * 2.0 ** min(self.returns.get(satellite, 0), _MOST_DOUBLINGS)
        return ceil((since_s + grace_s) / self._period_s) * self._period_s

    def _still_lost(self, view: View, now: float) -> dict[int, Loss]:
        kept = {}
        for loss in self._table.own.lost:
            satellite = loss.satellite
            if satellite in view.lost:
                expired = not loss.cleared and now - loss.since_s > self._links.keep_clear_s
                kept[satellite] = loss._replace(cleared=True) if expired else loss
            else:
                self.returns[satellite] = self.returns.get(satellite, 0) + 1
                self._journal.note("returned", f"satellite {satellite} is back")
        return kept

    def _replaced(self, view: View) -> list[int]:
        """The lost members in whose very place this spare was put: whoever sent it knew the place empty."""
        if self.joined is None:
            return []
        time_s, phase_rad = self.joined
        return [
            satellite
            for satellite, since_s in view.lost.items()
            if satellite not in view.cleared
            and since_s <= time_s + self._links.grace_s
            and abs(remainder(self._table.records[satellite].phase_rad - phase_rad, tau))
            < self._table.own.half_width_rad / 2
        ]
