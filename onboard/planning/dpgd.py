"""The paper's Algorithm 1: each satellite descends on its own phase, a message round at a time."""

from dataclasses import dataclass, field
from math import inf, tau

import numpy as np

from interfaces.config import FlightConfig
from interfaces.link import Guess, Iterate, Record
from onboard.planning.coverage import cost_and_gradient
from onboard.planning.newton import HALF_WIDTH, LOWER, SLOPE, START, TARGET, UPPER
from onboard.planning.objective import Objective, Work
from onboard.planning.problem import Problem, ProblemState
from onboard.ring.table import Picture

MAX_ROUNDS = 5000  # the paper's max_k
_STILL = 1e-4  # a step below this share of the widest half-width counts as none


@dataclass(slots=True)
class DescentState:
    ballot: int = 0
    calm: int = 0
    rounds: dict[int, int] = field(default_factory=dict)  # of the latest iterate heard from each satellite
    ends: list[int] = field(default_factory=list)  # of an open ring: they may overlap, and have no link
    reach: int = 1
    curvature: float = 1.0
    still_rad: float = 0.0
    resend_s: float = inf
    problem: ProblemState = field(default_factory=ProblemState)


class Descent:
    """One satellite's part. The Problem's TARGET row holds the latest iterates that it has heard."""

    def __init__(self, config: FlightConfig, state: DescentState, whole: Objective) -> None:
        """Iterates cannot pass a member that takes no part, so with one such the ring is solved `whole`."""
        self._whole = whole
        self._me, self._state = config.satellite, state
        self._retry_s = config.links.retry_s
        self._problem = Problem(config, state.problem)
        self._gradient = np.zeros(len(config.members))

    @property
    def wake_s(self) -> float:
        return self._state.resend_s

    def work(self, ballot: int, ring: Picture, heard: list[Iterate | None], now: float) -> Work:
        live = ring.survey().live
        if live != ring.survey().voters:
            self.rest()
            return self._whole.work(ballot, ring, heard, now)
        if self._state.ballot != ballot:
            self._problem.pose(ring)
            self._begin(
                ballot, [satellite for satellite in live if len(ring.records[satellite].links) < 2], now
            )
        if not any(ring.records[satellite].ballot == ballot for satellite in live):
            iterate = self._advance(heard, now)
            if not self._finished(len(live)):
                return Work(None, iterate)
        self.rest()
        self._problem.leave_crossings()
        return Work(self._problem.target(self._me))

    def rest(self) -> None:
        self._state.ballot, self._state.resend_s = 0, inf

    def accepts(self, ballot: int, vote: Record) -> bool:
        """Each member finds only its own target."""
        return True

    def _begin(self, ballot: int, ends: list[int], now: float) -> None:
        state = self._state
        state.ends = sorted(ends)
        state.ballot, state.calm, state.rounds = ballot, 0, {self._me: 0}
        state.curvature = self._problem.curvature()
        state.still_rad = _STILL * float(self._problem.table[HALF_WIDTH, : len(self._problem.column)].max())
        state.resend_s = now

    def _finished(self, members: int) -> bool:
        """Calm spreads one hop a round, so at `members` nobody in the ring is still moving."""
        return self._state.calm >= members or self._state.rounds[self._me] >= MAX_ROUNDS

    def _advance(self, heard: list[Iterate | None], now: float) -> Iterate | None:
        """Take a step if every neighbour has reached this round. Returns what to tell them, if anything."""
        state = self._state
        current = [
            iterate for iterate in heard if iterate and iterate.ballot == state.ballot and iterate.guesses
        ]
        for iterate in current:
            self._learn(iterate.guesses)
        mine = state.rounds[self._me]
        if len(current) == len(heard) and all(iterate.guesses[0].round >= mine for iterate in current):
            calm = min((iterate.calm for iterate in current), default=state.calm)
            state.calm = min(calm, state.calm) + 1 if self._descend() else 0
            state.rounds[self._me] = mine + 1
        elif now < state.resend_s:
            return None
        state.resend_s = now + self._retry_s
        return Iterate(state.ballot, state.calm, self._guesses())

    def _learn(self, guesses: tuple[Guess, ...]) -> None:
        table, column = self._problem.table, self._problem.column
        for satellite, number, shift in guesses:
            if (
                satellite != self._me
                and satellite in column
                and number > self._state.rounds.get(satellite, 0)
            ):
                self._state.rounds[satellite] = number
                table[TARGET, column[satellite]] = table[START, column[satellite]] + shift

    def _descend(self) -> bool:
        """One projected gradient step. True if it was too small to take."""
        state = self._state
        table, count = self._problem.table, len(self._problem.column)
        index, phase = self._problem.column[self._me], table[TARGET, :count]
        gradient = self._gradient[:count]
        _, reach = cost_and_gradient(phase, table[HALF_WIDTH, :count], table[SLOPE, :count], gradient)
        state.reach = max(reach, 1)
        here = float(phase[index])
        step = -float(gradient[index]) / (2 * state.reach * state.curvature)
        # Each may use half of the room between them, so neighbours that step at once keep their order.
        behind = (here - float(phase[index - 1])) % tau - self._problem.least_gap
        ahead = (float(phase[(index + 1) % count]) - here) % tau - self._problem.least_gap
        step = min(max(step, -max(behind, 0) / 2), max(ahead, 0) / 2)
        moved = min(max(here + step, float(table[LOWER, index])), float(table[UPPER, index]))
        if abs(moved - here) <= state.still_rad:
            return True
        phase[index] = moved
        return False

    def _guesses(self) -> tuple[Guess, ...]:
        """Its own iterate, then those that others overlap but do not hear."""
        state = self._state
        column = self._problem.column
        index, count = column[self._me], len(column)
        guesses = [Guess(self._me, state.rounds[self._me], self._problem.shift(index))]
        for satellite, number in state.rounds.items():
            distances = (abs(column[satellite] - column[other]) for other in (self._me, *state.ends))
            if satellite != self._me and any(min(d, count - d) < state.reach for d in distances):
                guesses.append(Guess(satellite, number, self._problem.shift(column[satellite])))
        return tuple(guesses)
