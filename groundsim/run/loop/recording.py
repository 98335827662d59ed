"""Writes one plane's history and trace as the run goes, and collects what happened."""

import time
from math import degrees, inf, nan
from pathlib import Path

import numpy as np

from groundsim.inputs.scenario.model import Event
from groundsim.physics.burns import FlownBurn
from groundsim.physics.fleet import Fleet
from groundsim.physics.jit import Array
from groundsim.physics.passes import knots_of
from groundsim.physics.paths import KNOT_COLUMNS
from groundsim.run import runfolder
from groundsim.run.loop.meter import footprints
from groundsim.run.loop.vehicle import Vehicle
from groundsim.run.runfolder import BURN_ROW, HISTORY_ROW, MODES, OFF_ROW, Happening
from interfaces.bus import Command

TRACE_HEADER = b"t_s,satellite,x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s,ar_m_s2,at_m_s2,an_m_s2\n"
_BATCH_BYTES = 64 << 10
_FLUSH_S = 1.0  # of wall time; a run that is killed loses no more
_MOST_REPORTS = 20_000  # per plane; the logs hold them all
_MODE_NUMBERS = {mode: number for number, mode in enumerate(MODES)}


class _Appender:
    """Holds no file open, so that hundreds of planes do not run out of descriptors."""

    def __init__(self, path: Path) -> None:
        self._path, self._pending = path, bytearray()

    def write(self, data: bytes) -> None:
        self._pending += data
        if len(self._pending) > _BATCH_BYTES:
            self.flush()

    def flush(self) -> None:
        with self._path.open("ab") as file:
            file.write(self._pending)
        self._pending.clear()


def trace_part(folder: Path, plane: int) -> Path:
    return runfolder.history_path(folder, plane).with_suffix(".trace")


class Recording:
    def __init__(
        self, folder: Path | None, plane: int, trace: bool, fleet: Fleet, vehicles: dict[int, Vehicle]
    ) -> None:
        self._fleet, self._vehicles = fleet, vehicles
        self._history = _Appender(runfolder.history_path(folder, plane)) if folder else None
        self._trace = _Appender(trace_part(folder, plane)) if folder and trace else None
        self._burns = _Appender(runfolder.burns_path(folder, plane)) if folder else None
        self._off = _Appender(runfolder.off_path(folder, plane)) if folder else None
        self._samples = self._rows = self._off_rows = 0
        self._flushed_s = -inf
        self._knots: list[Array] = []
        self.happenings: list[Happening] = []

    def note(self, now: float, commands: list[tuple[int, Command]]) -> None:
        for satellite, command in commands:
            if command.events and len(self.happenings) < _MOST_REPORTS:
                self.happenings += [Happening(now, satellite, "onboard", *event) for event in command.events]

    def sample(self, phases: Array) -> None:
        fleet = self._fleet
        self._write_burns(fleet.burns.take_ended())
        if self._history is None:
            return
        told = [self._vehicles[satellite].telemetry for satellite in fleet.ids]
        rows = np.empty(len(told), HISTORY_ROW)
        rows["sample"], rows["t_s"], rows["satellite"] = self._samples, fleet.time_s, fleet.ids
        rows["mode"] = [_MODE_NUMBERS[t.mode if t else "off"] for t in told]
        rows["target_rad"] = [t.target_rad if t else nan for t in told]
        rows["state"], rows["phase_rad"], rows["thrust_m_s2"] = fleet.states, phases, fleet.applied
        rows["half_width_rad"], rows["intensity"] = footprints(fleet, self._vehicles)
        off = [row for row, satellite in enumerate(fleet.ids) if not self._vehicles[satellite].serving]
        if off and self._off:
            self._off.write(
                np.array([(self._rows + r, rows["intensity"][r]) for r in off], OFF_ROW).tobytes()
            )
            self._off_rows += len(off)
            rows["intensity"][off] = 0.0
        rows["delta_v_m_s"], rows["propellant_kg"] = fleet.delta_v, fleet.propellant
        self._history.write(rows.tobytes())
        self._samples, self._rows = self._samples + 1, self._rows + len(rows)

    def _write_burns(self, burns: list[FlownBurn]) -> None:
        if burns and self._burns:
            self._burns.write(np.array(burns, BURN_ROW).tobytes())

    def take_knots(self, latest: bool = False) -> Array:
        """The true states since the last call. With `latest`, every satellite's present one too.

        The runner asks whenever it may write the summary, so the files are brought up to date for that.
        """
        if latest or time.monotonic() > self._flushed_s + _FLUSH_S:
            self._write_out()
        knots, self._knots = self._knots, []
        last = knots_of(self._fleet, self._fleet.ids) if latest else np.empty((0, KNOT_COLUMNS))
        return np.concatenate([*knots, last])

    def trace(self, satellites: list[int]) -> None:
        """At each control step, and where a satellite comes, goes or changes its thrust."""
        self._knots.append(knots_of(self._fleet, satellites))
        if self._trace is None:
            return
        fleet = self._fleet
        for satellite in satellites:
            row = fleet.row(satellite)
            values = (fleet.time_s, satellite, *fleet.states[row].tolist(), *fleet.applied[row].tolist())
            self._trace.write(f"{','.join(map(repr, values))}\n".encode())

    def flush(self) -> None:
        """At the end of the run."""
        log = self._fleet.burns
        self._write_burns(log.take_ended() + log.under_way(self._fleet.time_s))
        self._write_out()

    def _write_out(self) -> None:
        self._flushed_s = time.monotonic()
        for appender in (self._history, self._trace, self._burns, self._off if self._off_rows else None):
            if appender:
                appender.flush()


def describe(event: Event, ending: bool) -> tuple[str, str]:
    """Kind and text for the timeline."""
    if ending:
        return f"{event.kind}-end", f"{event.kind} is over"
    details = {
        "half-width {:.2f} deg": event.half_width_rad and degrees(event.half_width_rad),
        "intensity {:g}": event.intensity,
        "loss {:g}": event.loss,
        "delay {:g} s": event.delay_s,
        "scale {:g}": event.scale if event.kind in ("thruster", "lie") else None,
        "offset {:.2f} deg": degrees(event.offset_rad) or None,
        "offset {:+g} s": event.offset_s or None,
        "every {:g} s" if event.kind == "sighting" else "for {:g} s": event.duration_s or None,
        "{}": event.order
        or (event.kind == "thruster-stuck" and ("forward", "backward")[event.scale < 0])
        or None,
        "probability {:g}": (event.debris and event.debris.probability) or None,
        "{} fragments": (event.debris and event.debris.fragments) or None,
    }
    text = ", ".join(form.format(value) for form, value in details.items() if value is not None)
    return event.kind, text or event.kind
