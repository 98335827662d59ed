"""Keeps this satellite's own record true: its position, its footprint and how far it will move."""

from math import pi, radians

from interfaces.config import FlightConfig
from interfaces.earth import DAY_S
from interfaces.step import Lie, Sensors
from onboard.control.pilot import Pilot
from onboard.ring.table import Table
from onboard.ring.view import corridor

REPORT_RAD = radians(0.25)  # movement that is worth a new record
_PAYLOAD_CHANGE = 1e-3  # relative change that is worth a new plan
# How far a satellite that cannot thrust may stray before the ring plans around it again: at once, and
# once the others have had time to finish their last move.
_ADRIFT_RAD, _ADRIFT_AT_LEISURE_RAD = radians(3), radians(1)


class Claim:
    def __init__(self, config: FlightConfig, table: Table, pilot: Pilot) -> None:
        self._table, self._pilot = table, pilot
        self._radius, self._max_shift = config.frame.radius_m, config.max_shift_rad
        self._planner = config.planner
        self._leisure_s = (config.control.transfer_s if config.control.mode == "drift" else 0.0) + DAY_S
        self.home_rad = 0.0
        self.anchored = config.anchored
        self.budget_rad = config.planner.travel_budget_rad
        self.budget_s = 0.0
        self.exhausted = False  # the budget, not the cost, decided the last target
        self.pinned = False
        self.alarm_rad = 0.0  # goal at the last alarm
        self.alarm_s = 0.0
        self.lie = Lie()

    def spend(self, change_rad: float) -> None:
        """Charge a change of target to the travel budget, which bounds what a lie can cost."""
        self.budget_rad = max(self.budget_rad - abs(change_rad), 0.0)
        self.exhausted = self.budget_rad < 0.11 * self._planner.travel_budget_rad

    def update(self, sensors: Sensors, lie: Lie, alarm: bool, frozen: bool) -> None:
        """Revise the record if it is out of date. While `frozen`, only for what cannot wait."""
        now, own, pilot = sensors.time_s, self._table.own, self._pilot
        full = self._planner.travel_budget_rad
        refill = full * (now - self.budget_s) / self._planner.budget_period_s
        self.budget_rad, self.budget_s = min(full, self.budget_rad + refill), now

        guidance, offset = pilot.guidance, lie.offset_rad
        phase, goal = guidance.reported_m / self._radius + offset, guidance.target_m / self._radius + offset
        actual = guidance.arc_m / self._radius + offset
        near, far = corridor(own)
        strayed = not near - REPORT_RAD <= actual <= far + REPORT_RAD
        if strayed or (
            abs(actual - phase) > REPORT_RAD and not min(phase, goal) <= actual <= max(phase, goal)
        ):
            phase = actual
        pinned = self.anchored or bool(pilot.handicap)
        lower = upper = goal
        if not pinned:
            budget, reach = min(self.budget_rad, pi), min(pilot.reach_rad, pi)
            home = self.home_rad + offset
            lower = min(max(home - self._max_shift, goal - budget, phase - reach), goal)
            upper = max(min(home + self._max_shift, goal + budget, phase + reach), goal)

        intensity = sensors.intensity * lie.intensity_scale
        adrift = _ADRIFT_AT_LEISURE_RAD if now - self.alarm_s > self._leisure_s else _ADRIFT_RAD
        refilled = self.exhausted and self.budget_rad > full / 2
        alarm = (
            alarm
            or refilled
            or not own.version
            or (pinned, lie) != (self.pinned, self.lie)
            or abs(sensors.half_width_rad - own.half_width_rad) > _PAYLOAD_CHANGE * own.half_width_rad
            or abs(intensity - own.intensity) > _PAYLOAD_CHANGE * own.intensity
            or (bool(pilot.handicap) and abs(goal - self.alarm_rad) > adrift)
        )
        limit_change = max(abs(lower - own.lower_rad), abs(upper - own.upper_rad))
        outdated = (
            abs(phase - own.phase_rad) > (1e-9 if phase == goal and not pilot.handicap else REPORT_RAD)
            or abs(goal - own.goal_rad) > (REPORT_RAD if pilot.handicap else 1e-9)
            or limit_change > max(REPORT_RAD, 0.05 * (upper - lower))
        )
        if alarm:
            self.pinned, self.lie, self.alarm_rad, self.alarm_s = pinned, lie, goal, now
            self.exhausted &= not refilled
        if alarm or strayed or guidance.moving != own.moving or (outdated and not frozen):
            self._table.revise(
                now,
                alarm,
                phase_rad=phase,
                goal_rad=goal,
                lower_rad=lower,
                upper_rad=upper,
                half_width_rad=sensors.half_width_rad,
                intensity=intensity,
                moving=guidance.moving,
            )
