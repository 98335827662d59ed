"""Whether this satellite's plane needs a new plan, and whose turn it is to call for one."""

from dataclasses import dataclass, field
from math import inf

from interfaces.config import FlightConfig
from interfaces.mesh import Absent
from onboard.journal import Journal
from onboard.mesh.rounds import Result, Terms
from onboard.ring.table import Picture
from onboard.ring.view import digest

_TURN_RETRIES = 4  # retry times between one member's turn and the next
# Rounds that may fail before:
_PATIENT_ROUNDS = 4  # it stops waiting for another ring's grace period
_SHARED_ROUNDS = 8  # it plans with every other plane fixed
_ALL_ROUNDS = 12  # it rests
_REST_S, _MOST_DOUBLINGS = 6 * 3600.0, 4


@dataclass(slots=True)
class NeedState:
    alarms: dict[int, int] = field(default_factory=dict)  # each member's last
    absent: int = 0  # digest of who is
    raised: int = 0  # counts the causes
    answered: int = 0  # that count, when it last answered a call
    served: int = 0  # and when it answered the last of its own plane's that succeeded
    failures: int = 0
    shunned: list[int] = field(default_factory=list)
    rest_s: float = -inf
    turn_s: float = inf
    rests: int = 0  # since the last cause
    unsure: bool = False  # of whether the others fly the last plan that it accepted


class Need:
    """Only a proposal from its own plane serves it, so no other plane can talk it out of healing."""

    def __init__(self, config: FlightConfig, journal: Journal, state: NeedState) -> None:
        self._me, self._journal, self._state = config.satellite, journal, state
        self._widths = {slot.satellite: slot.half_width_rad for slot in config.roster}
        self._turn_s = _TURN_RETRIES * config.links.retry_s

    @property
    def turn_s(self) -> float:
        return self._state.turn_s

    @property
    def terms(self) -> Terms:
        state = self._state
        return Terms(state.failures >= _SHARED_ROUNDS, state.shunned, state.failures < _PATIENT_ROUNDS)

    def is_open(self, now: float) -> bool:
        state = self._state
        return (state.unsure or state.raised != state.served) and now >= state.rest_s

    def lose_step(self) -> None:
        """Others may be flying a plan that its ring is not. Any new plan settles that."""
        self._state.unsure, self._state.rest_s = True, -inf

    def review(self, ring: Picture, absent: tuple[Absent, ...]) -> None:
        """A fleet that starts as it was commissioned needs no plan."""
        state, before = self._state, self._state.raised
        for satellite, record in ring.records.items():
            known = state.alarms.get(satellite, 0)
            if record.alarm != known:
                state.alarms[satellite] = record.alarm
                as_built = record.intensity > 0 and record.half_width_rad == self._widths.get(satellite)
                state.raised += bool(known) or not as_built
        who = [(entry.satellite, entry.lost, entry.cleared) for entry in absent]
        if (name := digest(who) if who else 0) != state.absent:
            state.absent, state.raised = name, state.raised + 1
        if state.raised != before:
            state.rest_s, state.rests = -inf, 0

    def is_turn(self, ring: Picture, ready: bool, now: float) -> bool:
        """Members take turns, from one that the situation's digest picks. `ready`: a round could start."""
        state = self._state
        if not (ready and self.is_open(now)):
            state.turn_s = inf
        elif state.turn_s == inf:
            view = ring.survey()
            rank = (sorted(view.voters).index(self._me) - view.situation - state.failures) % len(view.voters)
            state.turn_s = now + rank * self._turn_s
        if now < state.turn_s:
            return False
        state.turn_s = inf
        return True

    def answer(self) -> None:
        self._state.answered = self._state.raised

    def conclude(self, result: Result, own_plane: bool, now: float) -> None:
        """Of a round that it has answered. After a partial plan it asks again later."""
        state = self._state
        if result.unsure:
            self.lose_step()
        if result.carried:
            state.unsure = False
        if own_plane or result.unsure:
            state.shunned = sorted({*state.shunned, *result.blockers})
        if not own_plane:
            return
        state.failures += 1
        if not result.carried and state.failures < _ALL_ROUNDS:
            return
        if not result.carried:
            self._journal.note("no-plan", f"{state.failures} rounds have failed; it will try again later")
        if result.carried and not (result.proposal and result.proposal.partial):
            state.served = state.answered
        elif state.answered == state.raised:
            state.rest_s = now + _REST_S * 2 ** min(state.rests, _MOST_DOUBLINGS)
            state.rests += 1
        state.failures, state.shunned = 0, []
