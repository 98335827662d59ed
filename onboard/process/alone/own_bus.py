"""Stands in for the bus: makes ticks from the satellite's own clock, and thruster lines from commands."""

import select
import time
from collections.abc import Callable

from interfaces.bus import Command, Tick
from interfaces.deployment import Standalone
from interfaces.schema import SchemaError
from interfaces.step import NO_THRUST, Sensors
from interfaces.thruster import FORMAT, Gauges, Notice, Thrust, from_line, to_line
from onboard.process.alone.clock import PULL_S, OwnClock
from onboard.process.alone.gpsd import WATCH, Stream
from onboard.process.alone.line import Dialler
from onboard.process.alone.report import Report
from onboard.process.node import Node

HOP_S = 1.0  # least time between two steps for frames or orders
_IDLE_S = 0.1  # of real time
_EARLY_S = 1e-3  # a step this near a control step may count as one
_FIX_WAIT_S, _LATEST = 2.0, 0.2  # for the next fix, and at most this share of a period, or there is no thrust
_PATIENCE_S = 2.0  # of real time after the start, before a missing connection is an event
_SILENT_S = 30.0  # of real time; after this long without a line, gpsd is dialled again


class OwnBus:
    """`inlet` gives a descriptor that turns readable when link frames may have come."""

    fresh = False

    def __init__(self, settings: Standalone, node: Node, inlet: Callable[[], int]) -> None:
        self._node, self._inlet, self._scale = node, inlet, settings.time_scale
        self._clock = OwnClock(settings.time_scale, settings.clock_offset_s)
        self._receiver, self._thruster = Dialler(settings.gpsd_address), Dialler(settings.thruster_address)
        config = node.config
        slot = next((slot for slot in config.roster if slot.satellite == config.satellite), config.roster[0])
        self._sensors = Sensors(0.0, None, None, slot.half_width_rad, slot.intensity)
        self._report: Report | None = None  # the newest, until a step takes it
        self._stream = Stream()
        self._fix_s = self._heard_s = 0.0
        self._offset_s, self._began_s = settings.clock_offset_s, time.monotonic()
        self._number = 0
        self._changed = False  # the payload, since the last step
        self._troubles: dict[str, str] = {}
        self._reported: dict[str, str] = {}

    def receive(self) -> Tick | None:
        """A tick if one is due, or None after a short while."""
        self._connect()
        ends = [end.lines for end in (self._receiver, self._thruster) if end.lines]
        now = self._now()
        wait_s = min(max(self._due_s(now) - now, 0.0) / self._scale, _IDLE_S)
        watched = [self._inlet(), *(end.fileno() for end in ends if end.fileno() >= 0)]
        ready = select.select(watched, [], [], wait_s)[0]
        for end in ends:
            for line in end.read() if end.fileno() in ready else ():
                (self._take_report if end is self._receiver.lines else self._take_gauges)(line)
        now = self._now()
        return self._tick(now) if now >= self._due_s(now) else None

    def send(self, command: Command) -> None:
        if lines := self._thruster.lines:
            now, told = self._now(), command.telemetry
            burns = tuple([Notice(start - now, end - start, thrust) for start, end, thrust in command.burns])
            left_s, emergency = max(command.expires_s - now, 0.0), told.mode == "safe" or not told.mobile
            thrust = command.thrust_m_s2 if left_s else NO_THRUST
            lines.write(to_line(Thrust(FORMAT, thrust, left_s, emergency, burns, self._node.time_s, now)))

    def refuse(self, command: Command) -> None:
        """Its own ticks always decode."""

    def close(self) -> None:
        if lines := self._thruster.lines:
            lines.write(to_line(Thrust(FORMAT, NO_THRUST, 0.0, emergency=True)))
        self._receiver.close()
        self._thruster.close()

    def _now(self) -> float:
        return self._clock.time_s(time.monotonic())

    def _due_s(self, now: float) -> float:
        node = self._node
        if not now:  # there is no time yet, or the epoch has not come
            return 0.0 if node.pending else _IDLE_S * self._scale
        if node.last is None or not node.time_s:
            return 0.0
        due_s, control_s = node.last.wake_s, node.last.control_s
        if node.pending or node.mailbox or self._changed:
            due_s = min(due_s, node.time_s + HOP_S)
        if max(due_s, now) < control_s - _EARLY_S:
            return due_s
        # A control step waits for the next fix. Taking whichever is newest would make their ages erratic.
        if self._report and self._fix_s + self._offset_s >= control_s - _EARLY_S:
            return control_s - _EARLY_S
        return control_s + min(_FIX_WAIT_S + PULL_S * self._scale, _LATEST * node.config.control.period_s)

    def _tick(self, now: float) -> Tick:
        """A step bears the time at which it fell due. The delay in noticing that is no error of a clock."""
        node, report, prompt_s = self._node, None, PULL_S * self._scale
        control_s, wake_s = node.last[3:5] if node.last and node.time_s else (0.0, 0.0)
        if now and now >= control_s - _EARLY_S:
            report, self._report, came_s = self._report, None, self._fix_s + self._offset_s
            fresh = report and came_s >= control_s - _EARLY_S and -_EARLY_S <= now - came_s <= prompt_s
            now = max(came_s if fresh else now, control_s, node.time_s)
        elif node.time_s < wake_s <= now <= wake_s + prompt_s:
            now = wake_s
        stamp, position, velocity = report or (None, None, None)
        sensors = self._sensors._replace(time_s=now, position_m=position, velocity_m_s=velocity, stamp=stamp)
        self._number, self._changed = self._number + 1, False
        return Tick(self._number, sensors)

    def _connect(self) -> None:
        if self._receiver.lines and time.monotonic() > self._heard_s + _SILENT_S:
            self._receiver.close()
        if self._receiver.tend() and self._receiver.lines:
            self._heard_s, self._stream = time.monotonic(), Stream()
            self._receiver.lines.write(WATCH)
        if self._thruster.tend() and self._node.last:
            self.send(self._node.last)
        for name, end in (("gpsd", self._receiver), ("thruster", self._thruster)):
            self._note(name, "" if end.lines else "no connection")

    def _take_report(self, line: bytes) -> None:
        self._heard_s, epoch = time.monotonic(), self._node.config.epoch
        try:
            report = self._stream.read(line)
        except ValueError as error:
            self._node.tally.add("malformed")
            self._note("fix", f"a report of gpsd is unusable: {error}")
            return
        if report and epoch:
            stamp = report.stamp
            fix_s = (epoch.since_gps if stamp.scale == "gps" else epoch.since_utc)(stamp.time_s)
            self._note("fix", "" if fix_s >= 0 else "the time of the fixes is before flight.epoch")
            if fix_s != self._fix_s:  # gpsd may report one fix several times
                self._clock.hear(fix_s, self._heard_s)
                self._report, self._fix_s = report, fix_s

    def _take_gauges(self, line: bytes) -> None:
        try:
            gauges = from_line(line, Gauges)
        except SchemaError as error:
            self._node.tally.add("malformed")
            self._note("gauges", f"a line from the thruster is unusable: {error}")
            return
        self._note("gauges", "")
        before = self._sensors
        given = {name: value for name, value in gauges._asdict().items() if value is not None}
        del given["format"]
        self._sensors = after = before._replace(**given)
        self._changed |= (before.half_width_rad, before.intensity) != (after.half_width_rad, after.intensity)

    def _note(self, kind: str, trouble: str) -> None:
        """Tell the operator when a trouble begins or ends."""
        if trouble != self._troubles.get(kind, ""):
            self._troubles[kind] = trouble
            self._node.trouble = "; ".join(f"{name}: {text}" for name, text in self._troubles.items() if text)
        before = self._reported.get(kind, "")
        if bool(trouble) != bool(before) and time.monotonic() > self._began_s + _PATIENCE_S:
            self._reported[kind] = trouble
            self._node.report(kind, trouble or f"no longer: {before}")
