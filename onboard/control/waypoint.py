"""The paper's multi-waypoint MPC (Algorithm 2): fly leg by leg, and come to rest at each waypoint."""

from dataclasses import dataclass, field
from math import ceil, copysign, cos, hypot, sin, sqrt

import numpy as np

from interfaces.config import FlightConfig
from onboard.control.guidance import COASTING, Limits, Progress, Steering, Tilt
from onboard.control.mpc import Model, Mpc, MpcState, discretise
from onboard.navigation.elements import ARC, CLIMB
from onboard.navigation.estimate import Estimate

TIME_UNIT_S = 300.0  # the closed loop's time constant; the length unit is what full thrust covers in it
_LONGEST_LEG = 4.5  # length units: thrust saturates for the first few minutes only
_BAND_SHARE = 0.8
_AT_REST = 0.01  # share of a leg within which the next may start
_USEFUL = 0.8  # thrust across the plane only where at least this share of it turns the plane the right way
_TRIAL_STEPS, _TRIAL_M_S2 = 3, 1e-3


def relative_motion(rate_rad_s: float, period_s: float, gain: float) -> Model:
    """The Clohessy-Wiltshire equations in curvilinear coordinates, in the units above."""
    rate = rate_rad_s * TIME_UNIT_S
    dynamics = np.array([[0, 0, 1, 0], [0, 0, 0, 1], [3 * rate**2, 0, 0, 2 * rate], [0, 0, -2 * rate, 0]])
    # The weight on speed damps the loop, so that a leg does not overshoot toward a neighbour.
    weight = gain * np.diag([1.0, 1.0, 2.0, 2.0])
    return discretise(dynamics, np.eye(4)[:, 2:], weight, period_s / TIME_UNIT_S)


@dataclass(slots=True)
class WaypointState:
    target_m: float = 0.0
    origin_m: float = 0.0
    waypoint_m: float = 0.0
    arrival_s: float = 0.0
    leg_m: float = 0.0  # 0 until the move is divided
    thrusting: bool = False
    moving: bool = False
    halted: bool = False
    mpc: MpcState = field(default_factory=MpcState)
    turning: bool = False  # its plane is being corrected
    trial_s: float = 0.0  # the end of the last trial of a dead thruster


class WaypointGuidance:
    def __init__(self, config: FlightConfig, state: WaypointState) -> None:
        control = config.control
        self._state = state
        self._least_legs = control.waypoints
        self._deadband_m = control.deadband_rad * config.frame.radius_m
        self._period_s, self._plane_rad = control.period_s, control.plane_deadband_rad
        self._turn_gain = 0.25 * config.frame.radius_m * config.frame.rate_rad_s / control.period_s
        self._max_accel = config.propulsion.max_accel_m_s2
        self._trial_m_s2 = max(_TRIAL_M_S2, 2 * config.propulsion.min_impulse_m_s / control.period_s)
        self._error = np.zeros(4)
        model = relative_motion(config.frame.rate_rad_s, control.period_s, control.gain)
        self._mpc = Mpc(model, control.horizon_steps, state.mpc)
        dip, self._delta_v_per_m = self._unit_leg(model, control.period_s)
        self._band_leg_m = _BAND_SHARE * control.altitude_band_m / dip

    def _unit_leg(self, model: Model, period_s: float) -> tuple[float, float]:
        """Greatest altitude offset and delta-v of an unsaturated leg, for each metre of it."""
        state, dip, effort = np.array([0.0, 1.0, 0.0, 0.0]), 0.0, 0.0
        for _ in range(ceil(20 * TIME_UNIT_S / period_s)):
            thrust = self._mpc.feedback @ state
            state = model.transition @ state + model.input @ thrust
            dip, effort = max(dip, abs(float(state[0]))), effort + hypot(*thrust)
        return dip, effort * period_s / TIME_UNIT_S**2

    def progress(self, estimate: Estimate) -> Progress:
        state = self._state
        arrived = state.waypoint_m == state.target_m and not state.thrusting
        return Progress(
            estimate.local.arc_m, state.origin_m, state.target_m, state.arrival_s, state.moving, arrived
        )

    def reach_m(self, estimate: Estimate, delta_v: float, accel: float) -> float:
        return 0.8 * delta_v / self._delta_v_per_m

    def settle(self, estimate: Estimate) -> None:
        state = self._state
        state.target_m = state.origin_m = state.waypoint_m = estimate.local.arc_m
        state.thrusting = state.moving = False

    def aim(self, target_m: float, arrival_s: float, sweeping: bool) -> None:
        state = self._state
        state.target_m, state.arrival_s, state.leg_m = target_m, arrival_s, 0.0
        state.halted = False

    def interrupt(self, now: float) -> None:
        self._mpc.cool()

    def steer(self, estimate: Estimate, limits: Limits) -> Steering:
        state, now = self._state, estimate.time_s
        if limits.trial:
            state.trial_s = now + _TRIAL_STEPS * self._period_s
        if limits.dead:
            share = min(self._trial_m_s2 / self._max_accel, 1.0)
            return Steering(0.0, share * limits.accel) if now < state.trial_s else COASTING
        along = self._follow_legs(estimate, limits)
        spare = sqrt(max(limits.accel**2 - along.radial**2 - along.transverse**2, 0.0))
        normal = self._turn(estimate, limits.tilt, spare if limits.delta_v > 0 else 0.0)
        return along._replace(normal=normal) if normal else along

    def _turn(self, estimate: Estimate, tilt: Tilt, available: float) -> float:
        """The paper's Remark 2. Normal thrust turns the orbit's pole backward along the track."""
        if not estimate.fresh:
            return 0.0
        state, argument, size = self._state, estimate.local.argument_rad, hypot(tilt.inclination, tilt.node)
        along = tilt.inclination * cos(argument) + tilt.node * sin(argument)
        state.turning = size > self._plane_rad * (0.5 if state.turning else 1.0)
        if not state.turning or abs(along) < _USEFUL * size:
            return 0.0
        return min(max(-self._turn_gain * along, -available), available)

    def _follow_legs(self, estimate: Estimate, limits: Limits) -> Steering:
        state = self._state
        local, (noise, drift_noise) = estimate.local, estimate.noise
        unit_m = limits.accel * TIME_UNIT_S**2
        longest = min(self._band_leg_m, _LONGEST_LEG * unit_m)
        # Without fixes it finishes the leg by dead reckoning, but starts no other.
        halt = limits.halt or not estimate.fresh
        if limits.halt and not state.halted:
            # Once a plan: turning back can end the very alarm, by taking a new link out of sight again.
            state.halted = True
            if abs(local.arc_m - state.origin_m) < abs(local.arc_m - state.waypoint_m):
                state.waypoint_m = state.origin_m
        if abs(local.arc_m - state.waypoint_m) > 1.5 * longest + self._deadband_m:
            state.origin_m = state.waypoint_m = local.arc_m  # it has coasted far, or lost thrust: stop first
            state.leg_m = 0.0

        speed = hypot(local.climb_m_s, local.speed_m_s)
        miss = hypot(local.height_m, local.arc_m - state.waypoint_m, speed * TIME_UNIT_S)
        state.moving = miss > max(
            _AT_REST * state.leg_m, 4 * noise, 0 if state.thrusting else self._deadband_m
        )
        if not state.moving:
            state.origin_m = state.waypoint_m
            if not halt and state.waypoint_m != state.target_m:
                state.moving = self._next_leg(longest, limits)
        residue = miss > 2 * noise or abs(local.drift_m_s) > drift_noise / 2
        state.thrusting = state.moving or (state.thrusting and residue)
        if not state.thrusting:
            return COASTING
        self._error[:] = local[:4]
        self._error[ARC] -= state.waypoint_m
        self._error[CLIMB:] *= TIME_UNIT_S
        self._error /= unit_m
        (radial, transverse), unsolved = self._mpc.solve(self._error)
        return Steering(radial * limits.accel, transverse * limits.accel, unsolved=unsolved)

    def _next_leg(self, longest: float, limits: Limits) -> bool:
        """Set the next waypoint, short of the fence. False if there is no room to move."""
        state = self._state
        remaining = state.target_m - state.waypoint_m
        if not 0 < state.leg_m <= 1.2 * longest:
            state.leg_m = abs(remaining) / max(self._least_legs, ceil(abs(remaining) / longest))
        last = abs(remaining) < 1.001 * state.leg_m
        wanted = state.target_m if last else state.waypoint_m + copysign(state.leg_m, remaining)
        allowed = limits.fenced(wanted, state.waypoint_m)
        if allowed != wanted and abs(allowed - state.waypoint_m) < self._deadband_m / 2:
            return False
        state.waypoint_m = allowed
        return True
