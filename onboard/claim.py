"""Keeps this satellite's own record true: its position, its footprint and how far it will move."""

from dataclasses import dataclass
from math import pi, radians

from interfaces.config import FlightConfig
from interfaces.earth import DAY_S
from interfaces.link import Record
from interfaces.step import Sensors
from onboard.control.pilot import Course
from onboard.ring.table import Statement
from onboard.ring.view import corridor

REPORT_RAD = radians(0.25)  # movement that is worth a new record
_EXHAUSTED = 0.11  # share of the budget; the published limits may lag it by a tenth
_PAYLOAD_CHANGE = 1e-3  # relative change that is worth a new plan
# How far a satellite that cannot reach its target may stray before the ring plans around it again:
# at once, and once the others have had time to finish their last move.
_ADRIFT_RAD, _ADRIFT_AT_LEISURE_RAD = radians(3), radians(1)


@dataclass(slots=True)
class ClaimState:
    home_rad: float
    anchored: bool
    budget_rad: float
    budget_s: float = 0.0
    pinned: bool = False
    expected_rad: float = 0.0  # where the ring last planned for this satellite to be
    alarm_due: bool = False
    alarm_s: float = 0.0
    exhausted: bool = False  # the budget, not the cost, decided the last target


class Claim:
    def __init__(self, config: FlightConfig, state: ClaimState) -> None:
        self._state = state
        self._max_shift, self._planner = config.max_shift_rad, config.planner
        self._leisure_s = (config.control.transfer_s if config.control.mode == "drift" else 0.0) + DAY_S

    @property
    def home_rad(self) -> float:
        return self._state.home_rad

    @property
    def anchored(self) -> bool:
        return self._state.anchored

    @property
    def budget_rad(self) -> float:
        return self._state.budget_rad

    def make_home(self, phase_rad: float) -> None:
        self._state.home_rad = phase_rad

    def anchor(self, anchored: bool) -> None:
        self._state.anchored, self._state.alarm_due = anchored, True

    def ask_for_plan(self) -> None:
        self._state.alarm_due = True

    def accept(self, target_rad: float, course: Course) -> bool:
        """Whether to fly to a confirmed target. The travel budget pays, which bounds what a lie can cost."""
        state, change = self._state, abs(target_rad - course.target_rad)
        if change <= 1e-7 or state.pinned:
            return False
        state.expected_rad, state.budget_rad = target_rad, max(state.budget_rad - change, 0.0)
        state.exhausted = state.budget_rad < _EXHAUSTED * self._planner.travel_budget_rad
        return True

    def cannot_wait(self, own: Record, sensors: Sensors) -> bool:
        """Whether to review the record even between control steps."""
        payload = sensors.half_width_rad, sensors.intensity
        return self._state.alarm_due or payload != (own.half_width_rad, own.intensity)

    def review(
        self, own: Record, course: Course, sensors: Sensors, frozen: bool, tracking: bool
    ) -> Statement | None:
        """What to say instead of `own`, if that is out of date. While `frozen`, only what cannot wait.

        A ring that is `tracking` lets an immobile member go. Any other must plan around it again and again.
        """
        state, full = self._state, self._planner.travel_budget_rad
        refill = full * (sensors.time_s - state.budget_s) / self._planner.budget_period_s
        state.budget_rad, state.budget_s = min(full, state.budget_rad + refill), sensors.time_s

        actual, phase, goal = course.phase_rad, course.reported_rad, course.target_rad
        near, far = corridor(own)
        strayed = not near - REPORT_RAD <= actual <= far + REPORT_RAD
        if strayed or not min(phase, goal) - REPORT_RAD <= actual <= max(phase, goal) + REPORT_RAD:
            phase = actual
        claimed = phase, goal, *self._limits(phase, course)
        alarm = self._raise_alarm(own, course, sensors, tracking)
        if (
            alarm
            or strayed
            or course.moving != own.moving
            or (not frozen and _outdated(own, course, *claimed))
        ):
            return Statement(*claimed, sensors.half_width_rad, sensors.intensity, course.moving, alarm)
        return None

    def _limits(self, phase: float, course: Course) -> tuple[float, float]:
        """The targets that its shift limit, travel budget and propellant allow. The present one always is."""
        state, goal = self._state, course.target_rad
        if state.anchored or course.handicap:
            return goal, goal
        budget, reach = min(state.budget_rad, pi), min(course.reach_rad, pi)
        lower = max(state.home_rad - self._max_shift, goal - budget, phase - reach)
        upper = min(state.home_rad + self._max_shift, goal + budget, phase + reach)
        return min(lower, goal), max(upper, goal)

    def _raise_alarm(self, own: Record, course: Course, sensors: Sensors, tracking: bool) -> bool:
        """Whether the ring needs a new plan on this satellite's account."""
        state, now = self._state, sensors.time_s
        pinned = state.anchored or bool(course.handicap)
        adrift = _ADRIFT_AT_LEISURE_RAD if now - state.alarm_s > self._leisure_s else _ADRIFT_RAD
        refilled = state.exhausted and state.budget_rad > self._planner.travel_budget_rad / 2
        alarm = (
            state.alarm_due
            or refilled
            or not own.version
            or pinned != state.pinned
            or abs(sensors.half_width_rad - own.half_width_rad) > _PAYLOAD_CHANGE * own.half_width_rad
            or abs(sensors.intensity - own.intensity) > _PAYLOAD_CHANGE * own.intensity
            or (own.track is not None and own.track.motion != course.motion)
            or (
                abs(course.target_rad - state.expected_rad) > adrift
                and not (tracking and course.motion != "steering")
            )
        )
        if alarm:
            state.pinned, state.expected_rad, state.alarm_s = pinned, course.target_rad, now
            state.alarm_due, state.exhausted = False, state.exhausted and not refilled
        return alarm


def _outdated(own: Record, course: Course, phase: float, goal: float, lower: float, upper: float) -> bool:
    exact = REPORT_RAD if course.handicap else 1e-9  # one that is adrift has no fixed target
    return (
        abs(goal - own.goal_rad) > exact
        or abs(phase - own.phase_rad) > (exact if phase == goal else REPORT_RAD)
        or max(abs(lower - own.lower_rad), abs(upper - own.upper_rad)) > max(REPORT_RAD, (upper - lower) / 20)
    )
