"""Checks the time that a fix claims against the distance flown since the last one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import copysign, hypot, inf, sqrt, tau
from typing import NamedTuple

from interfaces.config import FlightConfig
from interfaces.earth import DAY_S
from interfaces.timescale import SCALE_STEPS_S
from onboard.navigation.estimate import Estimate
from onboard.sensing.arcs import LONGEST_ARC_RAD, same_plane, transit_s
from onboard.sensing.fix import Fix, Report

_SIGMAS = 5.0
_FINEST_S = 2e-3
_COARSEST_S = 5.0  # a looser fit proves nothing
_LONGEST_S = 30 * DAY_S  # nor does one after a longer gap
_NOISE_S = 0.2  # a smaller jump is scatter, unless the tick's lateness explains it
_HOUR_S = 3600.0
_WHOLE_S = 120.0  # steps of whole seconds are recognised up to this size, and of whole minutes beyond
_UNLIKELY_S = 0.012  # the fit asked of other whole seconds, so that few spoofs pass for them
_SPOOF_CHANGE = 0.05  # of the time that a fixed angle takes, round an eccentric orbit
_DRIFT_M_S, _DRAG_M_S2 = 0.1, 1e-5  # what the estimate may miss while no fix comes

Lead = Callable[[Fix], float | None]  # what to add to a fix's time for it to fit the estimate


class Window(NamedTuple):
    """The times that a fix can have if nothing unusual has happened."""

    earliest_s: float
    expected_s: float
    latest_s: float


class Timing(NamedTuple):
    """When the orbit says that a fix was valid."""

    time_s: float
    tolerance_s: float


class Odometer:
    """One is made for each fix. A jump along the track and a step of the clock look alike to it."""

    def __init__(
        self,
        config: FlightConfig,
        estimate: Estimate,
        lead_s: Lead,
        trail: "Trail",
        report: Report,
        accel: float,
    ) -> None:
        self._estimate, self._lead_s = estimate, lead_s
        self._trail, self._report, self._accel = trail, report, accel
        self._rate = config.frame.rate_rad_s
        self._speed = config.frame.radius_m * self._rate
        self._noise_s = sqrt(2) * config.navigation.position_noise_m / self._speed
        self.jump_s = 0.0  # by which the fix stays ahead of its time, if nothing explains it
        self.tolerance_s = 0.0

    def error_s(self, claimed_s: float, window: Window, hints: tuple[float, float]) -> float | None:
        """How far the claimed time is ahead of the truth: 0 if it fits, None if the orbit cannot say.

        `hints` are the error that would bring the clock back to true, and the tick's own lateness.
        """
        trail, found = self._trail, self._solve(claimed_s)
        recent = abs(claimed_s - self._estimate.time_s) < _LONGEST_S
        if found and (recent or abs(found.time_s - claimed_s) < _NOISE_S):
            self.jump_s, self.tolerance_s = found.time_s - claimed_s, found.tolerance_s
            if abs(self.jump_s) <= min(found.tolerance_s, _COARSEST_S):
                return 0.0
            if trail.astray_s and abs(self.jump_s + trail.astray_s) <= 3 * found.tolerance_s < _COARSEST_S:
                return 0.0
        else:
            self.jump_s, found = inf, None
        if (near := self._continued(window)) and abs(claimed_s - near.time_s) > _WHOLE_S / 2:
            error = claimed_s - near.time_s
            unusual = not window.earliest_s <= claimed_s <= window.latest_s
            if (step := _recognised(error, near.tolerance_s, hints)) is not None or unusual:
                return self._explained(error if step is None else step)
        for step in self._steps(claimed_s, found, hints) if found else ():
            if step is not None and claimed_s - step >= window.earliest_s:
                return self._explained(step)
        return 0.0 if abs(self.jump_s) < _NOISE_S else None

    def error_since(self, claimed_s: float, earliest_s: float, hints: tuple[float, float]) -> float | None:
        """The error of a time known to be wrong, if less than an orbit has passed since `earliest_s`."""
        found = self._solve(earliest_s + tau / self._rate / 2)
        if found is None:
            return None
        step = _recognised(claimed_s - found.time_s, found.tolerance_s, hints)
        return self._explained(claimed_s - found.time_s if step is None else step)

    def _explained(self, error_s: float) -> float:
        self.jump_s = 0.0
        return error_s

    def _continued(self, window: Window) -> Timing | None:
        """The fix's time, if it just carries on from the last one."""
        near, last = self._solve(window.expected_s), self._trail.last
        if not near or not window.earliest_s <= near.time_s <= window.latest_s:
            return None
        if last and near.time_s < last.time_s - _COARSEST_S:
            return None
        if last and self._short(near.time_s - last.time_s):
            burnt_m_s = self._accel * abs(near.time_s - last.time_s)
            return near if same_plane(last, self._report.at(near.time_s), burnt_m_s) else None
        return near if near.tolerance_s < _COARSEST_S else None

    def _steps(self, claimed_s: float, found: Timing, hints: tuple[float, float]) -> Iterator[float | None]:
        """A bus that goes by its own clock waits out a step back, so an orbit more may have passed."""
        yield _recognised(claimed_s - found.time_s, found.tolerance_s, hints)
        for turns in (1, -1) if abs(claimed_s - found.time_s) > _WHOLE_S else ():
            if other := self._solve(found.time_s + turns * tau / self._rate):
                step = _recognised(claimed_s - other.time_s, other.tolerance_s, hints)
                yield step if step and (step == hints[0] or step % _HOUR_S == 0) else None

    def _short(self, span_s: float) -> bool:
        return abs(span_s) * self._rate < LONGEST_ARC_RAD

    def _solve(self, time_s: float) -> Timing | None:
        """The time that fits, within half an orbit of this one."""
        for _ in range(6):
            found = self._measure(self._report.at(time_s))
            if found is None or abs(found.time_s - time_s) <= found.tolerance_s / 4:
                break
            time_s = found.time_s
        return found

    def _measure(self, fix: Fix) -> Timing | None:
        trail, estimate = self._trail, self._estimate
        last = trail.last
        if last and self._short(fix.time_s - last.time_s) and (transit := transit_s(last, fix)) is not None:
            switched_s = 0.05 * self._accel * transit**2 / self._speed  # the thrust may change on the way
            tolerance = _SIGMAS * max(trail.scatter_s, self._noise_s) + switched_s
            return Timing(last.time_s + transit, max(tolerance, _FINEST_S))
        lead_s = self._lead_s(fix)
        if lead_s is None:
            return None
        blind_s = abs(fix.time_s - estimate.good_s)
        missed_m = _SIGMAS * estimate.noise[0] + _DRIFT_M_S * blind_s + _DRAG_M_S2 * blind_s**2
        return Timing(fix.time_s + lead_s - trail.astray_s, max(missed_m / self._speed, _FINEST_S))


@dataclass(slots=True)
class Trail:
    """What the fixes so far have shown."""

    last: Fix | None = None
    scatter_s: float = 0.01  # of the time between two fixes, as their positions give it
    astray_s: float = 0.0  # the sum of the jumps that nothing explained

    def extend(self, fix: Fix, jump_s: float, tolerance_s: float) -> None:
        if jump_s == inf:
            return
        self.last = fix
        if abs(jump_s) < _NOISE_S:
            self.scatter_s = hypot(0.95 * self.scatter_s, sqrt(1 - 0.95**2) * jump_s)
        elif abs(jump_s) > tolerance_s:
            total = self.astray_s + jump_s
            self.astray_s = total if abs(total) > max(3 * tolerance_s, _NOISE_S) else 0.0


def _recognised(error_s: float, tolerance_s: float, hints: tuple[float, float]) -> float | None:
    """The exact size of a step that clocks are known to take, if the error is one."""
    back_s, late_s = hints
    if back_s and abs(error_s - back_s) <= min(3 * tolerance_s, _COARSEST_S):
        return back_s
    if back_s and abs(error_s - back_s) <= min(_SPOOF_CHANGE * abs(back_s), _COARSEST_S):
        return error_s  # a spoof that passed for a step has ended, and not at quite the size it began
    if abs(error_s) > _WHOLE_S:
        likely, within_s = [60.0 * round(error_s / 60), late_s], 0.5
    else:
        likely, within_s = [copysign(step, error_s) for step in (0.5, 1, *SCALE_STEPS_S)], 0.05
        within_s = max(within_s, min(tolerance_s / 2, _NOISE_S))  # J2 bends a long control period's arc
        likely.append(late_s + (round(error_s - late_s) if late_s % 1 else 0))  # a bus that ticks each second
    if step := next((s for s in likely if s and abs(error_s - s) <= min(tolerance_s, within_s)), None):
        return step
    whole = float(round(error_s))
    return (
        whole
        if 0 < abs(whole) <= _WHOLE_S and abs(error_s - whole) <= min(tolerance_s, _UNLIKELY_S)
        else None
    )
