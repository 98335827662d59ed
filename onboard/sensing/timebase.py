"""The core's time, and how far the bus's clock and the stamps on fixes are from it."""

from dataclasses import dataclass
from math import inf
from typing import Literal, NamedTuple

from interfaces.codec import DecodeError, decode
from interfaces.config import FlightConfig
from interfaces.link import LinkFrame
from interfaces.step import StepInput
from onboard.journal import Journal
from onboard.ring.plausibility import CLOCK_SLACK_S
from onboard.sensing.arcs import Place, misplaced_rad
from onboard.sensing.fix import Fix, Report

# What the core goes back to: its configuration, its checkpoint from before the doubt, or its last one.
Restart = Literal["afresh", "undo", "rewind"]


class Moment(NamedTuple):
    time_s: float
    fix: Fix | None = None
    restart: Restart | None = None
    leapt: bool = False  # the time has gone far forward


@dataclass
class ClockState:
    time_s: float = 0.0  # the core's
    offset_s: float = 0.0  # of the bus's clock from that
    pending_s: float = 0.0  # a further offset, assumed until a fix tells a step from a gap
    stamp_offset_s: float = 0.0  # of GPS or UTC stamps, as after a leap second that the table lacks
    late_s: float = 0.0  # of a tick since the last fix
    leap_s: float = 0.0  # when the time last began, or went far forward
    place: Place | None = None  # where the satellite should have been then
    doubted: bool = False  # it was not there
    waited_s: float = 0.0  # for a neighbour to tell the time
    heard_s: float = -inf  # a neighbour's time less the bus's, from the freshest frame since the last fix

    @property
    def offsets(self) -> tuple[float, float]:
        return self.offset_s, self.stamp_offset_s


class Timebase:
    """Changes the offsets, and says so. The state is the clock's."""

    def __init__(self, config: FlightConfig, journal: Journal, state: ClockState) -> None:
        self._journal, self._state, self._frame = journal, state, config.frame
        self._members = frozenset(config.members)
        self.frame_life_s = config.silence_s + config.control.period_s
        homes = [slot.home_rad for slot in config.roster if slot.satellite == config.satellite]
        self.home = Place(*homes * 3) if homes else None

    def fix(self, report: Report) -> Fix:
        return report.at(report.time_s - self._state.offsets[report.absolute])

    def is_at(self, fix: Fix, place: Place | None) -> bool:
        return not misplaced_rad(fix, self._frame, place)

    def listen(self, inputs: StepInput) -> None:
        state = self._state
        for source, data in inputs.frames:
            try:
                sent_s = decode(data, LinkFrame).time_s if source in self._members else -inf
            except DecodeError:
                continue
            state.heard_s = max(state.heard_s, sent_s - inputs.sensors.time_s)

    def neighbours_allow(self, offset_s: float) -> bool:
        """Whether a frame was heard that the ring would accept, were the bus's clock off by this much."""
        return -self.frame_life_s <= self._state.heard_s + offset_s <= CLOCK_SLACK_S

    def step(self, step_s: float) -> None:
        if step_s:
            self._state.offset_s = off_s = round(self._state.offset_s + step_s, 6) + 0.0
            text = f"the bus's clock has stepped by {step_s:+.10g} s, and is off by {off_s:+.10g} s"
            self._journal.complain("clock_steps", "clock", text)

    def step_stamps(self, step_s: float) -> None:
        if step_s:
            self._state.stamp_offset_s = off_s = round(self._state.stamp_offset_s + step_s, 6) + 0.0
            text = f"the stamps on fixes have stepped by {step_s:+.10g} s, and are off by {off_s:+.10g} s"
            self._journal.complain("clock_steps", "clock", text)

    def restart(self, how: Restart, now: float, fix: Fix, why: str) -> Moment:
        self._journal.note("clock", f"{why}; the core starts again, and keeps any hold or anchor")
        return Moment(now, fix, how)
