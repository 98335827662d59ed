"""Guidance of a spare that is called up: it coasts where it is parked, then climbs into its slot.

Burns are yawed, so that they turn the plane as they climb. One that is parked above the ring descends alike.
"""

from dataclasses import dataclass, field
from math import atan2, ceil, copysign, cos, exp, hypot, pi, radians, remainder, sin, tau

import numpy as np

from interfaces.config import CallUp, FlightConfig
from interfaces.earth import DAY_S
from onboard.control.burns.booking import Booker
from onboard.control.burns.goals import Goals, Task
from onboard.control.burns.lap import CELLS, mark_open
from onboard.control.burns.motion import Motion, Outset, ShapeState
from onboard.control.burns.programme import ALONG, ARC, ARCS, INCLINATION, NODE, TO_APEX, TO_NODE, Goal
from onboard.control.burns.schedule import Schedule, ScheduleState
from onboard.control.burns.window import Parking, choose_distance_m
from onboard.control.guidance import Limits, Progress, Steering
from onboard.journal import Journal
from onboard.navigation.estimate import Estimate

_PACE = 0.75  # share of its ability that a climb is timed for; the rest makes up for errors
_NODE_ARCS = 2 / ARCS  # share of an orbit that is good for turning the plane, or lit on opposite sides
_LEAST_LAPS = 4
_LEVEL_M_S = 0.15  # of drift, that is left to station keeping
_OVERSHOOT_RAD = radians(5)  # beyond this, or half way to a neighbour, it goes round again
_MATES_RAD = radians(0.002)  # real plane-mates differ this much in inclination
_TILT_MEMORY_S = 12 * 3600.0  # the tesseral field rocks the plane twice a day
_ALIGNED_RAD = radians(6)
# Prices, in m/s for each m/s missed. Those of slot and plane are too low to pay for a burn the wrong way.
_SLOT_PRICE, _PLANE_PRICE, _SHAPE_PRICE, _FIRM_SHAPE_PRICE = 1.0, 1.5, 0.1, 3.0
_SHAPE_SLACK_M_S = 0.3


@dataclass(slots=True)
class ClimbState:
    due_s: float = 0.0  # when it expects to be in its slot; 0 until it has timed the climb
    goal_m: float | None = None  # the slot, with the laps that it gains on the way
    cost_m_s: float = 0.0  # of the rest of the climb
    begun: bool = False
    level: bool = False  # it has reached the ring's altitude
    stranded: bool = False  # the propellant does not pay for the climb
    inclination_m_s: float = 0.0  # less the ring's, averaged, times the speed
    fixes: int = 0
    tracked_s: float = 0.0
    schedule: ScheduleState = field(default_factory=ScheduleState)
    shape: ShapeState = field(default_factory=ShapeState)


class ClimbGuidance:
    def __init__(self, config: FlightConfig, call_up: CallUp, journal: Journal, state: ClimbState) -> None:
        frame, control = config.frame, config.control
        self._call_up, self._journal, self._state = call_up, journal, state
        self._radius, self._orbit_s = frame.radius_m, tau / frame.rate_rad_s
        self._slot_m, self._period_s = call_up.slot_rad * frame.radius_m, control.period_s
        self._passing_m_s = 1.5 * frame.rate_rad_s * max(control.min_separation_m, 2e3)
        self._thruster, self._sine = config.propulsion, sin(config.plane.inclination_rad)
        self._schedule, self._motion = Schedule(config, state.schedule), Motion(config, state.shape)
        self._goals, self._booker = Goals(config, self._motion), Booker(config, self._schedule, self._motion)
        self._cells = np.zeros((1, CELLS))

    @property
    def stranded(self) -> bool:
        return self._state.stranded

    @property
    def cost_m_s(self) -> float:
        return self._state.cost_m_s

    def is_over(self, now: float) -> bool:
        """It is level with the ring, and its burns no longer count against the duty limit."""
        return self._state.level and not self._schedule.after(now - self._orbit_s)

    def is_needless(self, estimate: Estimate) -> bool:
        """Whether it starts in the ring already, as after a reboot that has lost the checkpoint."""
        far = (
            abs(remainder(estimate.arc_m - self._slot_m, tau * self._radius)) > _OVERSHOOT_RAD * self._radius
        )
        return not self._state.due_s and abs(estimate.drift_m_s) < (self._passing_m_s / 2 if far else 1.0)

    def progress(self, estimate: Estimate) -> Progress:
        return Progress(estimate.arc_m, self._slot_m, self._slot_m, self._state.due_s, False, False)

    def reach_m(self, estimate: Estimate, delta_v: float, accel: float) -> float:
        return 0.0

    def settle(self, estimate: Estimate) -> None:
        """Its slot stays its target, whatever keeps it from there."""

    def aim(self, target_m: float, arrival_s: float, sweeping: bool) -> None:
        """Likewise."""

    def interrupt(self, now: float) -> None:
        self._schedule.cancel(now, at_once=True)

    def steer(self, estimate: Estimate, limits: Limits) -> Steering:
        schedule, now, solved = self._schedule, estimate.time_s, True
        limits = self._track(estimate, limits)
        scale = limits.accel / self._thruster.max_accel_m_s2
        if limits.trial:
            self._booker.trial(self._outset(estimate, limits, schedule.next_lap_s(now)))
        elif schedule.is_due(now) and not (limits.dead or self._state.level):
            solved = self._plan_lap(estimate, limits, scale)
        if self._thruster.timed:
            return Steering(unsolved=not solved, burns=tuple(schedule.after(now)))
        _, transverse, normal = schedule.mean_thrust(now, now + self._period_s)
        return Steering(0.0, transverse * scale, normal * scale, not solved)

    def _track(self, estimate: Estimate, limits: Limits) -> Limits:
        """Keep the averages up to date. Returns limits with them, and no turns: its payload is still off."""
        state, now, speed = self._state, estimate.time_s, self._motion.speed_m_s
        self._motion.track(estimate, self._schedule.after(state.tracked_s))
        if elapsed_s := now - state.tracked_s:
            across = self._schedule.mean_thrust(state.tracked_s, now)[2] * elapsed_s * estimate.thrust_scale
            middle_rad = estimate.local.argument_rad - pi * elapsed_s / self._orbit_s
            state.inclination_m_s += across * cos(middle_rad)
        if estimate.fresh:
            state.fixes += 1
            weight = max(1 / state.fixes, 1 - exp(-elapsed_s / _TILT_MEMORY_S))
            state.inclination_m_s += weight * (limits.tilt.unshared * speed - state.inclination_m_s)
        state.tracked_s, inclination = now, state.inclination_m_s / speed
        return limits._replace(
            tilt=limits.tilt._replace(inclination=inclination, unshared=inclination), rank=0, ring_size=1
        )

    def _outset(self, estimate: Estimate, limits: Limits, time_s: float) -> Outset:
        schedule = self._schedule
        start = self._motion.outset(
            estimate, limits, schedule.after(estimate.time_s), time_s, schedule.notice_s
        )
        # Off the ring's altitude, the node turns at another rate.
        by_drift = self._motion.couplings.node_by_drift * start.drift_m_s / 3
        return start._replace(node_rate=start.node_rate + by_drift)

    def _plan_lap(self, estimate: Estimate, limits: Limits, scale: float) -> bool:
        """False if the solver failed."""
        state, schedule = self._state, self._schedule
        start = self._outset(estimate, limits, schedule.next_lap_s(estimate.time_s))
        lap_s, most_m_s = start.geometry.lap_s, self._booker.lap_m_s(start, scale)
        parking = self._parking(start, most_m_s, scale)
        if self._is_level(start):
            state.level = True
            return True
        shortest_s = abs(start.drift_m_s) / 3 / most_m_s * lap_s
        distance_m = self._time(start, parking, shortest_s, limits)
        left_s = max(parking.arrival_s(distance_m), shortest_s)
        state.due_s, state.cost_m_s = start.time_s + left_s, parking.delta_v_m_s(left_s)
        state.stranded = not state.begun and state.cost_m_s > limits.delta_v
        if state.stranded or left_s > parking.climb_s * (1.5 if state.begun else 1.0) + lap_s:
            schedule.close_lap(start.time_s + lap_s / 2)
            return True
        if not state.begun:
            state.begun = True
            self._journal.note("climb", f"under way, to be in its slot in {left_s / DAY_S:.2f} days")

        # The optimiser's arcs are centred on the places where a burn turns the plane best.
        turn = self._turn(parking, left_s)
        late_rad = (atan2(turn[1], turn[0]) - pi / ARCS - start.geometry.argument_rad + _ALIGNED_RAD) % (
            tau / ARCS
        )
        if any(turn) and late_rad > _ALIGNED_RAD:
            start = self._outset(estimate, limits, start.time_s + (late_rad - _ALIGNED_RAD) / tau * lap_s)
        task = self._task(start, max(ceil(left_s / lap_s - 0.3), 1), turn, scale)
        return self._booker.book(start, task, scale, 0.0, gentle=False)

    def _parking(self, start: Outset, most_m_s: float, scale: float) -> Parking:
        speed, lap_s = self._motion.speed_m_s, start.geometry.lap_s
        tolerance = self._call_up.node_tolerance_rad * self._sine * speed
        parking = Parking(start.drift_m_s, start.inclination, start.node, start.node_rate, tolerance, 0.0)
        delta_v = parking.delta_v_m_s(max(self._state.due_s - start.time_s, 0.0))
        if delta_v > 1.005 * abs(start.drift_m_s) / 3 or not self._thruster.thrust_in_eclipse:
            most_m_s = min(most_m_s, _NODE_ARCS * lap_s * self._schedule.accel_m_s2(scale))
        return parking._replace(climb_s=max(delta_v / (_PACE * most_m_s), _LEAST_LAPS) * lap_s)

    def _is_level(self, start: Outset) -> bool:
        near = (
            abs(remainder(start.arc_m - self._slot_m, tau * self._radius)) < 2 * _OVERSHOOT_RAD * self._radius
        )
        return near and abs(start.drift_m_s) < max(_LEVEL_M_S, 3 * self._schedule.least_m_s)

    def _time(self, start: Outset, parking: Parking, shortest_s: float, limits: Limits) -> float:
        """How far it has yet to drift. It keeps to the lap that it chose for as long as it can stop there."""
        state, way, lap_m = self._state, copysign(1.0, start.drift_m_s), tau * self._radius
        ahead_m, speed = way * (self._slot_m - start.arc_m), abs(start.drift_m_s)
        if state.goal_m is None and state.due_s:  # it has rebooted
            left_s = max(state.due_s - start.time_s, 0.0)
            expected_m = speed * (left_s - min(left_s, parking.climb_s) / 2)
            state.goal_m = start.arc_m + way * (expected_m + remainder(ahead_m - expected_m, lap_m))
        beyond_m = abs((limits.ahead_m if way > 0 else limits.behind_m) - self._slot_m)
        least_m = speed * shortest_s / 2 - min(_OVERSHOOT_RAD * self._radius, beyond_m / 2)
        if state.goal_m is None or way * (state.goal_m - start.arc_m) < least_m:
            if state.goal_m is not None:
                self._journal.note("late", "it can no longer stop in its slot, and goes round again")
            state.goal_m = start.arc_m + way * choose_distance_m(
                parking, ahead_m, self._radius, self._call_up
            )
        return way * (state.goal_m - start.arc_m)

    def _turn(self, parking: Parking, left_s: float) -> tuple[float, float]:
        """What thrust across the plane must add to the inclination and the node."""
        excess = max(abs(parking.inclination) - _MATES_RAD * self._motion.speed_m_s, 0.0)
        return -copysign(excess, parking.inclination), -parking.node_excess(left_s)

    def _task(self, start: Outset, laps: int, turn: tuple[float, float], scale: float) -> Task:
        task = self._goals.braking(start, self._state.goal_m or 0.0, laps)
        goals = []
        for goal in task.goals:
            if goal.element in (TO_NODE, TO_APEX):
                low, high = goal.low - _SHAPE_SLACK_M_S, goal.high + _SHAPE_SLACK_M_S
                goals.append(goal._replace(low=low, high=high, price=_FIRM_SHAPE_PRICE))
                goal = goal._replace(price=_SHAPE_PRICE)
            goals.append(goal._replace(price=_SLOT_PRICE) if goal.element == ARC else goal)
        if not any(turn):
            return task._replace(goals=tuple(goals))
        end_s, speed = laps * start.geometry.lap_s, self._motion.speed_m_s
        for element, coasting, slack in (
            (INCLINATION, start.inclination, _MATES_RAD * speed),
            (
                NODE,
                start.node + start.node_rate * end_s,
                self._call_up.node_tolerance_rad * self._sine * speed,
            ),
        ):
            goals.append(Goal(element, end_s, -coasting - slack, -coasting + slack, _PLANE_PRICE))
        along, size = task.fallback_m_s, hypot(task.fallback_m_s, *turn)
        share = size / (end_s * self._schedule.accel_m_s2(scale))
        yaw = atan2(hypot(*turn), along * self._leverage(start, atan2(turn[1], turn[0]), share))
        directions = *ALONG, (cos(yaw), sin(yaw)), (cos(yaw), -sin(yaw))
        return Task(laps, tuple(goals), directions, size, max(end_s / 2, task.lever_s), 0.0, along / laps)

    def _leverage(self, start: Outset, best_rad: float, share: float) -> float:
        """How well burns turn the plane, if they take this share of the lap and keep the orbit round."""
        mark_open(start.geometry[:], np.zeros(1), self._cells)
        paired = self._cells[0] * np.roll(self._cells[0], CELLS // 2)
        arguments = start.geometry.argument_rad + tau * (np.arange(CELLS) + 0.5) / CELLS
        count = min(ceil(max(share, _NODE_ARCS) * CELLS), max(int(paired.sum()), 1))
        return max(float(np.sort(np.abs(np.cos(arguments - best_rad)) * paired)[-count:].mean()), 0.1)
