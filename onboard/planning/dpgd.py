"""The paper's Algorithm 1: each satellite descends on its own phase, a message round at a time."""

from math import inf, tau

import numpy as np

from interfaces.config import FlightConfig
from interfaces.link import Guess, Iterate
from onboard.planning.coverage import cost_and_gradient
from onboard.planning.newton import HALF_WIDTH, LOWER, SLOPE, START, TARGET, UPPER
from onboard.planning.problem import Problem

MAX_ROUNDS = 5000  # the paper's max_k
_STILL = 1e-4  # a step below this share of the widest half-width counts as none


class Descent:
    """One satellite's part. The Problem's TARGET row holds the latest iterates that it has heard."""

    def __init__(self, config: FlightConfig, problem: Problem) -> None:
        self._me = config.satellite
        self._retry_s = config.links.retry_s
        self._problem = problem
        self._gradient = np.zeros(len(config.members))
        self.ballot = 0
        self.calm = 0
        self.rounds: dict[int, int] = {}  # of the latest iterate heard from each satellite
        self.ends: list[int] = []  # of a ring that is open: they may come to overlap, and have no link
        self.reach = 1
        self.curvature = 1.0
        self.still_rad = 0.0
        self.resend_s = inf

    def begin(self, ballot: int, ends: list[int], now: float) -> None:
        self.ends = sorted(ends)
        self.ballot, self.calm, self.rounds = ballot, 0, {self._me: 0}
        self.curvature = self._problem.curvature()
        self.still_rad = _STILL * float(self._problem.table[HALF_WIDTH, : len(self._problem.column)].max())
        self.resend_s = now

    def end(self) -> None:
        self.ballot, self.resend_s = 0, inf

    def finished(self, members: int) -> bool:
        """Calm spreads one hop a round, so at `members` nobody in the ring is still moving."""
        return self.calm >= members or self.rounds[self._me] >= MAX_ROUNDS

    def advance(self, heard: list[Iterate | None], now: float) -> Iterate | None:
        """Take a step if every neighbour has reached this round. Returns what to tell them, if anything."""
        current = [
            iterate for iterate in heard if iterate and iterate.ballot == self.ballot and iterate.guesses
        ]
        for iterate in current:
            self._learn(iterate.guesses)
        mine = self.rounds[self._me]
        if len(current) == len(heard) and all(iterate.guesses[0].round >= mine for iterate in current):
            calm = min((iterate.calm for iterate in current), default=self.calm)
            self.calm = min(calm, self.calm) + 1 if self._descend() else 0
            self.rounds[self._me] = mine + 1
        elif now < self.resend_s:
            return None
        self.resend_s = now + self._retry_s
        return Iterate(self.ballot, self.calm, self._guesses())

    def _learn(self, guesses: tuple[Guess, ...]) -> None:
        table, column = self._problem.table, self._problem.column
        for satellite, number, shift in guesses:
            if satellite != self._me and satellite in column and number > self.rounds.get(satellite, 0):
                self.rounds[satellite] = number
                table[TARGET, column[satellite]] = table[START, column[satellite]] + shift

    def _descend(self) -> bool:
        """One projected gradient step. True if it was too small to take."""
        table, count = self._problem.table, len(self._problem.column)
        index, phase = self._problem.column[self._me], table[TARGET, :count]
        gradient = self._gradient[:count]
        _, reach = cost_and_gradient(phase, table[HALF_WIDTH, :count], table[SLOPE, :count], gradient)
        self.reach = max(reach, 1)
        here = float(phase[index])
        step = -float(gradient[index]) / (2 * self.reach * self.curvature)
        # Each may use half of the room between them, so neighbours that step at once keep their order.
        behind = (here - float(phase[index - 1])) % tau - self._problem.least_gap
        ahead = (float(phase[(index + 1) % count]) - here) % tau - self._problem.least_gap
        step = min(max(step, -max(behind, 0) / 2), max(ahead, 0) / 2)
        moved = min(max(here + step, float(table[LOWER, index])), float(table[UPPER, index]))
        if abs(moved - here) <= self.still_rad:
            return True
        phase[index] = moved
        return False

    def _guesses(self) -> tuple[Guess, ...]:
        """Its own iterate, then those that others overlap but do not hear."""
        column = self._problem.column
        index, count = column[self._me], len(column)
        guesses = [Guess(self._me, self.rounds[self._me], self._problem.shift(index))]
        for satellite, number in self.rounds.items():
            distances = (abs(column[satellite] - column[other]) for other in (self._me, *self.ends))
            if satellite != self._me and any(min(d, count - d) < self.reach for d in distances):
                guesses.append(Guess(satellite, number, self._problem.shift(column[satellite])))
        return tuple(guesses)
