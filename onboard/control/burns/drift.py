"""Drift mode's guidance. Once a lap it decides what to ask of the optimiser, and books the first lap.

While it coasts it only checks whether coasting still serves, so navigation noise costs nothing.
"""

from dataclasses import dataclass, field
from math import ceil, copysign, degrees, hypot, sqrt, tau

from interfaces.config import FlightConfig
from interfaces.earth import DAY_S
from onboard.control.burns.booking import Booker
from onboard.control.burns.goals import Goals, Task
from onboard.control.burns.motion import Motion, Outset, ShapeState, known_sinking
from onboard.control.burns.profile import Ability, coast_s, plan_transfer
from onboard.control.burns.programme import LATER_SHARE
from onboard.control.burns.schedule import Schedule, ScheduleState
from onboard.control.guidance import COASTING, Limits, Progress, Steering
from onboard.journal import Journal
from onboard.navigation.estimate import Estimate

_BAND_SHARE = 0.8
_SLIP = 0.015  # share of the transfer time by which arrival may slip before a correction is worth its fuel
_CATCH_UP_M_S = 0.03  # by which a slow move may speed up to be on time
_CREEP_M_S = 0.25
_RETURN_S = 10 * DAY_S  # a satellite that will be back in its slot by then needs no burn
_OVERSHOOT = 1.6  # deadbands to which it may coast against drag, which then turns it back for nothing


@dataclass(slots=True)
class DriftState:
    target_m: float = 0.0
    arrival_s: float = 0.0
    pace_m_s: float = 0.0  # the cruise that the transfer was planned with; 0 until it is
    arrived: bool = True
    braked: bool = False
    fence_m: float | None = None  # how far toward the target it could go, when the last lap was planned
    turn: tuple[int, int] = (0, 0)  # its rank in the ring then, and the ring's size
    turning: bool = False  # a correction of the plane is under way
    stale: bool = False  # what is booked no longer serves
    schedule: ScheduleState = field(default_factory=ScheduleState)
    shape: ShapeState = field(default_factory=ShapeState)
    tracked_s: float = 0.0


class DriftGuidance:
    def __init__(self, config: FlightConfig, journal: Journal, state: DriftState) -> None:
        control, frame = config.control, config.frame
        self._journal, self._state = journal, state
        self._radius, self._orbit_s = frame.radius_m, tau / frame.rate_rad_s
        self._period_s, self._transfer_s = control.period_s, control.transfer_s
        self._deadband_m, self._plane_rad = control.deadband_rad * frame.radius_m, control.plane_deadband_rad
        self._fastest = _BAND_SHARE * 1.5 * frame.rate_rad_s * control.altitude_band_m
        self._thruster = config.propulsion
        self._schedule, self._motion = Schedule(config, state.schedule), Motion(config, state.shape)
        self._goals, self._booker = Goals(config, self._motion), Booker(self._schedule, self._motion)

    def progress(self, estimate: Estimate) -> Progress:
        state = self._state
        reported_m = state.target_m if state.arrived else estimate.arc_m
        # This law replans without stopping.
        return Progress(estimate.arc_m, reported_m, state.target_m, state.arrival_s, False, state.arrived)

    def reach_m(self, estimate: Estimate, delta_v: float, accel: float) -> float:
        stopping = 0.0 if self._state.arrived else abs(estimate.drift_m_s)
        cruise = max(0.95 * 3 * delta_v - stopping, 0.0) / 2
        burn_s = max(
            cruise / (3 * accel * self._thruster.sure_share), min(self._orbit_s, self._transfer_s / 5)
        )
        return cruise * max(self._transfer_s - burn_s, burn_s)

    def settle(self, estimate: Estimate) -> None:
        state = self._state
        state.stale |= not state.arrived
        state.target_m, state.arrived = estimate.arc_m, True

    def aim(self, target_m: float, arrival_s: float) -> None:
        state = self._state
        if abs(target_m - state.target_m) > self._deadband_m / 4:
            state.arrival_s, state.pace_m_s, state.stale = arrival_s, 0.0, True
            state.arrived = state.braked = False
        state.target_m = target_m

    def interrupt(self, now: float) -> None:
        self._schedule.cancel(now, at_once=True)

    def steer(self, estimate: Estimate, limits: Limits) -> Steering:
        state, schedule, now = self._state, self._schedule, estimate.time_s
        self._motion.track(estimate, schedule.after(state.tracked_s))
        state.tracked_s, solved = now, True
        if state.stale or self._is_overtaken(estimate, limits):
            schedule.cancel(now, at_once=False)
            state.stale, state.fence_m, state.turn = False, None, (limits.rank, limits.ring_size)
        if limits.trial:
            self._booker.trial(self._outset(estimate, limits))
        elif (
            not limits.dead
            and schedule.is_due(now)
            and not (state.arrived and self._is_kept(estimate, limits))
        ):
            start = self._outset(estimate, limits)
            solved = self._plan_lap(start, estimate, limits)
        burns = schedule.after(now)
        if not burns and solved:
            return COASTING
        if self._thruster.timed:
            return Steering(unsolved=not solved, burns=tuple(burns))
        _, transverse, normal = schedule.mean_thrust(now, now + self._period_s)
        scale = limits.accel / self._thruster.max_accel_m_s2
        return Steering(0.0, transverse * scale, normal * scale, not solved)

    def _outset(self, estimate: Estimate, limits: Limits) -> Outset:
        schedule, now = self._schedule, estimate.time_s
        return self._motion.outset(
            estimate, limits, schedule.after(now), schedule.next_lap_s(now), schedule.notice_s
        )

    def _is_overtaken(self, estimate: Estimate, limits: Limits) -> bool:
        """Whether a fence has come nearer, or the turns have changed, since the last lap was planned."""
        state = self._state
        if not self._thruster.payload_while_burning and state.turn != (limits.rank, limits.ring_size):
            return True
        if state.arrived or state.fence_m is None:
            return False
        fence_m = limits.fenced(state.target_m, estimate.arc_m)
        return abs(state.target_m - fence_m) > abs(state.target_m - state.fence_m) + self._deadband_m / 4

    def _is_kept(self, estimate: Estimate, limits: Limits) -> bool:
        """Whether slot and plane will hold until a burn could act."""
        tilted = self._state.turning or hypot(*limits.tilt[:2]) > self._plane_rad
        return not (tilted and limits.delta_v > 0) and self._holds(estimate, limits)

    def _holds(self, estimate: Estimate, limits: Limits) -> bool:
        rate, sinking = estimate.drift_m_s, known_sinking(estimate)
        soon_s = (
            self._schedule.notice_s
            + self._orbit_s / 2
            + abs(rate) / (6 * limits.accel * self._thruster.sure_share)
        )
        error = estimate.arc_m - self._state.target_m + (rate + sinking * soon_s / 2) * soon_s
        if abs(error) <= self._deadband_m:
            return True
        outward, push = copysign(1.0, error) * (rate + sinking * soon_s), copysign(1.0, error) * sinking
        if push < 0 and abs(error) + max(outward, 0.0) ** 2 / (-2 * push) < _OVERSHOOT * self._deadband_m:
            return -push * _RETURN_S**2 > 8 * abs(error)
        return -outward > max(0.3 * abs(error) / _RETURN_S, sqrt(max(push, 0.0) * abs(error)))

    def _plan_lap(self, start: Outset, estimate: Estimate, limits: Limits) -> bool:
        """False if the solver failed."""
        state, lap_s = self._state, start.geometry.lap_s
        scale = limits.accel / self._thruster.max_accel_m_s2
        lap_m_s = self._booker.lap_m_s(start, scale)
        if state.arrived and abs(state.target_m - start.arc_m) > 4 * self._deadband_m and limits.delta_v > 0:
            state.arrival_s, state.pace_m_s = start.time_s + self._transfer_s, 0.0
            state.arrived = state.braked = False
        if state.arrived:
            task = self._keep(start, estimate, limits, lap_m_s)
        else:
            accel = max(
                0.97 * LATER_SHARE * 3 * lap_m_s / lap_s - abs(start.sinking_m_s2), 0.3 * 3 * lap_m_s / lap_s
            )
            task = self._move(
                start, estimate, limits, Ability(accel, self._fastest, 3 * limits.delta_v, lap_s)
            )
        if task is None:
            if not state.arrived:
                self._schedule.close_lap(start.time_s + lap_s / 2)
            return True
        # A burn first moves a satellite the wrong way, so next to a neighbour it is spread out.
        gentle = not limits.behind_m <= estimate.arc_m <= limits.ahead_m
        # A trim on the way is put off while it is within the noise, or small beside a burn against drag.
        trim_m_s = max(estimate.drift_sigma / 2, sqrt(abs(start.sinking_m_s2) * self._deadband_m) / 3)
        noise_m_s = 0.0 if task.fallback_m_s else min(trim_m_s, lap_m_s / 4)
        return self._booker.book(start, task, scale, noise_m_s, gentle)

    def _keep(self, start: Outset, estimate: Estimate, limits: Limits, lap_m_s: float) -> Task | None:
        state = self._state
        tilted = limits.delta_v > 0 and (state.turning or hypot(*limits.tilt[:2]) > self._plane_rad)
        state.turning = tilted and self._goals.plane_excess_m_s(start, 0.6) > self._schedule.least_m_s / 2
        if state.turning or not self._holds(estimate, limits):
            return self._goals.keeping(start, state.target_m, lap_m_s, state.turning)
        return None

    def _is_still(self, start: Outset, estimate: Estimate) -> bool:
        """Whether station keeping can deal with this much drift."""
        cycle_m_s = sqrt(abs(start.sinking_m_s2) * self._deadband_m / 2)
        least_m_s = max(3 * estimate.drift_sigma, 3 * self._schedule.least_m_s, self._deadband_m / DAY_S / 3)
        return abs(start.drift_m_s) < max(least_m_s, cycle_m_s)

    def _move(self, start: Outset, estimate: Estimate, limits: Limits, ability: Ability) -> Task | None:
        """The task for this lap of a transfer, or None to coast."""
        state, band_m, lap_s = self._state, self._deadband_m, ability.spread_s
        offset, rate, still = state.target_m - start.arc_m, start.drift_m_s, self._is_still(start, estimate)
        if still and abs(offset) < band_m * (0.9 if state.braked else 0.5):
            state.arrived = not self._schedule.after(estimate.time_s)
            return None
        if not state.pace_m_s and not self._time(start, offset, ability):
            self._journal.note("stranded", "too little propellant to reach the target; stopping")
            self.settle(estimate)
            state.stale = False
            return self._goals.braking(start, None, ceil(ability.burn_s(rate) / lap_s))

        state.fence_m = goal_m = limits.fenced(state.target_m, start.arc_m)
        room, speed = abs(goal_m - start.arc_m), max(abs(rate), state.pace_m_s)
        if room > speed * (ability.burn_s(speed) / 2 + 3 * lap_s) + 10 * band_m:
            goal_m = state.target_m
        elif still and room < min(abs(offset) - band_m / 4, 10 * band_m):
            return None  # wait for the neighbour to make way
        if still and (limits.behind_m > start.arc_m if offset > 0 else limits.ahead_m < start.arc_m):
            return self._goals.creeping(start, rate + copysign(_CREEP_M_S, offset))
        return self._approach(start, goal_m, copysign(1.0, offset), estimate, ability)

    def _time(self, start: Outset, offset: float, ability: Ability) -> bool:
        """Fix the pace and the arrival of a new transfer. False if the propellant allows none."""
        state = self._state
        duration_s = max(state.arrival_s - start.time_s, 2 * ability.spread_s)
        if (transfer := plan_transfer(offset, start.drift_m_s, duration_s, ability)) is None:
            return False
        cruise, needed_s = transfer
        state.pace_m_s = max(abs(cruise), max(abs(offset), self._deadband_m) / needed_s)
        state.arrival_s = start.time_s + needed_s
        if needed_s > 1.01 * self._transfer_s:
            self._journal.note(
                "late",
                f"transfer_days is too short to move {degrees(abs(offset) / self._radius):.2f} deg; "
                f"taking the shortest feasible time, {needed_s / DAY_S:.2f} days",
            )
        return True

    def _approach(
        self, start: Outset, goal_m: float, way: float, estimate: Estimate, ability: Ability
    ) -> Task | None:
        """Coast if that gets there in time, brake when that is due, or else plan the rest of the way."""
        state, lap_s = self._state, ability.spread_s
        distance, rate, push = way * (goal_m - start.arc_m), way * start.drift_m_s, way * start.sinking_m_s2
        stop_s, still = ability.burn_s(rate), self._is_still(start, estimate)
        # Near enough that stopping at once, or at any time in the next lap, will do.
        near_m = self._deadband_m * (0.25 if start.time_s > state.arrival_s else 0.05)
        if state.braked and abs(rate) < 0.15 * state.pace_m_s:
            near_m = 0.6 * self._deadband_m
        if not still and abs(distance - rate * stop_s / 2) + abs(rate) * lap_s / 2 < near_m:
            state.braked = goal_m == state.target_m
            return self._goals.braking(start, None, ceil(stop_s / lap_s - 1e-6))
        # Arriving late is better than a dash at the end, and what is left after braking is no hurry.
        pace = max(1.02 * state.pace_m_s, state.pace_m_s + _CATCH_UP_M_S)
        if state.braked and still:
            pace = min(pace, max(pace / 20, distance / (0.05 * self._transfer_s)))
        duration_s = (
            distance / pace + ability.burn_s(pace) / 2 + (pace - rate) ** 2 / (2 * ability.accel * pace)
        )
        if goal_m == state.target_m:
            duration_s = max(duration_s, state.arrival_s - start.time_s)
        longest_s = duration_s + _SLIP * self._transfer_s + lap_s - stop_s
        if (coasting_s := coast_s(distance, rate, push, max(longest_s, lap_s), ability)) is not None:
            if coasting_s < lap_s + self._period_s:
                return self._brake(start, goal_m, coasting_s + ability.burn_s(rate + push * coasting_s))
            return None
        doubt = 2.5 * estimate.drift_sigma
        if doubt < rate / 3 and coast_s(distance, rate + doubt, push, longest_s, ability) is not None:
            return None  # it may well be fast enough, and will know soon
        if push < 0:
            turn_s = rate / -push
            if 0 < turn_s < longest_s and 0.55 * rate * turn_s + self._deadband_m / 3 > distance:
                return None  # drag will stop it about there
            # A transfer that drag brakes costs nothing beyond drag, so there is no reason to take longer.
            duration_s = min(
                duration_s, sqrt(2 * distance / -push) + ability.burn_s(sqrt(-2 * push * distance) - rate) / 2
            )
        laps = max(ceil(duration_s / lap_s), 2)
        task = self._goals.transfer(start, goal_m, laps, way * distance / duration_s, self._fastest)
        return task._replace(shy_m_s=estimate.drift_sigma / 3)

    def _brake(self, start: Outset, goal_m: float, within_s: float) -> Task:
        self._state.braked = goal_m == self._state.target_m
        return self._goals.braking(start, goal_m, ceil(within_s / start.geometry.lap_s + 0.1))
