"""Keeps this satellite's own record true: its position, its footprint and how far it will move."""

from math import pi, radians

from interfaces.config import FlightConfig
from interfaces.earth import DAY_S
from interfaces.step import Lie, Sensors
from onboard.control.pilot import Pilot
from onboard.ring.table import Table
from onboard.ring.view import corridor

REPORT_RAD = radians(0.25)  # movement that is worth a new record
_EXHAUSTED = 0.11  # share of the budget; the published limits may lag it by a tenth
_PAYLOAD_CHANGE = 1e-3  # relative change that is worth a new plan
# How far a satellite that cannot reach its target may stray before the ring plans around it again:
# at once, and once the others have had time to finish their last move.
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
        self.expected_rad = 0.0  # where the ring last planned for this satellite to be
        self.alarm_s = 0.0
        self.lie = Lie()

    def accept(self, target_rad: float, change_rad: float) -> None:
        """Charge a change of target to the travel budget, which bounds what a lie can cost."""
        self.expected_rad = target_rad
        self.budget_rad = max(self.budget_rad - abs(change_rad), 0.0)
        self.exhausted = self.budget_rad < _EXHAUSTED * self._planner.travel_budget_rad

    def update(self, sensors: Sensors, lie: Lie, alarm: bool, frozen: bool) -> None:
        """Revise the record if it is out of date. While `frozen`, only for what cannot wait."""
        now, own, guidance = sensors.time_s, self._table.own, self._pilot.guidance
        full = self._planner.travel_budget_rad
        refill = full * (now - self.budget_s) / self._planner.budget_period_s
        self.budget_rad, self.budget_s = min(full, self.budget_rad + refill), now

        phase, goal = guidance.reported_m / self._radius, guidance.target_m / self._radius
        actual, offset = guidance.arc_m / self._radius, lie.offset_rad
        near, far = corridor(own)
        strayed = not near - REPORT_RAD <= actual + offset <= far + REPORT_RAD
        if strayed or not min(phase, goal) - REPORT_RAD <= actual <= max(phase, goal) + REPORT_RAD:
            phase = actual
        lower, upper = self._limits(phase, goal)
        alarm = self._raise_alarm(sensors, lie, goal, alarm)
        claimed = phase + offset, goal + offset, lower + offset, upper + offset
        if alarm or strayed or guidance.moving != own.moving or (not frozen and self._outdated(*claimed)):
            self._table.revise(
                now,
                alarm,
                **dict(zip(("phase_rad", "goal_rad", "lower_rad", "upper_rad"), claimed, strict=True)),
                half_width_rad=sensors.half_width_rad,
                intensity=sensors.intensity * lie.intensity_scale,
                moving=guidance.moving,
            )

    def _limits(self, phase: float, goal: float) -> tuple[float, float]:
        """The targets that its shift limit, travel budget and propellant allow. The present one always is."""
        if self.anchored or self._pilot.handicap:
            return goal, goal
        budget, reach = min(self.budget_rad, pi), min(self._pilot.reach_rad, pi)
        lower = max(self.home_rad - self._max_shift, goal - budget, phase - reach)
        upper = min(self.home_rad + self._max_shift, goal + budget, phase + reach)
        return min(lower, goal), max(upper, goal)

    def _raise_alarm(self, sensors: Sensors, lie: Lie, goal: float, anyway: bool) -> bool:
        """Whether the ring needs a new plan on this satellite's account."""
        now, own = sensors.time_s, self._table.own
        pinned = self.anchored or bool(self._pilot.handicap)
        adrift = _ADRIFT_AT_LEISURE_RAD if now - self.alarm_s > self._leisure_s else _ADRIFT_RAD
        refilled = self.exhausted and self.budget_rad > self._planner.travel_budget_rad / 2
        alarm = (
            anyway
            or refilled
            or not own.version
            or (pinned, lie) != (self.pinned, self.lie)
            or abs(sensors.half_width_rad - own.half_width_rad) > _PAYLOAD_CHANGE * own.half_width_rad
            or abs(sensors.intensity * lie.intensity_scale - own.intensity) > _PAYLOAD_CHANGE * own.intensity
            or abs(goal - self.expected_rad) > adrift
        )
        if alarm:
            self.pinned, self.lie, self.expected_rad, self.alarm_s = pinned, lie, goal, now
            self.exhausted &= not refilled
        return alarm

    def _outdated(self, phase: float, goal: float, lower: float, upper: float) -> bool:
        own = self._table.own
        exact = REPORT_RAD if self._pilot.handicap else 1e-9  # one that is adrift has no fixed target
        return (
            abs(goal - own.goal_rad) > exact
            or abs(phase - own.phase_rad) > (exact if phase == goal else REPORT_RAD)
            or max(abs(lower - own.lower_rad), abs(upper - own.upper_rad))
            > max(REPORT_RAD, (upper - lower) / 20)
        )
