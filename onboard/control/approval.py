"""Holds back each manoeuvre until an operator approves it."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import hypot, inf, tau

from interfaces.config import FlightConfig
from interfaces.step import Burn
from onboard.journal import Journal

_QUIET_ORBITS = 3  # at its target with no thrust, after which a manoeuvre is over


@dataclass(slots=True)
class ApprovalState:
    since_s: float = inf  # when thrust was first held back
    asked_s: float = -inf  # and last
    proposed: tuple[Burn, ...] = ()  # the first lap of it
    until_s: float = -inf  # the approval lapses then, once it is at its target


class Approval:
    def __init__(self, config: FlightConfig, journal: Journal, state: ApprovalState) -> None:
        self._journal, self._state, self.needed = journal, state, config.control.approve_burns
        self._quiet_s = _QUIET_ORBITS * tau / config.frame.rate_rad_s

    @property
    def awaited(self) -> bool:
        return self.needed and self._state.since_s < inf

    @property
    def proposed(self) -> tuple[Burn, ...]:
        return self._state.proposed if self.needed else ()

    def grant(self, now: float) -> float | None:
        """How long it was awaited. None if it was not: none is kept for a manoeuvre that nobody has seen."""
        state = self._state
        if not self.awaited:
            self._journal.note("approval", "no manoeuvre waits for one")
            return None
        waited_s, state.since_s, state.proposed, state.until_s = (
            now - state.since_s,
            inf,
            (),
            now + self._quiet_s,
        )
        return waited_s

    def void(self) -> None:
        """There is a new target, or a new dodge."""
        self._state.until_s = -inf

    def allows(self, now: float, thrusting: bool, booked: Sequence[Burn], arrived: bool) -> bool:
        state = self._state
        if now < state.until_s:
            if thrusting or booked or not arrived:
                state.until_s = now + self._quiet_s
            return True
        if not (thrusting or booked):
            if arrived and now > state.asked_s + self._quiet_s:
                state.since_s, state.proposed = inf, ()
            return True
        if not self.awaited:
            first_m_s = sum(hypot(*burn.thrust_m_s2) * (burn.end_s - burn.start_s) for burn in booked)
            size = f", of {first_m_s:.3f} m/s in its first lap," if booked else ""
            self._journal.note("approval", f"a manoeuvre{size} waits for the order approve")
        state.since_s, state.asked_s, state.proposed = min(state.since_s, now), now, tuple(booked)
        return False
