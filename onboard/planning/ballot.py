"""Agreement on a plan, with no leader.

A ballot is the digest of a planning problem. Each member solves the problem that it sees and publishes
the ballot with its own target. A plan is confirmed once every reachable member has published the same
ballot, with a target that matches this satellite's solution within a tolerance.
"""

from math import inf

from interfaces.config import FlightConfig
from interfaces.link import Iterate
from onboard.journal import Journal
from onboard.planning.dpgd import Descent
from onboard.planning.problem import Problem
from onboard.ring.ring import Ring

SAME_TARGET_RAD = 1e-4


class Election:
    """This satellite's side of the agreement."""

    def __init__(self, config: FlightConfig, ring: Ring, journal: Journal) -> None:
        self._ring = ring
        self._journal = journal
        self._iterative = config.planner.method == "dpgd"
        self._patience_s = config.silence_s
        self.problem = Problem(config)
        self.descent = Descent(config, self.problem)
        self.situation = 0  # that the confirmed plan answers
        self.voted_situation = 0
        self.posed = 0  # ballot of the problem in the arrays
        self.wanted = False
        self.recount_s = inf
        self.seen_changes = -1

    @property
    def wake_s(self) -> float:
        return min(self.descent.resend_s, self.recount_s)

    @property
    def voting(self) -> bool:
        """A ballot is under way, which a revision of our record would start again."""
        return self.wanted and self._ring.table.ballot() != 0

    def confirm(self, now: float) -> float | None:
        """The new target, at the moment that the open ballot is confirmed."""
        table = self._ring.table
        own = table.own
        if own.ballot == own.plan:
            return None
        view = table.survey()
        members = [table.records[satellite] for satellite in view.live]
        # A member that has confirmed saw every vote, which later records may since have replaced.
        if not any(record.plan == own.ballot for record in members):
            if any(record.ballot != own.ballot for record in members) or own.ballot != table.ballot():
                return None
            differing = [
                record.satellite
                for record in members
                if not self._iterative
                and self.posed == own.ballot
                and abs(record.target_rad - self.problem.target(record.satellite)) > SAME_TARGET_RAD
            ]
            if differing:
                self._dispute(differing[0], now)
                return None
        self.situation, self.recount_s = self.voted_situation, inf
        table.amend(now, plan=own.ballot)
        return own.target_rad

    def _dispute(self, satellite: int, now: float) -> None:
        """Solutions differ: nobody burns. A new ballot starts the solvers from another nudge."""
        if self.recount_s == inf:
            self.recount_s = now + self._patience_s
            self._journal.note("dispute", f"satellite {satellite} holds another target for the same problem")
        elif now >= self.recount_s:
            self.recount_s = inf
            self._ring.table.revise(now, alarm=True)

    def review(self) -> None:
        """Decide whether a plan is needed: the situation is new, or a member is not on this one."""
        table = self._ring.table
        if table.changes != self.seen_changes:
            self.seen_changes = table.changes
            view, plan = table.survey(), table.own.plan
            self.wanted = len(view.live) > 1 and (
                view.situation != self.situation or any(table.records[s].ballot != plan for s in view.live)
            )

    def vote(self, now: float) -> Iterate | None:
        """Work on the current problem, and publish the result. Returns a DPGD round to send."""
        table = self._ring.table
        ballot = table.ballot() if self.wanted else 0
        if ballot != table.own.ballot:
            self.recount_s = inf
        if ballot in (0, table.own.ballot):
            self.descent.end()
            return None
        view = table.survey()
        if not self._iterative or self.descent.ballot != ballot:
            self.problem.pose(table, view)
            self.posed = ballot
            if self._iterative:
                self.descent.begin(ballot, [s for s in view.live if len(table.records[s].links) < 2], now)
            else:
                self.problem.solve(ballot)
        if self._iterative:
            if not any(table.records[satellite].ballot == ballot for satellite in view.live):
                iterate = self.descent.advance(self._ring.iterates(), now)
                if not self.descent.finished(len(view.live)):
                    return iterate
            self.descent.end()
        self.voted_situation = view.situation
        target = self.problem.target(table.own.satellite)
        if ballot == table.own.plan:  # back to the problem that the plan in flight has solved
            self.situation, target = view.situation, table.own.goal_rad
        table.amend(now, ballot=ballot, target_rad=target)
        return None
