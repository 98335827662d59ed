"""Writes the steps of logs as CSV or MCAP."""

import csv
import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from groundsim.inputs.reading.table import inert_cell
from groundsim.outputs.replay.stream import Entry
from groundsim.outputs.replay.timeline import events
from interfaces import __version__
from interfaces.log import Head, Step
from interfaces.schema import to_mapping
from interfaces.step import Counters

_NO_FIX = _NO_STAMP = (None, None, None)
_FIRST = Counters._fields.index("ticks_refused")  # later counters come last, so that no column moves

# Name and JSON type of each value of _row, in order.
COLUMNS = {
    "t_s": "number",
    "satellite": "integer",
    **dict.fromkeys(("x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s"), "number"),
    **dict.fromkeys(("half_width_deg", "intensity", "propellant_kg"), "number"),
    **dict.fromkeys(("ar_m_s2", "at_m_s2", "an_m_s2", "expires_s"), "number"),
    **dict.fromkeys(("mode", "reason"), "string"),
    **dict.fromkeys(("phase_deg", "drift_deg_s", "target_deg", "thrust_scale"), "number"),
    **dict.fromkeys(("mobile", "waiting"), "boolean"),
    "plan": "string",  # too many digits for a spreadsheet or for JavaScript
    **dict.fromkeys(("members", "frames_in", "frames_out", *Counters._fields[:_FIRST]), "integer"),
    **dict.fromkeys(("orders", "events"), "string"),
    **dict.fromkeys(("clock_offset_s", "stamp_offset_s", "fix_time_s"), "number"),
    **dict.fromkeys(("fix_scale", "fix_frame"), "string"),
    **dict.fromkeys(Counters._fields[_FIRST:], "integer"),
}


def _row(satellite: int, step: Step) -> list[Any]:
    sensors, output, beliefs = step.input.sensors, step.output, step.output.telemetry
    return [
        *(sensors.time_s, satellite, *(sensors.position_m or _NO_FIX), *(sensors.velocity_m_s or _NO_FIX)),
        *(math.degrees(sensors.half_width_rad), sensors.intensity, sensors.propellant_kg),
        *(*output.thrust_m_s2, output.expires_s, beliefs.mode, beliefs.reason),
        *map(math.degrees, (beliefs.phase_rad, beliefs.drift_rad_s, beliefs.target_rad)),
        *(beliefs.thrust_scale, beliefs.mobile, beliefs.waiting, f"{beliefs.plan:#x}", beliefs.members),
        *(len(step.input.frames), len(output.frames), *beliefs.counters[:_FIRST]),
        " ".join(step.input.orders),
        "; ".join(f"{kind}: {text}" for kind, text in output.events),
        *(beliefs.clock_offset_s, beliefs.stamp_offset_s, *(sensors.stamp or _NO_STAMP)),
        *beliefs.counters[_FIRST:],
    ]


def write_csv(entries: Iterable[Entry], path: Path) -> int:
    """One row for each step. Returns their number."""
    steps = 0
    with path.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream)
        writer.writerow(COLUMNS)
        for _, satellite, record, _ in entries:
            if isinstance(record, Step):
                writer.writerow(map(inert_cell, _row(satellite, record)))
                steps += 1
    return steps


def write_mcap(entries: Iterable[Entry], path: Path) -> int:
    """JSON messages on /sat/ID/step and /sat/ID/event, stamped with simulated time. Returns the steps."""
    from mcap.writer import Writer

    steps = 0
    channels: dict[str, int] = {}
    with path.open("wb") as stream:
        writer = Writer(stream)
        writer.start(library=f"ringkeeper {__version__}")
        schemas = {
            name: writer.register_schema(f"ringkeeper.{name}", "jsonschema", _json_schema(columns))
            for name, columns in (("step", COLUMNS), ("event", {"kind": "string", "text": "string"}))
        }

        def add(entry: Entry, name: str, values: dict[str, Any]) -> None:
            topic = f"/sat/{entry.satellite}/{name}"
            if topic not in channels:
                channels[topic] = writer.register_channel(topic, "json", schemas[name])
            known = {key: value for key, value in values.items() if _fits_json(value)}
            stamp = min(round(entry.time_s * 1e9), 2**64 - 1)
            writer.add_message(channels[topic], stamp, json.dumps(known).encode(), stamp)

        def tapped() -> Iterable[Entry]:
            nonlocal steps
            for entry in entries:
                if isinstance(entry.record, Step):
                    add(entry, "step", dict(zip(COLUMNS, _row(entry.satellite, entry.record), strict=True)))
                    steps += 1
                elif isinstance(entry.record, Head):
                    facts = {
                        **entry.record.platform._asdict(),
                        "config": json.dumps(to_mapping(entry.record.config)),
                    }
                    writer.add_metadata(f"/sat/{entry.satellite}", facts)
                yield entry

        for entry, event in events(tapped()):
            add(entry, "event", event._asdict())
        writer.finish()
    return steps


def _fits_json(value: Any) -> bool:
    return value is not None and (not isinstance(value, float) or math.isfinite(value))


def _json_schema(columns: dict[str, str]) -> bytes:
    properties = {name: {"type": kind} for name, kind in columns.items()}
    return json.dumps({"type": "object", "properties": properties}).encode()
