"""Tries the thruster during a long coast, so that a dead one is known before the braking burn is due.

The burn is a small piece of that braking, so it costs only a little time. That is least for the fastest
drifts, which are tried soonest and have the most to lose.
"""

from dataclasses import dataclass
from math import copysign, inf, tau

from interfaces.config import FlightConfig
from interfaces.earth import DAY_S
from onboard.navigation.estimate import Estimate

_INTERVAL, _MOST_DELAY = 0.35, 0.01  # of the transfer time
_LEAST_M_S, _NOISE_SHARE = 0.015, 0.6
_MOST_SHARE = 0.25  # of the braking burn
_SECOND_TRY = 12  # times as much, which the filter can take the thruster's scale from


@dataclass(slots=True)
class ProbeState:
    tried_s: float = 0.0
    judge_s: float = inf
    drift_m_s: float = 0.0  # at tried_s
    change_m_s: float = 0.0  # that the burn should make in it


class Probe:
    def __init__(self, config: FlightConfig, state: ProbeState) -> None:
        self._state, self._orbit_s = state, tau / config.frame.rate_rad_s
        self._interval_s = max(_INTERVAL * config.control.transfer_s, DAY_S)
        self._delay_s = _MOST_DELAY * config.control.transfer_s

    def postpone(self, now: float) -> None:
        """A move begins, which is test enough."""
        self._state.tried_s, self._state.judge_s = now, inf

    def void(self) -> None:
        """Another burn would hide the result."""
        self._state.judge_s = inf

    def size_m_s(self, estimate: Estimate, left_s: float, least_m_s: float) -> float:
        """Of the burn to make now, along the track; 0 for none."""
        if estimate.time_s < self._state.tried_s + self._interval_s or left_s < 5 * self._orbit_s:
            return 0.0
        size = max(_LEAST_M_S, _NOISE_SHARE * estimate.noise[1], least_m_s)
        cheap = 3 * size < min(_MOST_SHARE, self._delay_s / left_s) * abs(estimate.drift_m_s)
        return copysign(size, estimate.drift_m_s) if cheap else 0.0

    def booked(self, estimate: Estimate, delta_v_m_s: float, end_s: float) -> None:
        state = self._state
        state.tried_s, state.judge_s = estimate.time_s, end_s + 1.2 * self._orbit_s
        state.drift_m_s, state.change_m_s = estimate.drift_m_s, -3 * delta_v_m_s

    @property
    def doubt_m_s(self) -> float:
        """Navigation must not take the burn's effect on trust."""
        return abs(self._state.change_m_s) if self._state.judge_s < inf else 0.0

    def second_try_m_s(self, estimate: Estimate) -> float:
        """A larger burn, if the last has shown too little effect; else 0."""
        state, now = self._state, estimate.time_s
        if now < state.judge_s:
            return 0.0
        state.judge_s = inf
        push = estimate.sinking_m_s2 + estimate.pull_m_s2(now - state.tried_s)
        seen = estimate.drift_m_s - state.drift_m_s - push * (now - state.tried_s)
        return -_SECOND_TRY * state.change_m_s / 3 if seen / state.change_m_s < 0.4 else 0.0
