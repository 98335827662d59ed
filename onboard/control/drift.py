"""Low-thrust guidance in mean elements: burn, drift, burn, and station keeping within a deadband.

Between burns the thruster is off, so navigation noise costs nothing. Each burn is a ramp of the
drift rate, whose waypoints the MPC tracks.
"""

from dataclasses import dataclass, field
from math import ceil, copysign, degrees, sqrt, tau
from typing import NamedTuple

import numpy as np

from interfaces.config import FlightConfig
from interfaces.earth import DAY_S
from onboard.control.guidance import Limits, Progress, Steering
from onboard.control.mpc import Model, Mpc, MpcState, discretise
from onboard.control.profile import Ability, plan_transfer
from onboard.journal import Journal
from onboard.navigation.estimate import Estimate

TIME_UNIT_S = 2000.0
_HEADROOM = 0.97  # share of the thrust that a profile may use; the rest is for feedback
_BAND_SHARE = 0.8
_SLIP = 0.02  # share of the transfer time by which arrival may slip before a correction is worth its fuel
_CREEP_M_S = 0.25
_RETURN_S = 10 * DAY_S  # a satellite at the edge of its deadband drifts back this slowly


class Burn(NamedTuple):
    start_s: float
    steps: int
    arc_m: float
    first_m_s: float
    last_m_s: float


def mean_motion(period_s: float, gain: float) -> Model:
    """Arc and drift rate as a double integrator. Rate matters most: a drift corrects arc almost free."""
    weight = gain * np.diag([0.01, 1.0])
    return discretise(np.array([[0.0, 1.0], [0.0, 0.0]]), np.eye(2)[:, 1:], weight, period_s / TIME_UNIT_S)


@dataclass(slots=True)
class DriftState:
    target_m: float = 0.0
    arrival_s: float = 0.0
    pace_m_s: float = 0.0  # mean rate of the transfer; 0 until it is planned
    arrived: bool = True
    burn: Burn | None = None
    mpc: MpcState = field(default_factory=MpcState)


class DriftGuidance:
    def __init__(self, config: FlightConfig, journal: Journal, state: DriftState) -> None:
        control, frame = config.control, config.frame
        self._journal, self._state = journal, state
        self._radius = frame.radius_m
        self._period_s, self._transfer_s = control.period_s, control.transfer_s
        self._deadband_m = control.deadband_rad * frame.radius_m
        self._least_change = 3 * config.propulsion.min_impulse_m_s
        self._fastest = _BAND_SHARE * 1.5 * frame.rate_rad_s * control.altitude_band_m
        self._orbit_s = tau / frame.rate_rad_s
        self._spread_s = max(min(self._orbit_s, control.transfer_s / 5), control.period_s)
        self._error = np.zeros(2)
        self._feedforward = np.zeros(control.horizon_steps)
        self._mpc = Mpc(mean_motion(control.period_s, control.gain), control.horizon_steps, state.mpc)

    def progress(self, estimate: Estimate) -> Progress:
        state = self._state
        reported_m = state.target_m if state.arrived else estimate.arc_m
        # This law replans without stopping.
        return Progress(estimate.arc_m, reported_m, state.target_m, state.arrival_s, False, state.arrived)

    def reach_m(self, estimate: Estimate, delta_v: float, accel: float) -> float:
        stopping = 0.0 if self._state.arrived else abs(estimate.drift_m_s)
        cruise = max(0.95 * 3 * delta_v - stopping, 0.0) / 2
        burn_s = max(cruise / (3 * accel * _HEADROOM), self._spread_s)
        return cruise * max(self._transfer_s - burn_s, burn_s)

    def settle(self, estimate: Estimate) -> None:
        state = self._state
        state.target_m, state.arrived, state.burn = estimate.arc_m, True, None

    def aim(self, target_m: float, arrival_s: float) -> None:
        state = self._state
        if abs(target_m - state.target_m) > self._deadband_m / 4:
            state.arrival_s, state.pace_m_s, state.arrived, state.burn = arrival_s, 0.0, False, None
        state.target_m = target_m

    def interrupt(self) -> None:
        self._state.burn = None

    def steer(self, estimate: Estimate, limits: Limits) -> Steering:
        state = self._state
        now = estimate.time_s
        if state.burn and now >= state.burn.start_s + (state.burn.steps - 0.5) * self._period_s:
            state.burn = None
        offset = state.target_m - estimate.arc_m
        if state.arrived and state.burn is None and abs(offset) <= self._deadband_m:
            return Steering()
        accel = 3 * limits.accel * _HEADROOM
        gentlest = 1.5 * self._least_change / self._period_s
        ability = Ability(accel, gentlest, self._fastest, 3 * limits.delta_v, self._spread_s)
        if state.arrived and abs(offset) > 4 * self._deadband_m and limits.delta_v > 0:
            state.arrival_s, state.pace_m_s, state.arrived = now + self._transfer_s, 0.0, False
        if state.arrived:
            state.burn = state.burn or self._keep_station(estimate, offset, ability)
        elif state.burn is None or state.burn.last_m_s:
            state.burn = self._brake(estimate, ability, limits) or state.burn
            state.burn = state.burn or self._drive(estimate, offset, ability, limits)
        return self._track(state.burn, estimate, limits.accel) if state.burn else Steering()

    def _ramp(self, estimate: Estimate, wanted: float, duration_s: float) -> Burn:
        now, rate = estimate.time_s, estimate.drift_m_s
        return Burn(now, max(ceil(duration_s / self._period_s - 0.1), 1), estimate.arc_m, rate, wanted)

    def _still(self, estimate: Estimate) -> bool:
        """Whether station keeping can deal with this much drift."""
        return abs(estimate.drift_m_s) < max(
            3 * estimate.drift_sigma, self._least_change, self._deadband_m / DAY_S / 3
        )

    def _brake(self, estimate: Estimate, ability: Ability, limits: Limits) -> Burn | None:
        """The stopping burn, once the target or a fence is a stopping distance away."""
        rate = estimate.drift_m_s
        here, ahead = estimate.arc_m, copysign(1.0, rate)
        room = ahead * (limits.fenced(here + ahead * tau * self._radius, here) - here)
        to_target = ahead * (self._state.target_m - here)
        if to_target > -self._deadband_m / 2:
            room = min(room, to_target)
        duration_s = ability.burn_s(rate)
        if self._still(estimate) or room > abs(rate) * (duration_s + self._period_s) / 2:
            return None
        return self._ramp(estimate, 0.0, duration_s)

    def _drive(self, estimate: Estimate, offset: float, ability: Ability, limits: Limits) -> Burn | None:
        """The burn that starts or corrects a drift, if coasting on would miss."""
        state = self._state
        if abs(offset) < self._deadband_m / 2 and self._still(estimate):
            state.arrived = True
            return None
        now, here, rate = estimate.time_s, estimate.arc_m, estimate.drift_m_s
        room = abs(limits.fenced(state.target_m, here) - here)
        if self._still(estimate) and room < min(abs(offset) - self._deadband_m / 4, 10 * self._deadband_m):
            return None  # wait for the neighbour to make way
        if self._still(estimate) and (limits.behind_m > here if offset > 0 else limits.ahead_m < here):
            # A burn first moves a satellite the wrong way, so creep away from a close neighbour.
            return self._ramp(estimate, rate + copysign(_CREEP_M_S, offset), self._orbit_s)
        duration_s = max(state.arrival_s - now, 2 * self._spread_s)
        if state.pace_m_s:
            coast_s = max(state.arrival_s - now - ability.burn_s(rate) / 2, 0.0)
            slack = abs(rate) * _SLIP * self._transfer_s if rate * offset > 0 else 0.0
            slack += 3 * estimate.drift_sigma * coast_s + self._deadband_m / 4
            if abs(offset - rate * coast_s) < slack:
                return None
            # Arriving late is better than a dash at the end.
            duration_s = max(duration_s, abs(offset) / (1.3 * state.pace_m_s), _SLIP * self._transfer_s)
        transfer = plan_transfer(offset, rate, duration_s, ability)
        if transfer is None:
            self._journal.note("stranded", "too little propellant to reach the target; stopping")
            self.settle(estimate)
            return self._ramp(estimate, 0.0, ability.burn_s(rate))
        cruise, needed_s = transfer
        if not state.pace_m_s:
            state.pace_m_s = max(abs(offset), self._deadband_m) / needed_s
            if needed_s > 1.01 * self._transfer_s:
                self._journal.note(
                    "late",
                    f"transfer_days is too short to move {degrees(abs(offset) / self._radius):.2f} deg; "
                    f"taking the shortest feasible time, {needed_s / DAY_S:.2f} days",
                )
        state.arrival_s = now + needed_s
        return self._ramp(estimate, cruise, ability.burn_s(cruise - rate))

    def _keep_station(self, estimate: Estimate, offset: float, ability: Ability) -> Burn | None:
        """One small burn back toward the slot. Against drag it is sized to coast across and return."""
        inward, rate = copysign(1.0, offset), estimate.drift_m_s
        outward_drag = -inward * estimate.sinking_m_s2 - 2 * estimate.sinking_sigma
        wanted = max(abs(offset) / _RETURN_S, sqrt(2 * max(outward_drag, 0.0) * 1.5 * abs(offset)))
        if inward * rate > 0.3 * wanted:
            return None
        change = inward * max(wanted - inward * rate, self._least_change)
        return self._ramp(estimate, rate + change, ability.burn_s(change))

    def _track(self, burn: Burn, estimate: Estimate, accel: float) -> Steering:
        elapsed, rate = estimate.time_s - burn.start_s, estimate.drift_m_s
        slope = (burn.last_m_s - burn.first_m_s) / (burn.steps * self._period_s)
        unit_m_s = 3 * accel * TIME_UNIT_S
        arc = burn.arc_m + (burn.first_m_s + slope * elapsed / 2) * elapsed
        self._error[0] = (estimate.arc_m - arc) / (unit_m_s * TIME_UNIT_S)
        self._error[1] = (rate - burn.first_m_s - slope * elapsed) / unit_m_s
        left = burn.steps - round(elapsed / self._period_s)
        self._feedforward[:left], self._feedforward[left:] = slope / (3 * accel), 0.0
        (share,), unsolved = self._mpc.solve(self._error, self._feedforward)
        # Thrust against the burn would only chase noise.
        return Steering(0.0, -share * accel if share * slope > 0 else 0.0, unsolved)
