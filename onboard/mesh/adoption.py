"""Has the ring confirm, by its own ballot, the plan that the neighbourhood has carried.

The plan's digest goes into the ballot, so a ring moves only if all its members hold the same plan, and each
knows beforehand where its neighbours may go. With no such plan the ballot is for carrying on as before.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf

from interfaces.link import Iterate, Record
from interfaces.mesh import Move
from onboard.journal import Journal
from onboard.planning.ballot import Forum
from onboard.planning.objective import Objective, Work
from onboard.ring.table import Picture
from onboard.ring.view import View, digest


@dataclass(slots=True)
class AdoptionState:
    plan: int = 0  # digest of the last that was carried
    until_s: float = inf  # it is in the ballot until then; infinite once that has passed
    move: Move | None = None  # its own in that plan
    pending: bool = False  # the ring has yet to confirm it
    voted: int = 0  # the plan in its own last ballot
    plain: int = 0  # while the ring plans for itself alone: digest of who was lost when that was last seen
    changes: int = 0


class Adoption:
    """To the election it is the forum, the picture of the ring, and the objective."""

    def __init__(self, ring: Forum, fallback: Objective, journal: Journal, state: AdoptionState) -> None:
        self._ring, self._table, self._fallback = ring, ring.picture, fallback
        self._journal, self._state = journal, state
        self.iterates, self.vote = ring.iterates, ring.vote
        self.confirm, self.call_for_plan = ring.confirm, ring.call_for_plan
        self.shun = ring.shun

    @property
    def pending(self) -> bool:
        return self._state.pending

    @property
    def plain(self) -> bool:
        """A member knows only the ring objective, so all use that."""
        return bool(self._state.plain)

    @property
    def until_s(self) -> float:
        return self._state.until_s

    def offer(self, plan: int, move: Move | None, until_s: float) -> None:
        state = self._state
        state.plan, state.move, state.until_s, state.pending = plan, move, until_s, True
        state.changes += 1

    def expire(self, now: float) -> bool:
        """True at the moment that a plan lapses without the ring having confirmed it."""
        state = self._state
        if now < state.until_s:
            return False
        lapsed, state.until_s, state.pending = state.pending, inf, False
        return lapsed

    def confirmed(self) -> Move | None:
        """The ring has confirmed its ballot. Returns the move that this starts, if any."""
        state = self._state
        if not (state.pending and state.voted == state.plan):
            return None
        state.pending = False
        return state.move

    def review(self) -> None:
        """A vote on the bare ballot comes from release 1.0.0, or from one that has seen such a vote."""
        state, table = self._state, self._table
        view, bare = table.survey(), table.ballot()
        lost, before = digest(sorted(view.lost)), state.plain
        voters = [s for s in sorted(view.voters) if bare and table.records[s].ballot == bare]
        if state.plain != lost:  # the member that it was for may be gone
            state.plain = lost if voters else 0
            state.changes += state.plain != before
        if state.plain and not before:
            self._journal.note(
                "ring-only",
                f"satellite {voters[0]} votes as release 1.0.0 does; this plane uses the ring objective",
            )

    @property
    def _tag(self) -> int:
        return self._state.plan if self._state.until_s < inf else 0

    @property
    def picture(self) -> Picture:
        return self

    @property
    def records(self) -> Mapping[int, Record]:
        return self._table.records

    @property
    def own(self) -> Record:
        return self._table.own

    @property
    def changes(self) -> int:
        return self._table.changes + self._state.changes

    def survey(self) -> View:
        view = self._table.survey()
        return view if self.plain else view._replace(situation=digest([view.situation, self._state.plan]))

    def ballot(self) -> int:
        bare = self._table.ballot()
        return bare if self.plain or not bare else digest([bare, self._tag])

    def support(self, ballot: int) -> tuple[int, int]:
        return self._table.support(ballot)

    @property
    def wake_s(self) -> float:
        return self._fallback.wake_s

    def work(self, ballot: int, ring: Picture, heard: list[Iterate | None], now: float) -> Work:
        state = self._state
        if self.plain:
            state.voted = 0
            return self._fallback.work(ballot, ring, heard, now)
        self._fallback.rest()
        state.voted = self._tag
        return Work(state.move.target_rad if state.pending and state.move else ring.own.goal_rad)

    def rest(self) -> None:
        self._fallback.rest()

    def accepts(self, ballot: int, vote: Record) -> bool:
        """Each flies its own part of a plan that it has checked whole."""
        return not self.plain or self._fallback.accepts(ballot, vote)
