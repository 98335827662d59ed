"""SP3, versions a to d."""

import math
import re
from contextlib import suppress

from groundsim.inputs.reading.text import LineError, shown
from groundsim.inputs.tracks.frames import EARTH_FIXED, frame_named
from groundsim.inputs.tracks.model import NO_VELOCITY, Reading, Segment, choose
from groundsim.inputs.tracks.times import Label, day_start_s, scale_named

FIRST_LINE = re.compile(r"^[ \t]*#[a-d ][PV ] ?\d{4}\s.*\n\s*##", re.MULTILINE | re.IGNORECASE)
_RECORD = re.compile(r"([PV])\s*([A-Z]? ?\d{1,3})(?![\d.])(.*)")
_UNKNOWN = 999999.0


def read_sp3(text: str, reading: Reading, notes: list[str]) -> list[Segment]:
    lines = [line.strip() for line in text.rstrip().split("\n")]
    scale, frame, time_s = reading.time_scale, EARTH_FIXED, math.nan
    found: dict[str, list[tuple[float, ...]]] = {}
    if lines[-1].upper() != "EOF":
        notes.append("it does not end with EOF and may be cut off, so its last line is left out")
        lines.pop()
    for number, line in enumerate(lines, 1):
        try:
            if line.startswith("%c") and not scale:
                named = [*line.split(), "", "", ""][3]  # versions a and b have no such field
                scale = "gps" if named.lower() in ("ccc", "") else scale_named(named)
            elif re.match(r"#[a-d]", line):
                frame = _frame(line)
            elif line.startswith("*"):
                time_s = _epoch(line).gps_s(scale or "gps")
            elif record := _RECORD.match(line):
                _add(found.setdefault(record[2].replace(" ", "0"), []), record, time_s)
            elif line and not math.isnan(time_s) and not line.startswith(("E", "/*", "#", "+", "%")):
                raise ValueError(f"{shown(line)} is not an SP3 record")
        except ValueError as error:
            raise LineError(number, str(error)) from None
    name = choose(found, reading.object)
    return [Segment(name, frame, scale or "gps", "km", "dm/s", rows=found[name])]


def _frame(line: str) -> str:
    """The field names a datum, of which there are many. A few producers name an inertial frame instead."""
    for field in (line[46:51], *line.split()[8:9]):  # by its columns, or its place once spacing is lost
        with suppress(ValueError):
            return frame_named(field)
    return EARTH_FIXED


def _epoch(line: str) -> Label:
    fields = re.fullmatch(r"\*" + r"\s*(\d+)\s" * 5 + r"\s*(\d*\.?\d+)", line)
    if not fields:
        raise ValueError(f"{shown(line)} is not an epoch: year, month, day, hour, minute and second")
    year, month, day, hour, minute = (int(field) for field in fields.groups()[:5])
    return Label(day_start_s(year, month, day), hour * 3600 + minute * 60 + float(fields[6]))


def _add(rows: list[tuple[float, ...]], record: re.Match[str], time_s: float) -> None:
    if math.isnan(time_s):
        raise ValueError("a record comes before the first epoch")
    vector = _vector(record[3])
    if record[1] == "P":
        rows.append((time_s, *vector, *NO_VELOCITY))
    elif rows and rows[-1][0] == time_s:
        rows[-1] = (*rows[-1][:4], *vector)


def _vector(text: str) -> tuple[float, ...]:
    for fields in ((text[:14], text[14:28], text[28:42]), text.split()[:3]):
        if len(fields) == 3 and all(re.fullmatch(r"\s*[+-]?\d*\.\d+", field) for field in fields):
            vector = tuple(float(field) for field in fields)
            return vector if any(vector) and max(map(abs, vector)) < _UNKNOWN else NO_VELOCITY
    raise ValueError(f"expected three numbers, got {shown(text.strip())}")
