"""Low-thrust guidance in mean elements: burn, drift, burn, and station keeping within a deadband.

Between burns the thruster is off, so navigation noise costs nothing. Each burn is a ramp of the
drift rate, whose waypoints the MPC tracks.
"""

from math import ceil, copysign, degrees, sqrt, tau
from typing import NamedTuple

import numpy as np

from interfaces.config import FlightConfig
from interfaces.earth import DAY_S
from onboard.control.guidance import Limits
from onboard.control.mpc import Model, Mpc, discretise
from onboard.control.profile import Ability, plan_transfer
from onboard.journal import Journal
from onboard.navigation.kalman import ARC, DRAG, DRIFT
from onboard.navigation.navigator import Navigator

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


class DriftGuidance:
    def __init__(self, config: FlightConfig, navigator: Navigator, journal: Journal) -> None:
        control, frame = config.control, config.frame
        self._navigator, self._journal = navigator, journal
        self._radius = frame.radius_m
        self._period_s, self._transfer_s = control.period_s, control.transfer_s
        self._deadband_m = control.deadband_rad * frame.radius_m
        self._least_change = 3 * config.propulsion.min_impulse_m_s
        self._fastest = _BAND_SHARE * 1.5 * frame.rate_rad_s * control.altitude_band_m
        self._orbit_s = tau / frame.rate_rad_s
        self._spread_s = max(min(self._orbit_s, control.transfer_s / 5), control.period_s)
        self._error = np.zeros(2)
        self.mpc = Mpc(mean_motion(control.period_s, control.gain), control.horizon_steps)
        self.moving = False  # this law replans without stopping
        self.target_m = self.arrival_s = 0.0
        self.pace_m_s = 0.0  # mean rate of the transfer; 0 until it is planned
        self.arrived = True
        self.burn: Burn | None = None

    @property
    def arc_m(self) -> float:
        return self._navigator.estimate(ARC)

    @property
    def reported_m(self) -> float:
        return self.target_m if self.arrived else self.arc_m

    def reach_m(self, delta_v: float, accel: float) -> float:
        stopping = 0.0 if self.arrived else abs(self._navigator.estimate(DRIFT))
        cruise = max(0.95 * 3 * delta_v - stopping, 0.0) / 2
        burn_s = max(cruise / (3 * accel * _HEADROOM), self._spread_s)
        return cruise * max(self._transfer_s - burn_s, burn_s)

    def settle_here(self) -> None:
        self.target_m, self.arrived, self.burn = self.arc_m, True, None

    def aim(self, target_m: float, arrival_s: float) -> None:
        if abs(target_m - self.target_m) > self._deadband_m / 4:
            self.arrival_s, self.pace_m_s, self.arrived, self.burn = arrival_s, 0.0, False, None
        self.target_m = target_m

    def interrupt(self) -> None:
        self.burn = None

    def thrust(self, now: float, limits: Limits) -> tuple[float, float]:
        if self.burn and now >= self.burn.start_s + (self.burn.steps - 0.5) * self._period_s:
            self.burn = None
        offset = self.target_m - self.arc_m
        if self.arrived and self.burn is None and abs(offset) <= self._deadband_m:
            return 0.0, 0.0
        rate = self._navigator.estimate(DRIFT)
        accel = 3 * limits.accel * _HEADROOM
        gentlest = 1.5 * self._least_change / self._period_s
        ability = Ability(accel, gentlest, self._fastest, 3 * limits.delta_v, self._spread_s)
        if self.arrived and abs(offset) > 4 * self._deadband_m and limits.delta_v > 0:
            self.arrival_s, self.pace_m_s, self.arrived = now + self._transfer_s, 0.0, False
        if self.arrived:
            self.burn = self.burn or self._keep_station(now, offset, rate, ability)
        elif self.burn is None or self.burn.last_m_s:
            self.burn = self._brake(now, rate, ability, limits) or self.burn
            self.burn = self.burn or self._steer(now, offset, rate, ability, limits)
        return 0.0, self._track(self.burn, now, rate, limits.accel) if self.burn else 0.0

    def _ramp(self, now: float, rate: float, wanted: float, duration_s: float) -> Burn:
        return Burn(now, max(ceil(duration_s / self._period_s - 0.1), 1), self.arc_m, rate, wanted)

    def _still(self, rate: float) -> bool:
        """Whether station keeping can deal with this much drift."""
        return abs(rate) < max(
            3 * self._navigator.sigma(DRIFT), self._least_change, self._deadband_m / DAY_S / 3
        )

    def _brake(self, now: float, rate: float, ability: Ability, limits: Limits) -> Burn | None:
        """The stopping burn, once the target or a fence is a stopping distance away."""
        here, ahead = self.arc_m, copysign(1.0, rate)
        room = ahead * (limits.fenced(here + ahead * tau * self._radius, here) - here)
        to_target = ahead * (self.target_m - here)
        if to_target > -self._deadband_m / 2:
            room = min(room, to_target)
        duration_s = ability.burn_s(rate)
        if self._still(rate) or room > abs(rate) * (duration_s + self._period_s) / 2:
            return None
        return self._ramp(now, rate, 0.0, duration_s)

    def _steer(self, now: float, offset: float, rate: float, ability: Ability, limits: Limits) -> Burn | None:
        """The burn that starts or corrects a drift, if coasting on would miss."""
        if abs(offset) < self._deadband_m / 2 and self._still(rate):
            self.arrived = True
            return None
        here = self.arc_m
        room = abs(limits.fenced(self.target_m, here) - here)
        if self._still(rate) and room < min(abs(offset) - self._deadband_m / 4, 10 * self._deadband_m):
            return None  # wait for the neighbour to make way
        if self._still(rate) and (limits.behind_m > here if offset > 0 else limits.ahead_m < here):
            # A burn first moves a satellite the wrong way, so creep away from a close neighbour.
            return self._ramp(now, rate, rate + copysign(_CREEP_M_S, offset), self._orbit_s)
        duration_s = max(self.arrival_s - now, 2 * self._spread_s)
        if self.pace_m_s:
            coast_s = max(self.arrival_s - now - ability.burn_s(rate) / 2, 0.0)
            slack = abs(rate) * _SLIP * self._transfer_s if rate * offset > 0 else 0.0
            slack += 3 * self._navigator.sigma(DRIFT) * coast_s + self._deadband_m / 4
            if abs(offset - rate * coast_s) < slack:
                return None
            # Arriving late is better than a dash at the end.
            duration_s = max(duration_s, abs(offset) / (1.3 * self.pace_m_s), _SLIP * self._transfer_s)
        transfer = plan_transfer(offset, rate, duration_s, ability)
        if transfer is None:
            self._journal.note("stranded", "too little propellant to reach the target; stopping")
            self.settle_here()
            return self._ramp(now, rate, 0.0, ability.burn_s(rate))
        cruise, needed_s = transfer
        if not self.pace_m_s:
            self.pace_m_s = max(abs(offset), self._deadband_m) / needed_s
            if needed_s > 1.01 * self._transfer_s:
                self._journal.note(
                    "late",
                    f"transfer_days is too short to move {degrees(abs(offset) / self._radius):.2f} deg; "
                    f"taking the shortest feasible time, {needed_s / DAY_S:.2f} days",
                )
        self.arrival_s = now + needed_s
        return self._ramp(now, rate, cruise, ability.burn_s(cruise - rate))

    def _keep_station(self, now: float, offset: float, rate: float, ability: Ability) -> Burn | None:
        """One small burn back toward the slot. Against drag it is sized to coast across and return."""
        inward = copysign(1.0, offset)
        outward_drag = -inward * self._navigator.estimate(DRAG) - 2 * self._navigator.sigma(DRAG)
        wanted = max(abs(offset) / _RETURN_S, sqrt(2 * max(outward_drag, 0.0) * 1.5 * abs(offset)))
        if inward * rate > 0.3 * wanted:
            return None
        change = inward * max(wanted - inward * rate, self._least_change)
        return self._ramp(now, rate, rate + change, ability.burn_s(change))

    def _track(self, burn: Burn, now: float, rate: float, accel: float) -> float:
        elapsed = now - burn.start_s
        slope = (burn.last_m_s - burn.first_m_s) / (burn.steps * self._period_s)
        unit_m_s = 3 * accel * TIME_UNIT_S
        arc = burn.arc_m + (burn.first_m_s + slope * elapsed / 2) * elapsed
        self._error[0] = (self.arc_m - arc) / (unit_m_s * TIME_UNIT_S)
        self._error[1] = (rate - burn.first_m_s - slope * elapsed) / unit_m_s
        left = burn.steps - round(elapsed / self._period_s)
        self.mpc.feedforward[:left], self.mpc.feedforward[left:] = slope / (3 * accel), 0.0
        (share,) = self.mpc.solve(self._error)
        return -share * accel if share * slope > 0 else 0.0  # thrust against the burn would only chase noise
