"""The flight core along the track: it sees the recorded samples, and its commands are advice."""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil, remainder, tau
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from groundsim.inputs.tracks.model import Track
from groundsim.physics.jit import Array
from groundsim.run.hosts.in_process import LOG_BATCH_BYTES
from interfaces.bus import Command, Tick
from interfaces.config import FlightConfig
from interfaces.deployment import Storage
from interfaces.log import log_name
from interfaces.step import Event, Sensors, Stamp
from onboard.process.node import Node
from onboard.process.storage.checkpoints import MemoryStore
from onboard.process.storage.recorder import Recorder

_ROUNDING_S = 1e-6  # of a GPS time in a double
_EVERY_FILE = Storage(log_files=10000)

Progress = Callable[[float], None]  # is told the share done


@dataclass
class Flight:
    """What the core said at each tick."""

    times_s: Array
    fixed: NDArray[np.bool_]  # it was given a fix
    rejected: NDArray[np.bool_]
    safe: NDArray[np.bool_]
    slot_error_rad: Array
    drag_m_s2: Array
    thrust_m_s2: Array  # radial, transverse, normal
    events: list[tuple[float, Event]]

    @classmethod
    def over(cls, times_s: Array) -> "Flight":
        size = len(times_s)
        fixed, rejected, safe = np.zeros((3, size), bool)
        return cls(times_s, fixed, rejected, safe, np.zeros(size), np.zeros(size), np.zeros((size, 3)), [])


class Seat:
    """A satellite's software with no radio, and a record of its answers."""

    def __init__(self, config: FlightConfig, times_s: Array, recorder: Recorder | None) -> None:
        self._node = Node(config, MemoryStore(), recorder, lambda *_: None, fault_injection=False)
        self._slot = config.roster[0]
        self._rejected = self._ticks = 0
        self.flight = Flight.over(times_s)

    def ask(self, time_s: float, state: list[float] | None, stamp: Stamp | None, flown: bool) -> Command:
        """A step of which only the events are recorded."""
        slot = self._slot
        position = (state[0], state[1], state[2]) if state else None
        velocity = (state[3], state[4], state[5]) if state else None
        sensors = Sensors(time_s, position, velocity, slot.half_width_rad, slot.intensity, None, stamp, flown)
        command = self._node.answer(Tick(self._ticks, sensors, ()))
        if command is None:
            raise ValueError(f"tick {self._ticks} goes backwards")
        self._ticks += 1
        self.flight.events += [(time_s, event) for event in command.events]
        return command

    def tick(self, index: int, state: list[float] | None, stamp: Stamp | None, flown: bool) -> Command:
        flight, slot = self.flight, self._slot
        command = self.ask(float(flight.times_s[index]), state, stamp, flown)
        telemetry = command.telemetry
        flight.fixed[index] = state is not None
        flight.rejected[index] = telemetry.counters.fixes_rejected > self._rejected
        self._rejected = telemetry.counters.fixes_rejected
        flight.safe[index] = telemetry.mode == "safe"
        error_rad = remainder(telemetry.phase_rad - slot.home_rad, tau)
        flight.slot_error_rad[index] = np.nan if telemetry.drag_m_s2 is None else error_rad
        flight.drag_m_s2[index] = telemetry.drag_m_s2 or 0.0
        flight.thrust_m_s2[index] = command.thrust_m_s2
        return command

    def close(self, reason: str) -> None:
        self._node.close(reason)


def ticks(times_s: Array, period_s: float) -> tuple[Array, NDArray[np.intp]]:
    """The times of the ticks, and for each the newest sample since the one before; -1 if there is none."""
    ticks_s = np.arange(max(ceil((times_s[-1] - _ROUNDING_S) / period_s), 0) + 1) * period_s
    newest = np.searchsorted(times_s, ticks_s + _ROUNDING_S, "right") - 1
    return ticks_s, np.where(np.diff(newest, prepend=-1) > 0, newest, -1)


def fly_shadow(
    config: FlightConfig, track: Track, zero_gps_s: float, logs: Path, progress: Progress
) -> Flight:
    ticks_s, samples = ticks(track.gps_s - zero_gps_s, config.control.period_s)
    seat = Seat(config, ticks_s, Recorder(logs / log_name(config.satellite), _EVERY_FILE, LOG_BATCH_BYTES))
    reason = "the flight was interrupted"
    try:
        for index, sample in enumerate(samples.tolist()):
            if sample < 0:
                seat.tick(index, None, None, flown=False)
            else:
                stamp = Stamp(float(track.gps_s[sample]), "gps", "earth-fixed")
                seat.tick(index, track.states[sample].tolist(), stamp, flown=False)
            progress(index / len(samples))
        reason = "the track has ended"
    finally:
        seat.close(reason)
    return seat.flight
