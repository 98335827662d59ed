"""Gives the core one continuous time, whatever the bus's clock does.

It weighs four witnesses: that clock, the stamp on a fix, the orbit itself, and the neighbours' frames.
In doubt it keeps the earlier time, since going forward later costs nothing and going back needs a restart.
"""

from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from interfaces.config import FlightConfig
from interfaces.earth import DAY_S
from interfaces.link import Record
from interfaces.step import Checkpoint, StepInput
from interfaces.timescale import SCALE_STEPS_S
from onboard.journal import Journal
from onboard.navigation.estimate import Estimate
from onboard.ring.plausibility import CLOCK_SLACK_S
from onboard.sensing.ages import JITTER_S, WIDEST_S, Ages, is_usable
from onboard.sensing.arcs import Place, is_orbit
from onboard.sensing.fix import Report, reported
from onboard.sensing.odometer import Lead, Odometer, Trail, Window
from onboard.sensing.start import Start
from onboard.sensing.timebase import ClockState, Moment, Restart, Timebase

_LATEST_S = 1e12


class Outlook(NamedTuple):
    """What the core expected of this tick."""

    wake_s: float
    control_s: float
    accel_m_s2: float
    own: Record
    estimate: Estimate
    lead_s: Lead


@dataclass(slots=True)
class Timekeeping:
    time: ClockState
    trail: Trail = field(default_factory=Trail)
    ages: Ages = field(default_factory=Ages)

    @classmethod
    def at_boot(cls, saved: Checkpoint | None) -> "Timekeeping":
        if saved is None:
            return cls(ClockState())
        return cls(ClockState(offset_s=saved.clock_offset_s, stamp_offset_s=saved.stamp_offset_s))


class Clock:
    def __init__(self, config: FlightConfig, journal: Journal, state: Timekeeping) -> None:
        self._config, self._journal, self._period_s = config, journal, config.control.period_s
        self._state = state
        self._base = Timebase(config, journal, state.time)
        self._start = Start(config, journal, state.time, self._base)

    @property
    def time_s(self) -> float:
        return self._state.time.time_s

    @property
    def offsets_s(self) -> tuple[float, float]:
        """Of the bus's clock and of the stamps on fixes, as far as they are settled."""
        return self._state.time.offsets

    @property
    def offset_s(self) -> float:
        return self._state.time.offset_s + self._state.time.pending_s

    @property
    def is_doubted(self) -> bool:
        """The satellite was not where it should have been, when the time began or last leapt."""
        return self._state.time.doubted

    @property
    def is_sure(self) -> bool:
        """False while a jump of the bus's clock waits for a fix to judge it."""
        return not self._state.time.pending_s

    def on_bus(self, time_s: float) -> float:
        """The reading of the bus's clock at this time of the core."""
        return min(max(time_s + self.offset_s, 0.0), _LATEST_S)

    def read(self, inputs: StepInput, outlook: Outlook, saved: Checkpoint | None) -> Moment:
        """The time never decreases, unless the core is to restart."""
        state, sensors, alone = self._state.time, inputs.sensors, not outlook.own.links
        if outlook.wake_s < state.time_s:
            outlook = outlook._replace(wake_s=state.time_s)
        was_doubted = state.doubted
        report = reported(sensors, self._config.epoch)
        sound = report if report and is_orbit(report, self._config.frame) else None
        if report is None and sensors.position_m and sensors.velocity_m_s:
            why = "a fix is Earth-fixed, or in GPS time or UTC, and the configuration has no flight.epoch"
            self._journal.complain("fixes_unplaced", "fix", why)
        if not outlook.estimate.started or (alone and (state.doubted or state.offset_s)):
            self._base.listen(inputs)
        if not outlook.estimate.started:
            moment = self._start.begin(sensors.time_s, sound, saved)
        elif sound:
            moment = self._follow(inputs, sound, outlook)
        else:
            moment = self._coast(inputs, outlook)
        now = min(max(moment.time_s, 0.0 if moment.restart else state.time_s), _LATEST_S)
        if moment.restart or not outlook.estimate.started:
            self._state.trail.last, self._state.trail.astray_s, state.leap_s = moment.fix, 0.0, now
            if sound and sound.absolute and moment.fix and not self._state.ages.learnt:
                self._first_age(moment.time_s - moment.fix.time_s)
        elif moment.leapt and not state.doubted:
            state.leap_s, state.place = now, Place.of(outlook.own)
            state.doubted = bool(self._state.trail.astray_s) or self._state.trail.last != moment.fix
        if moment.fix:
            state.waited_s = 0.0
        if sound:
            state.heard_s, state.late_s = -inf, 0.0
        state.doubted &= alone or now < state.leap_s + DAY_S
        state.time_s = now
        fix = report.at(now) if report and not sound else moment.fix  # for the navigator to count
        return Moment(now, fix, moment.restart, moment.leapt and not was_doubted)

    def _first_age(self, age_s: float) -> None:
        self._state.ages.learn(age_s)
        if age_s > WIDEST_S:
            self._journal.note("clock", f"the first fix is {age_s:.1f} s old, or the bus's clock is ahead")

    def _coast(self, inputs: StepInput, outlook: Outlook) -> Moment:
        """With no fix to judge by, a jump counts as a step of the clock unless a neighbour made it too."""
        state = self._state.time
        now, before = inputs.sensors.time_s - state.offset_s, state.pending_s
        earliest_s = state.time_s - CLOCK_SLACK_S
        latest_s = max(outlook.control_s, state.time_s) + CLOCK_SLACK_S
        if earliest_s <= now <= latest_s:
            state.pending_s = 0.0
            if now > outlook.wake_s + JITTER_S:
                state.late_s = now - outlook.wake_s
            return Moment(now)
        if now > latest_s:
            state.heard_s = -inf
            self._base.listen(inputs)
            if self._base.neighbours_allow(state.offset_s):
                state.pending_s = 0.0
                return Moment(now, leapt=True)
        if not (before and earliest_s <= now - before <= latest_s):
            state.pending_s = now - (outlook.wake_s if now - before > latest_s else state.time_s)
            text = f"the bus's clock has jumped by {state.pending_s - before:+.10g} s; no fix to check it"
            self._journal.complain("clock_steps", "clock", text)
        return Moment(now - state.pending_s)

    def _follow(self, inputs: StepInput, report: Report, outlook: Outlook) -> Moment:
        state, base, trail, reading = self._state.time, self._base, self._state.trail, inputs.sensors.time_s
        if inputs.reconnected and reading < state.time_s - CLOCK_SLACK_S and self._is_true(report, reading):
            return self._trust("afresh", reading, report, "a new connection began earlier, so another run")
        if trail.last is None and outlook.accel_m_s2:  # in a burn, only an earlier fix can time this one
            trail.last = base.fix(report)
        if trail.last and report.at(trail.last.time_s) == trail.last:  # a receiver that repeats itself
            return self._coast(inputs, outlook)._replace(fix=base.fix(report))
        if not report.absolute and (told := self._start.told(reading, report, state.doubted)):
            return told

        if outlook.estimate.fresh:
            trail.astray_s = 0.0
        elif state.offsets[report.absolute]:
            self._try_uncorrected(report, outlook)
        before, astray_s, due_s = state.offsets, trail.astray_s, max(outlook.control_s, state.time_s)
        oldest_s = state.time_s - CLOCK_SLACK_S - max(CLOCK_SLACK_S, self._period_s)
        window = Window(oldest_s, due_s, due_s + CLOCK_SLACK_S)
        odometer = Odometer(self._config, outlook.estimate, outlook.lead_s, trail, report, outlook.accel_m_s2)
        late_s = reading - state.offset_s - due_s
        late_s = late_s if abs(late_s) > JITTER_S or not state.late_s else state.late_s
        if report.absolute:
            sure = self._check_stamp(odometer, reading, report, window, late_s)
        else:
            sure = self._check_clock(odometer, report, window, late_s, outlook.own)
        lost = abs(odometer.jump_s) > CLOCK_SLACK_S and any(before)
        if lost and self._is_true(report, reading, Place.of(outlook.own)):
            return self._trust("rewind", reading, report, "only the bus's own reading fits the orbit")
        fix = base.fix(report)
        trail.extend(fix, odometer.jump_s, odometer.tolerance_s)
        if trail.astray_s and not astray_s:
            ahead_km = trail.astray_s * self._config.frame.rate_rad_s * self._config.frame.radius_m / 1e3
            text = f"they jump by {ahead_km:+.1f} km or {trail.astray_s:+.2f} s: spoofing, or a wrong clock"
            self._journal.complain("fix_jumps", "fix", text)
        if not sure:
            return self._coast(inputs, outlook)._replace(fix=fix)

        now, state.pending_s = reading - state.offset_s, 0.0
        changed = state.offsets != before or abs(odometer.jump_s) > CLOCK_SLACK_S or now > window.latest_s
        if state.doubted and changed and self._is_corrected(report, reading, before, outlook):
            return self._trust("undo", reading, report, "it is the earlier time that was wrong")
        if now < state.time_s - CLOCK_SLACK_S:
            how: Restart = "undo" if now < state.leap_s else "rewind"
            return base.restart(how, now, fix, f"the time has gone back by {state.time_s - now:.10g} s")
        return Moment(now, fix, leapt=now > window.latest_s)

    def _try_uncorrected(self, report: Report, outlook: Outlook) -> None:
        """While fixes are rejected: a step that came with the start or end of a spoof was misjudged."""
        lead_s = outlook.lead_s(report.at(report.time_s))
        if (
            lead_s is not None
            and abs(lead_s) < JITTER_S
            and abs(report.time_s - self._state.time.time_s) < DAY_S
        ):
            step = self._base.step_stamps if report.absolute else self._base.step
            step(-self._state.time.offsets[report.absolute])
            self._state.trail.last, self._state.trail.astray_s = None, 0.0

    def _check_clock(
        self, odometer: Odometer, report: Report, window: Window, late_s: float, own: Record
    ) -> bool:
        """Check the clock by the orbit."""
        state, base = self._state.time, self._base
        fix, hints = base.fix(report), (-state.offset_s, late_s)
        error_s = odometer.error_s(fix.time_s, window, hints)
        gone_back = error_s is None and fix.time_s < window.earliest_s
        if gone_back and not (base.is_at(fix, Place.of(own)) or base.is_at(fix, state.place)):
            error_s = odometer.error_since(fix.time_s, state.time_s, hints)
            state.place, state.doubted = Place.of(own), True  # whole orbits may be missing
        base.step(error_s or 0.0)
        return True

    def _check_stamp(
        self, odometer: Odometer, reading: float, report: Report, window: Window, late_s: float
    ) -> bool:
        """Check the stamp by the orbit, then the clock by the stamp. False if the time stays unknown."""
        state, base = self._state.time, self._base
        valid_s, back_s = report.time_s - state.stamp_offset_s, -state.stamp_offset_s
        age_s = reading - state.offset_s - valid_s
        error_s = odometer.error_s(valid_s, window, (back_s, 0.0))
        odd = error_s and abs(error_s) < CLOCK_SLACK_S and abs(error_s) not in (1, *SCALE_STEPS_S)
        if error_s and odd and error_s != back_s and not self._state.ages.is_usual(age_s + error_s):
            odometer.jump_s, error_s = -error_s, None  # clock and stamp agree, so the position is false
        if error_s is None or (self._state.trail.astray_s and abs(odometer.jump_s) <= odometer.tolerance_s):
            return is_usable(age_s, self._period_s)
        base.step_stamps(error_s)
        if valid_s - error_s < window.earliest_s and not is_usable(reading - valid_s, self._period_s):
            return False  # a stale fix
        base.step(self._state.ages.step_s(age_s + error_s, self._period_s, -state.offset_s, late_s))
        return True

    def _is_true(self, report: Report, reading: float, place: Place | None = None) -> bool:
        """Whether clock and stamp, taken as they stand, put the satellite in this place, or at home."""
        agreed = is_usable(reading - report.time_s, self._period_s)
        return agreed and self._base.is_at(report.at(report.time_s), place or self._base.home)

    def _is_corrected(
        self, report: Report, reading: float, before: tuple[float, float], outlook: Outlook
    ) -> bool:
        """Whether a step has put right a time that was in doubt."""
        state, base = self._state.time, self._base
        if abs(state.offset_s) <= CLOCK_SLACK_S < abs(before[0]) and not report.absolute:
            return True
        if state.place is None:  # a spare that nobody has answered
            return not (outlook.own.links or report.absolute) and abs(state.offset_s) > CLOCK_SLACK_S
        nearer = abs(state.offset_s) < abs(before[0]) or not base.is_at(base.fix(report), state.place)
        return nearer and self._is_true(report, reading, state.place)

    def _trust(self, how: Restart, reading: float, report: Report, why: str) -> Moment:
        state = self._state.time
        state.offset_s = state.pending_s = state.stamp_offset_s = 0.0
        state.doubted, self._state.ages = False, Ages()
        return self._base.restart(how, reading, report.at(report.time_s), why)
