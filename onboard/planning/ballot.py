"""Agreement on a plan, with no leader.

A ballot is the digest of a planning problem. Each member solves the problem that it sees and publishes
the ballot with its own target. A plan is confirmed once every voter has published the same
ballot, with a target that this satellite's objective accepts.
"""

from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple, Protocol

from interfaces.config import FlightConfig
from interfaces.link import Iterate, Shun
from onboard.journal import Journal
from onboard.planning.dpgd import Descent, DescentState
from onboard.planning.objective import Objective
from onboard.planning.obstruction import Marshal, MarshalState
from onboard.planning.whole import WholeRing, WholeState
from onboard.ring.table import Picture

_PAUSE_S = 1.0  # after a confirmation, before the next vote: the record must first show the new course


@dataclass(slots=True)
class ElectionState:
    situation: int = 0  # that the confirmed plan answers
    voted_situation: int = 0
    wanted: bool = False
    recount_s: float = inf
    resume_s: float = inf
    seen_changes: int = -1
    whole: WholeState = field(default_factory=WholeState)
    descent: DescentState = field(default_factory=DescentState)
    marshal: MarshalState = field(default_factory=MarshalState)


class Forum(Protocol):
    """What an election needs of the ring."""

    @property
    def picture(self) -> Picture: ...

    def iterates(self) -> list[Iterate | None]: ...

    def vote(self, now: float, ballot: int, target_rad: float) -> None: ...

    def confirm(self, now: float) -> None:
        """Say that its own ballot is now the plan."""

    def call_for_plan(self, now: float) -> None: ...

    def shun(self, now: float, shuns: tuple[Shun, ...]) -> None: ...


class Outcome(NamedTuple):
    target_rad: float | None = None  # at the moment that a plan is confirmed
    iterate: Iterate | None = None  # for the neighbours


UNDECIDED = Outcome()


def ring_objective(config: FlightConfig, state: ElectionState) -> Objective:
    whole = WholeRing(config, state.whole)
    return Descent(config, state.descent, whole) if config.planner.method == "dpgd" else whole


class Election:
    """This satellite's side of the agreement."""

    def __init__(
        self, config: FlightConfig, objective: Objective, journal: Journal, state: ElectionState
    ) -> None:
        self._journal, self._state = journal, state
        self._patience_s = config.silence_s
        self._objective = objective
        self._marshal = Marshal(config, journal, state.marshal)

    @property
    def wanted(self) -> bool:
        """A plan is needed: the situation is new, or a member is not on this one."""
        return self._state.wanted

    @property
    def situation(self) -> int:
        return self._state.situation

    @property
    def wake_s(self) -> float:
        return min(self._objective.wake_s, self._state.recount_s, self._state.resume_s)

    def is_at_rest(self, forum: Forum) -> bool:
        """The confirmed plan answers all that it has heard."""
        return not self._state.wanted and forum.picture.survey().situation == self._state.situation

    def step(self, forum: Forum, now: float) -> Outcome:
        """Count the votes, or else cast its own, which may be the last."""
        ring, iterate = forum.picture, None
        confirmed = self._count(forum, now)
        self._review(ring)
        if not confirmed:
            iterate = self._vote(forum, now)
            confirmed = self._state.wanted and self._count(forum, now)
            self._review(ring)
        if (shuns := self._marshal.review(ring, self._state.wanted and not confirmed, now)) is not None:
            forum.shun(now, shuns)
        self._state.resume_s = now + _PAUSE_S if confirmed and self._state.wanted else inf
        return Outcome(ring.own.target_rad if confirmed else None, iterate)

    def _count(self, forum: Forum, now: float) -> bool:
        """True at the moment that the open ballot is confirmed."""
        ring, state = forum.picture, self._state
        ballot = ring.own.ballot
        if ballot == ring.own.plan or ring.own.satellite not in (voters := ring.survey().voters):
            return False
        voted, confirmed = ring.support(ballot)
        if voted < len(voters) and not confirmed:
            return False
        votes = [ring.records[satellite] for satellite in sorted(voters)]
        # A member that has confirmed saw every vote, which later records may since have replaced.
        if not any(vote.plan == ballot for vote in votes):
            if any(vote.ballot != ballot for vote in votes) or ballot != ring.ballot():
                return False
            if differing := [vote.satellite for vote in votes if not self._objective.accepts(ballot, vote)]:
                if 2 * len(differing) < len(votes):  # else it is the odd one itself
                    self._marshal.note_dissent(differing, ballot)
                self._dispute(differing[0], forum, now)
                return False
        state.situation, state.recount_s = state.voted_situation, inf
        forum.confirm(now)
        return True

    def _dispute(self, satellite: int, forum: Forum, now: float) -> None:
        """Solutions differ: nobody burns. A new ballot starts the solvers from another nudge."""
        state = self._state
        if state.recount_s == inf:
            state.recount_s = now + self._patience_s
            self._journal.note("dispute", f"satellite {satellite} holds another target for the same problem")
        elif now >= state.recount_s:
            state.recount_s = inf
            forum.call_for_plan(now)

    def _review(self, ring: Picture) -> None:
        state = self._state
        if ring.changes != state.seen_changes:
            state.seen_changes = ring.changes
            view, plan = ring.survey(), ring.own.plan
            state.wanted = (
                len(view.live) > 1
                and ring.own.satellite in view.voters
                and (view.situation != state.situation or not _all_voted(ring, plan))
            )

    def _vote(self, forum: Forum, now: float) -> Iterate | None:
        """Work on the current problem, and publish the result. Returns an iterate to send meanwhile."""
        ring, state = forum.picture, self._state
        own, ballot = ring.own, ring.ballot() if state.wanted else 0
        if ballot != own.ballot:
            state.recount_s = inf
        if ballot in (0, own.ballot):
            self._objective.rest()
            return None
        target, iterate = self._objective.work(ballot, ring, forum.iterates(), now)
        if target is not None:
            state.voted_situation = ring.survey().situation
            if ballot == own.plan:  # back to the problem that the plan in flight has solved
                state.situation, target = state.voted_situation, own.goal_rad
            forum.vote(now, ballot, target)
        return iterate


def _all_voted(ring: Picture, ballot: int) -> bool:
    voters, records, (voted, _) = ring.survey().voters, ring.records, ring.support(ballot)
    return voted == len(records) or (
        voted >= len(voters) and all(records[s].ballot == ballot for s in voters)
    )
