"""One satellite's part in the neighbourhood: what it says of itself, and when it calls, votes and moves."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import inf, remainder, tau

from interfaces.codec import is_mesh
from interfaces.config import FlightConfig
from interfaces.fleet import Fleet
from interfaces.mesh import Absent, Note
from interfaces.step import Outgoing, Received
from onboard.control.pilot import Course
from onboard.journal import Journal
from onboard.mesh.adoption import Adoption, AdoptionState
from onboard.mesh.chart import Chart
from onboard.mesh.need import Need, NeedState
from onboard.mesh.relay import Relay, RelayState
from onboard.mesh.rounds import ADOPTION, Result, Rounds, RoundState
from onboard.mesh.witness import Witness, WitnessState
from onboard.planning.ballot import Forum
from onboard.planning.objective import Objective
from onboard.ring.view import digest


@dataclass(slots=True)
class MeshState:
    relay: RelayState = field(default_factory=RelayState)
    witness: WitnessState = field(default_factory=WitnessState)
    need: NeedState = field(default_factory=NeedState)
    rounds: RoundState = field(default_factory=RoundState)
    adoption: AdoptionState = field(default_factory=AdoptionState)
    absent: tuple[Absent, ...] = ()  # its testimony
    seen_changes: int = -1
    busy: bool = False
    resumed: bool = False  # from a checkpoint, and it has yet to step


class Mesh:
    def __init__(
        self,
        config: FlightConfig,
        fleet: Fleet,
        ring: Forum,
        fallback: Objective,
        journal: Journal,
        state: MeshState,
    ) -> None:
        self._me, self._ring, self._journal, self._state = config.satellite, ring.picture, journal, state
        self._accel = config.propulsion.max_accel_m_s2 * config.propulsion.sure_share
        self._slack_rad = 2 * config.control.deadband_rad
        self._chart = Chart(config, fleet)
        self._relay = Relay(config, self._chart, journal, state.relay)
        self._witness = Witness(config, journal, state.witness)
        self._need = Need(config, journal, state.need)
        self._rounds = Rounds(config, self._chart, self._relay.notes, journal, state.rounds)
        self.adoption = Adoption(ring, fallback, journal, state.adoption)

    @property
    def busy(self) -> bool:
        """Its plane needs a plan, or takes part in a round."""
        return self._state.busy or self.adoption.pending

    @property
    def wake_s(self) -> float:
        return min(self._relay.wake_s, self._rounds.wake_s, self._need.turn_s, self.adoption.until_s)

    def receive(self, frames: Sequence[Received], now: float, boot_s: float) -> tuple[Received, ...]:
        """Take its own frames. Returns those for the ring."""
        self._relay.receive([frame for frame in frames if is_mesh(frame.data)], now, boot_s)
        return tuple([frame for frame in frames if not is_mesh(frame.data)])

    def step(self, now: float, course: Course, ring_at_rest: bool) -> None:
        """`ring_at_rest`: the ring has no ballot open, so all its members know the same."""
        need, rounds, adoption = self._need, self._rounds, self.adoption
        if self._state.resumed:
            self._state.resumed = False
            rounds.cool(now)
        if adoption.expire(now):
            self._journal.note("lapsed", "the ring has not confirmed the neighbourhood's plan in time")
            need.lose_step()
        news = self._review(now)
        if not (news or rounds.open or need.is_open(now) or self.busy):
            return
        view = self._ring.survey()
        in_ring = len(view.live) > 1 and self._me in view.voters
        joined = not adoption.pending and rounds.follow(now)
        ready = in_ring and view.whole and ring_at_rest and not adoption.pending and rounds.may_call(now)
        if need.is_turn(self._ring, ready, now):
            rounds.start(now)
            self._journal.note("call", "it asks the neighbourhood for a plan")
            joined = True
        if joined:
            need.answer()
        self._speak(now, course)
        if result := rounds.proceed(now, view.voters, need.terms):
            self._conclude(result, now)
        self._speak(now, course)
        self._state.busy = rounds.open or (in_ring and need.is_open(now))

    def _review(self, now: float) -> bool:
        """Take in new records and notes. True if there are any."""
        state, changes = self._state, self._ring.changes + self._relay.changes
        if changes == state.seen_changes:
            return False
        state.seen_changes = changes
        self.adoption.review()
        state.absent = self._witness.testify(self._ring, self._relay.notes, self.adoption.plain, now)
        self._need.review(self._ring, state.absent)
        return True

    def _conclude(self, result: Result, now: float) -> None:
        call, proposal = result.call, result.proposal
        self._need.conclude(result, self._chart.plane_of[call.satellite] == self._chart.own, now)
        if proposal and (result.carried or result.unsure):
            self._witness.expect(proposal.moves)
        if proposal and result.carried and self._me in proposal.voters:
            own = next((move for move in proposal.moves if move.satellite == self._me), None)
            self.adoption.offer(digest(proposal), own, self._rounds.deadline_s(call, ADOPTION))

    def _speak(self, now: float, course: Course) -> None:
        """Publish a note if the last is out of date. Progress along a known course is no news."""
        own, view, said = self._ring.own, self._ring.survey(), self._relay.notes.get(self._me)
        movable = len(view.live) > 1 and self._me in view.voters and view.whole and not self.adoption.plain
        note = self._rounds.sign(
            Note(
                self._me,
                0,
                now,
                course.phase_rad,
                own.goal_rad,
                course.arrival_s if 0 < course.arrival_s < inf else 0.0,
                own.lower_rad,
                own.upper_rad,
                own.half_width_rad if own.intensity else 0.0,
                self._accel,
                min(view.voters, default=self._me),
                len(view.voters) if movable else 0,
                len(view.live) > 1 and not view.whole,
                self._state.absent,
            )
        )
        if said is None:
            berth = self._chart.berths.get(self._me)
            off_rad = abs(remainder(note.goal_rad - berth.home_rad, tau)) if berth else inf
            if not (note.call or note.absent or off_rad > self._slack_rad):
                return
        elif _gist(note, self._rounds.open) == _gist(said, self._rounds.open):
            return
        self._relay.publish(now, note)

    def transmit(self, now: float, boot_s: float, course: Course) -> tuple[Outgoing, ...]:
        if self._ring.changes + self._relay.changes != self._state.seen_changes:
            self._speak(now, course)  # the ring may just have confirmed a move

        def in_sight(plane: int) -> list[int]:
            lost = self._rounds.lost()
            return [
                s
                for s in self._chart.in_sight(plane, course.phase_rad, self._relay.notes, now)
                if s not in lost
            ]

        return tuple(self._relay.transmit(now, boot_s, self._ring.own.links, in_sight))


def _gist(note: Note, in_round: bool) -> tuple[object, ...]:
    absent = [entry._replace(phase_rad=0.0) for entry in note.absent]
    standing = (note.ring, note.size, note.waiting) if in_round else ()
    return note.goal_rad, absent, note.call, note.proposal, note.accepted, note.refused, standing
