"""Finds the time when no earlier fix tells it: the time that puts the satellite where it should be."""

from math import inf, radians

from interfaces.config import FlightConfig
from interfaces.step import Checkpoint
from interfaces.timescale import SCALE_STEPS_S
from onboard.journal import Journal
from onboard.ring.plausibility import CLOCK_SLACK_S
from onboard.sensing.ages import is_usable
from onboard.sensing.arcs import Place, misplaced_rad, time_in_place
from onboard.sensing.fix import Report
from onboard.sensing.timebase import ClockState, Moment, Restart, Timebase

_FAR_RAD = radians(10)  # from its checkpoint's place, for a satellite that was on the move
_ROUGH_S = 3.0  # how well a place gives the time
_AHEAD_S = 0.25  # a frame from further in the future shows that a clock is wrong


class Start:
    def __init__(self, config: FlightConfig, journal: Journal, state: ClockState, base: Timebase) -> None:
        self._journal, self._state, self._base = journal, state, base
        self._frame, self._period_s = config.frame, config.control.period_s

    def begin(self, reading: float, report: Report | None, saved: Checkpoint | None) -> Moment:
        """The fix is held back while the time is in question, so that nothing is built on it."""
        state, base = self._state, self._base
        own = next((r for r in saved.records if r.satellite == saved.satellite), None) if saved else None
        since_s = saved.time_s if saved and own else 0.0
        if saved and saved.climbing:
            own = None  # its record holds its slot, and says nothing of where it is
        state.place, state.pending_s = Place.of(own) if own else base.home, 0.0
        if report:
            self._choose_offsets(reading, report)
        now = reading - state.offset_s
        restart: Restart | None = "undo" if now < state.time_s - CLOCK_SLACK_S else None
        if report is None:
            return Moment(now, None, restart)
        fix, behind = base.fix(report), now < since_s - CLOCK_SLACK_S
        off_rad = misplaced_rad(fix, self._frame, state.place)
        if behind and (base.is_at(fix, base.home) or (report.absolute and off_rad)):
            state.doubted = not base.is_at(fix, base.home)
            return base.restart("afresh", now, fix, "the checkpoint is from a later time, so another run")
        resting = own is not None and abs(own.goal_rad - own.phase_rad) < 1e-6
        if own and not report.absolute and off_rad > (0.0 if behind or resting else _FAR_RAD):
            if told := self.told(reading, report, anywhen=True):
                return told
            if not base.neighbours_allow(state.offset_s) and state.waited_s < base.frame_life_s:
                if not state.waited_s:
                    self._journal.note("clock", "the satellite is not where it was; waiting to hear the time")
                state.waited_s += min(max(now - state.time_s, 1.0), self._period_s)
                return Moment(now, None, restart)
        state.doubted = off_rad > 0
        if behind:
            return base.restart("afresh" if off_rad else "rewind", now, fix, "the checkpoint is from later")
        if now < since_s:
            self._journal.note("clock", f"the time is {since_s - now:.6g} s before that of the checkpoint")
            now = since_s + 1e-3  # neighbours need each start to be later than the last
        return Moment(now, fix, restart)

    def told(self, reading: float, report: Report, anywhen: bool) -> Moment | None:
        """Take the time from a neighbour's frame, if the satellite is then where it should be.

        An old frame alone proves nothing, as it may be replayed. Unless `anywhen`, only the bus's own
        reading is tried.
        """
        state, base = self._state, self._base
        if state.heard_s == -inf or state.place is None:
            return None
        allowed = base.neighbours_allow(state.offset_s)
        offset_s = 0.0
        if allowed or not base.neighbours_allow(0.0):
            found_s = time_in_place(report, self._frame, state.place, reading + state.heard_s)
            offset_s = _likely(report.time_s - found_s)
            early_s = state.heard_s + offset_s
            if not anywhen or early_s > _ROUGH_S:
                return None
            # A slow link and a satellite that has really moved look like a clock that is a little ahead.
            refuted = state.heard_s + state.offset_s > _AHEAD_S
            typical = state.waited_s and offset_s - state.offset_s in SCALE_STEPS_S
            if allowed and not (early_s >= -_ROUGH_S and (refuted or typical)):
                return None
        fix = report.at(report.time_s - offset_s)
        if not base.neighbours_allow(offset_s) or misplaced_rad(fix, self._frame, state.place) > _FAR_RAD:
            return None
        if abs(offset_s - state.offset_s) <= _ROUGH_S:
            return None
        base.step(offset_s - state.offset_s)
        state.doubted, state.pending_s = bool(offset_s), 0.0
        return base.restart("undo", reading - offset_s, fix, "a neighbour has told the time")

    def _choose_offsets(self, reading: float, report: Report) -> None:
        """The offsets from before a reboot may or may not still hold."""
        state, base = self._state, self._base

        def off_rad(time_s: float) -> float:
            return misplaced_rad(report.at(time_s), self._frame, state.place)

        if not report.absolute:
            if off_rad(report.time_s) < off_rad(report.time_s - state.offset_s):
                base.step(-state.offset_s)
            return
        if off_rad(report.time_s) < off_rad(report.time_s - state.stamp_offset_s):
            base.step_stamps(-state.stamp_offset_s)
        valid_s = report.time_s - state.stamp_offset_s
        age_s = reading - state.offset_s - valid_s
        if is_usable(age_s, self._period_s):
            return
        if is_usable(reading - valid_s, self._period_s):
            base.step(-state.offset_s)
        elif valid_s < -CLOCK_SLACK_S or (off_rad(valid_s) and not off_rad(reading - state.offset_s)):
            base.step_stamps(round(-age_s))
        else:
            base.step(round(age_s - 0.499))  # a fix is no younger than its tick


def _likely(offset_s: float) -> float:
    """A rough offset, as the nearest one that clocks are known to have."""
    known = (60 * round(offset_s / 60), *SCALE_STEPS_S, *(-step for step in SCALE_STEPS_S))
    return float(next((step for step in known if abs(step - offset_s) < _ROUGH_S), round(offset_s)))
