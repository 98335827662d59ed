"""One round of planning, as one satellite sees it: the call, the answers, the proposal and the votes.

Whoever calls a round proposes in it. A satellite takes part in one round at a time, the earliest that is
open, and leaves it for an earlier one only until it has accepted. All that it says goes in its note.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from interfaces.config import FlightConfig
from interfaces.mesh import Call, Note, Proposal
from onboard.journal import Journal
from onboard.mesh.chart import Chart
from onboard.mesh.counsel import Counsel
from onboard.ring.view import digest

# From the call, in units of the time after which a silent link is down:
ANSWERS, VOTES, ADOPTION = 1, 2, 3
_COOLING = 8  # before the same satellite may call again, so that none can keep the others from it

_OBJECTIONS = {
    "malformed": "it is malformed",
    "fixed": "satellite {0} is not free to move",
    "limits": "it is beyond the limits of satellite {0}",
    "thrust": "satellite {0} cannot fly it in time",
    "order": "satellite {0} would come too close to {1}, in its plane",
    "crossing": "satellite {0} would stop on a crossing with {1}",
    "sweep": "satellite {0} would sweep through a crossing with {1}",
    "gain": "it gains too little for its fuel",
}


@dataclass(slots=True)
class RoundState:
    open: bool = False
    # As in its note
    call: Call | None = None
    own: Proposal | None = None
    accepted: int = 0
    refused: int = 0
    # Of the open round
    proposal: Proposal | None = None
    ayes: list[int] = field(default_factory=list)
    called_s: dict[int, float] = field(default_factory=dict)  # each satellite's last call that it followed


class Result(NamedTuple):
    """How a round ended."""

    call: Call
    proposal: Proposal | None  # None if none came
    carried: bool = False
    blockers: tuple[int, ...] = ()  # who refused, or never voted for, a proposal that this satellite accepted
    unsure: bool = False  # it accepted, and others may have seen every vote


class Terms(NamedTuple):
    """For a proposal of its own."""

    alone: bool  # other planes are fixed
    shunned: Collection[int]
    patient: bool  # it would rather wait for a ring that is about to give a member up


class Rounds:
    def __init__(
        self,
        config: FlightConfig,
        chart: Chart,
        notes: Mapping[int, Note],
        journal: Journal,
        state: RoundState,
    ) -> None:
        self._me, self._chart, self._notes = config.satellite, chart, notes
        self._journal, self._state, self._span_s = journal, state, config.silence_s
        self._counsel = Counsel(config, chart, notes)

    @property
    def open(self) -> bool:
        return self._state.open

    @property
    def call(self) -> Call | None:
        return self._state.call

    @property
    def wake_s(self) -> float:
        state = self._state
        if not (state.open and state.call):
            return inf
        gathering = state.call.satellite == self._me and state.own is None
        return self.deadline_s(state.call, ANSWERS if gathering else VOTES)

    def deadline_s(self, call: Call, spans: int) -> float:
        return call.time_s + spans * self._span_s

    def sign(self, note: Note) -> Note:
        state = self._state
        return note._replace(
            call=state.call, proposal=state.own, accepted=state.accepted, refused=state.refused
        )

    def lost(self) -> set[int]:
        return {satellite for satellite, entry in self._counsel.absent().items() if entry.lost}

    def may_call(self, now: float) -> bool:
        cooled = now >= self._state.called_s.get(self._me, -inf) + _COOLING * self._span_s
        return cooled and not self._state.open and not self._rivals(now)

    def cool(self, now: float) -> None:
        """It has restarted, and may have called just before."""
        self._state.called_s[self._me] = now

    def start(self, now: float) -> None:
        self._join(Call(now, self._me))

    def follow(self, now: float) -> bool:
        """Answer the earliest call that concerns its plane. True if that is a new one."""
        state, chart = self._state, self._chart
        if state.open and state.proposal and state.accepted == digest(state.proposal):
            return False
        calls = [
            call
            for note in self._rivals(now)
            if (call := note.call)
            and now < self.deadline_s(call, ANSWERS)
            and chart.own in chart.helpers(call.satellite)
            and not (state.open and state.call and state.call < call)
        ]
        if calls:
            self._join(min(calls))
        return bool(calls)

    def _join(self, call: Call) -> None:
        state = self._state
        state.open, state.call, state.own, state.proposal, state.ayes = True, call, None, None, []
        state.called_s[call.satellite] = call.time_s

    def _rivals(self, now: float) -> list[Note]:
        """Of the callers of rounds that may be open, and that it has not followed."""
        found = [
            note
            for satellite, note in self._notes.items()
            if (call := note.call)
            and call.satellite == satellite
            and now < self.deadline_s(call, VOTES)
            and call.time_s >= self._state.called_s.get(satellite, -inf) + _COOLING * self._span_s
            and not (note.proposal and not note.proposal.moves)
        ]
        absent = self._counsel.absent() if found else {}
        return [note for note in found if note.satellite not in absent]

    def proceed(self, now: float, mates: Collection[int], terms: Terms) -> Result | None:
        """Do what is due in the open round. Returns its result at the moment that it ends."""
        state, call = self._state, self._state.call
        if not (state.open and call):
            return None
        if state.proposal is None:
            caller = self._notes[call.satellite]
            if call.satellite == self._me:
                self._lead(call, now, terms)
                caller = self.sign(caller)
            if caller.call != call:
                return self._close(Result(call, None))
            if caller.proposal and caller.proposal.call == call:
                state.proposal = caller.proposal
        result = self._count(state.proposal, now, mates) if state.proposal else None
        if result is None and now >= self.deadline_s(call, VOTES):
            result = self._expire(call)
        return self._close(result) if result else None

    def _close(self, result: Result) -> Result:
        self._state.open, self._state.proposal, self._state.ayes = False, None, []
        return result

    def _lead(self, call: Call, now: float, terms: Terms) -> None:
        """Propose once all have answered, or their time is up."""
        state, late = self._state, now >= self.deadline_s(call, ANSWERS)
        silent = [s for s in self._counsel.unanswered(call) if s not in terms.shunned]
        stalled = any(note.waiting and note.call == call for note in self._notes.values())
        waiting = stalled and terms.patient
        if waiting and late:
            state.call = None
        elif late or not (silent or waiting):
            planes = (self._chart.own,) if terms.alone else self._chart.helpers(self._me)
            partial = bool(silent or stalled or terms.shunned or terms.alone)
            state.own = self._counsel.propose(call, planes, terms.shunned, now)._replace(partial=partial)
            moving = {self._chart.plane_of[move.satellite] for move in state.own.moves}
            text = f"{len(state.own.moves)} satellites of {len(moving)} planes to move"
            unheard = f"; {len(silent)} did not answer, and their rings are fixed" if silent else ""
            self._journal.note("proposal", (text if moving else "no move is worth its fuel") + unheard)

    def _count(self, proposal: Proposal, now: float, mates: Collection[int]) -> Result | None:
        state, call, name = self._state, proposal.call, digest(proposal)
        if not proposal.moves:
            return Result(call, proposal, carried=True)
        if name not in (state.accepted, state.refused):
            self._vote(proposal, now, mates)
        if state.refused == name:
            return Result(call, proposal)
        votes = [self._notes[s] for s in proposal.voters if s in self._notes and s != self._me]
        if refusers := tuple([note.satellite for note in votes if note.refused == name]):
            return Result(call, proposal, blockers=refusers) if state.accepted == name else None
        state.ayes += [n.satellite for n in votes if n.accepted == name and n.satellite not in state.ayes]
        if state.accepted == name and {self._me, *state.ayes}.issuperset(proposal.voters):
            return Result(call, proposal, carried=True)
        return None

    def _vote(self, proposal: Proposal, now: float, mates: Collection[int]) -> None:
        """It waits for the answers that the proposal was made from."""
        call, chart, voters = proposal.call, self._chart, set(proposal.voters)
        planes, objection = chart.helpers(call.satellite), ""
        if not call.time_s <= proposal.time_s <= self.deadline_s(call, VOTES):
            objection = "it does not start now"
        elif any(chart.plane_of.get(satellite) not in planes for satellite in voters):
            objection = "it reaches beyond the neighbourhood"
        elif voters.intersection(mates) and not voters.issuperset(mates):
            objection = "it leaves out part of this ring"
        elif any(note.proposal for note in self._rivals(now)):
            objection = "another plan is open"
        elif any(s not in self._notes or self._notes[s].call != call for s in voters):
            return
        elif (verdict := self._counsel.check(proposal)).objection:
            objection = _OBJECTIONS[verdict.objection].format(verdict.satellite, verdict.other)
        if objection:
            self._state.refused = digest(proposal)
            self._journal.note("refusal", f"of the proposal of satellite {call.satellite}: {objection}")
        else:
            self._state.accepted = digest(proposal)

    def _expire(self, call: Call) -> Result:
        state, proposal = self._state, self._state.proposal
        if proposal is None or state.accepted != digest(proposal):
            return Result(call, proposal)
        missing = tuple([s for s in proposal.voters if s != self._me and s not in state.ayes])
        return Result(call, proposal, blockers=missing, unsure=self._me in proposal.voters)
