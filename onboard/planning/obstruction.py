"""Finds the members that hold up a ballot: by not voting, by voting wrongly, or by never letting it stand."""

from dataclasses import dataclass, field
from math import inf

from interfaces.config import FlightConfig
from interfaces.earth import DAY_S
from interfaces.link import MAX_LISTED, Shun
from onboard.journal import Journal
from onboard.ring.table import Picture
from onboard.ring.watch import MOST_DOUBLINGS

_MOST_REVISIONS = 40  # of one member's record, each of which has started an open ballot again
_LONGEST_LEG_S = 6 * 3600.0
_SHUNNED_S, _MOST_RELAPSES = DAY_S, 5  # it doubles with each relapse


@dataclass(slots=True)
class MarshalState:
    ballot: int = 0
    ballot_s: float = inf  # since when it has voted in that; infinite while no plan is wanted
    changes: int = -1
    revisions: dict[int, tuple[int, int]] = field(default_factory=dict)  # each voter's last, and how many
    dissent: dict[int, int] = field(default_factory=dict)  # the first ballot that each voted wrongly in
    dissenters: list[int] = field(default_factory=list)  # who have done so in a second
    unready_s: dict[int, float] = field(default_factory=dict)
    relapses: dict[int, int] = field(default_factory=dict)


class Marshal:
    def __init__(self, config: FlightConfig, journal: Journal, state: MarshalState) -> None:
        self._journal, self._state = journal, state
        # Long enough for a dead member's links to go down, and for a vote to cross a lossy ring.
        self._patience_s = 2 * config.silence_s + len(config.members) * config.links.retry_s
        self._longest_grace_s = config.links.grace_s * 2**MOST_DOUBLINGS + _LONGEST_LEG_S

    def note_dissent(self, satellites: list[int], ballot: int) -> None:
        """Once may be a saddle point, which the next ballot's nudge resolves."""
        state = self._state
        state.dissenters = [s for s in satellites if state.dissent.setdefault(s, ballot) != ballot]

    def review(self, ring: Picture, wanted: bool, now: float) -> tuple[Shun, ...] | None:
        """Whom this satellite shuns, if that has changed."""
        state, own = self._state, ring.own
        if not wanted and state.ballot_s < inf:
            state.ballot_s, state.dissenters = inf, []
            for tally in (state.revisions, state.dissent, state.unready_s):
                tally.clear()
        if not (wanted or own.shuns):
            return None
        shuns = {shun.satellite: shun for shun in own.shuns if now < shun.until_s}
        for satellite, cause in self._blame(ring, now).items() if wanted else ():
            if satellite not in shuns and satellite != own.satellite:
                record, relapses = ring.records[satellite], state.relapses.get(satellite, 0)
                state.relapses[satellite] = min(relapses + 1, _MOST_RELAPSES)
                place = record.phase_rad, record.goal_rad, record.half_width_rad, record.intensity
                shuns[satellite] = Shun(satellite, now + _SHUNNED_S * 2**relapses, *place)
                self._journal.note("shunned", f"satellite {satellite} {cause}")
        listed = tuple(shuns.values())[:MAX_LISTED]
        return listed if listed != own.shuns else None

    def _blame(self, ring: Picture, now: float) -> dict[int, str]:
        state, ballot, view, records = self._state, ring.ballot(), ring.survey(), ring.records
        if ring.changes != state.changes or state.ballot_s == inf:
            state.changes = ring.changes
            self._count(ring, ballot, now)
        if ballot != state.ballot or state.ballot_s == inf or ballot != ring.own.ballot:
            state.ballot, state.ballot_s = ballot, now
        blamed = dict.fromkeys(state.dissenters, "votes for another target than the plan's")
        for satellite, (_, count) in state.revisions.items():
            if count > _MOST_REVISIONS:
                blamed[satellite] = "keeps starting the ballot again"
        for satellite, since_s in state.unready_s.items():
            if now - since_s > (self._longest_grace_s if records[satellite].silent else _LONGEST_LEG_S):
                blamed[satellite] = "is never ready to plan"
        if ballot and now - state.ballot_s > self._patience_s:
            blamed |= {s: "does not vote" for s in sorted(view.voters) if records[s].ballot != ballot}
        return blamed

    def _count(self, ring: Picture, ballot: int, now: float) -> None:
        state, view = self._state, ring.survey()
        state.unready_s = {s: state.unready_s.get(s, now) for s in sorted(view.awaited)}
        if ballot and state.ballot and ballot != state.ballot:
            for satellite in sorted(view.voters):
                revision = ring.records[satellite].revision
                last, count = state.revisions.get(satellite, (revision, 0))
                state.revisions[satellite] = revision, count + (revision != last)
