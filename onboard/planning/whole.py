"""The ring's cost, minimised in one piece by every member alike."""

from dataclasses import dataclass, field
from math import inf

from interfaces.config import FlightConfig
from interfaces.link import Iterate, Record
from onboard.planning.objective import Work
from onboard.planning.problem import Problem, ProblemState
from onboard.ring.table import Picture

SAME_TARGET_RAD = 1e-4


@dataclass(slots=True)
class WholeState:
    ballot: int = 0  # of the problem last solved
    problem: ProblemState = field(default_factory=ProblemState)


class WholeRing:
    wake_s = inf

    def __init__(self, config: FlightConfig, state: WholeState) -> None:
        self._me, self._state = config.satellite, state
        self._problem = Problem(config, state.problem)

    def work(self, ballot: int, ring: Picture, heard: list[Iterate | None], now: float) -> Work:
        self._problem.pose(ring)
        self._problem.solve(ballot)
        self._state.ballot = ballot
        return Work(self._problem.target(self._me))

    def rest(self) -> None:
        pass

    def accepts(self, ballot: int, vote: Record) -> bool:
        if ballot != self._state.ballot:  # it has restarted since it voted, and has nothing to compare
            return True
        return abs(vote.target_rad - self._problem.target(vote.satellite)) <= SAME_TARGET_RAD
