"""The paper's multi-waypoint MPC (Algorithm 2): fly leg by leg, and come to rest at each waypoint."""

from math import ceil, copysign, hypot

import numpy as np

from interfaces.config import FlightConfig
from onboard.control.guidance import Limits
from onboard.control.mpc import Model, Mpc, discretise
from onboard.navigation.elements import ARC, CLIMB, DRIFT, HEIGHT, SPEED
from onboard.navigation.navigator import Navigator

TIME_UNIT_S = 300.0  # the closed loop's time constant; the length unit is what full thrust covers in it
_LONGEST_LEG = 4.5  # length units: thrust saturates for the first few minutes only
_BAND_SHARE = 0.8
_AT_REST = 0.01  # share of a leg within which the next may start


def relative_motion(rate_rad_s: float, period_s: float, gain: float) -> Model:
    """The Clohessy-Wiltshire equations in curvilinear coordinates, in the units above."""
    rate = rate_rad_s * TIME_UNIT_S
    dynamics = np.array([[0, 0, 1, 0], [0, 0, 0, 1], [3 * rate**2, 0, 0, 2 * rate], [0, 0, -2 * rate, 0]])
    # The weight on speed damps the loop, so that a leg does not overshoot toward a neighbour.
    weight = gain * np.diag([1.0, 1.0, 2.0, 2.0])
    return discretise(dynamics, np.eye(4)[:, 2:], weight, period_s / TIME_UNIT_S)


class WaypointGuidance:
    def __init__(self, config: FlightConfig, navigator: Navigator) -> None:
        control = config.control
        self._navigator = navigator
        self._least_legs = control.waypoints
        self._deadband_m = control.deadband_rad * config.frame.radius_m
        self._error = np.zeros(4)
        model = relative_motion(config.frame.rate_rad_s, control.period_s, control.gain)
        self.mpc = Mpc(model, control.horizon_steps)
        dip, self._delta_v_per_m = self._unit_leg(model, control.period_s)
        self._band_leg_m = _BAND_SHARE * control.altitude_band_m / dip
        self.target_m = self.origin_m = self.waypoint_m = 0.0
        self.arrival_s = 0.0
        self.leg_m = 0.0  # 0 until the move is divided
        self.thrusting = False
        self.moving = False
        self.halted = False

    def _unit_leg(self, model: Model, period_s: float) -> tuple[float, float]:
        """Greatest altitude offset and delta-v of an unsaturated leg, for each metre of it."""
        state, dip, effort = np.array([0.0, 1.0, 0.0, 0.0]), 0.0, 0.0
        for _ in range(ceil(20 * TIME_UNIT_S / period_s)):
            thrust = self.mpc.feedback @ state
            state = model.transition @ state + model.input @ thrust
            dip, effort = max(dip, abs(float(state[0]))), effort + hypot(*thrust)
        return dip, effort * period_s / TIME_UNIT_S**2

    @property
    def arc_m(self) -> float:
        return self._navigator.local.item(ARC)

    @property
    def reported_m(self) -> float:
        return self.origin_m

    @property
    def arrived(self) -> bool:
        return self.waypoint_m == self.target_m and not self.thrusting

    def reach_m(self, delta_v: float, accel: float) -> float:
        return 0.8 * delta_v / self._delta_v_per_m

    def settle_here(self) -> None:
        self.target_m = self.origin_m = self.waypoint_m = self.arc_m
        self.thrusting = self.moving = False

    def aim(self, target_m: float, arrival_s: float) -> None:
        self.target_m, self.arrival_s, self.leg_m = target_m, arrival_s, 0.0
        self.halted = False

    def interrupt(self) -> None:
        self.mpc.warm = False

    def thrust(self, now: float, limits: Limits) -> tuple[float, float]:
        local, (noise, drift_noise) = self._navigator.local, self._navigator.noise
        unit_m = limits.accel * TIME_UNIT_S**2
        longest = min(self._band_leg_m, _LONGEST_LEG * unit_m)
        # Without fixes it finishes the leg by dead reckoning, but starts no other.
        halt = limits.halt or not self._navigator.fresh
        if limits.halt and not self.halted:
            # Once a plan: turning back can end the very alarm, by taking a new link out of sight again.
            self.halted = True
            if abs(self.arc_m - self.origin_m) < abs(self.arc_m - self.waypoint_m):
                self.waypoint_m = self.origin_m
        if abs(self.arc_m - self.waypoint_m) > 1.5 * longest + self._deadband_m:
            self.origin_m = self.waypoint_m = self.arc_m  # it has coasted far, or lost thrust: stop first
            self.leg_m = 0.0

        speed = hypot(local.item(CLIMB), local.item(SPEED))
        miss = hypot(local.item(HEIGHT), self.arc_m - self.waypoint_m, speed * TIME_UNIT_S)
        self.moving = miss > max(_AT_REST * self.leg_m, 4 * noise, 0 if self.thrusting else self._deadband_m)
        if not self.moving:
            self.origin_m = self.waypoint_m
            if not halt and self.waypoint_m != self.target_m:
                self.moving = self._next_leg(longest, limits)
        residue = miss > 2 * noise or abs(local.item(DRIFT)) > drift_noise / 2
        self.thrusting = self.moving or (self.thrusting and residue)
        if not self.thrusting:
            return 0.0, 0.0
        self._error[:] = local[:4]
        self._error[ARC] -= self.waypoint_m
        self._error[CLIMB:] *= TIME_UNIT_S
        self._error /= unit_m
        radial, transverse = self.mpc.solve(self._error)
        return radial * limits.accel, transverse * limits.accel

    def _next_leg(self, longest: float, limits: Limits) -> bool:
        """Set the next waypoint, short of the fence. False if there is no room to move."""
        remaining = self.target_m - self.waypoint_m
        if not 0 < self.leg_m <= 1.2 * longest:
            self.leg_m = abs(remaining) / max(self._least_legs, ceil(abs(remaining) / longest))
        last = abs(remaining) < 1.001 * self.leg_m
        wanted = self.target_m if last else self.waypoint_m + copysign(self.leg_m, remaining)
        allowed = limits.fenced(wanted, self.waypoint_m)
        if allowed != wanted and abs(allowed - self.waypoint_m) < self._deadband_m / 2:
            return False
        self.waypoint_m = allowed
        return True
