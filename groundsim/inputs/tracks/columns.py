"""Which columns of a table hold the time and the state, and in which units."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from groundsim.inputs.reading.dates import ANY_ORDER, SPREADSHEET_ZERO, Orders
from groundsim.inputs.reading.table import Header, column_name, find_header, number
from groundsim.inputs.reading.text import LineError, shown
from groundsim.inputs.tracks.frames import EARTH_FIXED, frame_named
from groundsim.inputs.tracks.model import LENGTHS_M, Reading
from groundsim.inputs.tracks.times import SCALES, Label, day_start_s, parse_label
from interfaces.earth import DAY_S
from interfaces.errors import InputError, suggest
from interfaces.timescale import GPS_ZERO_UTC_S

STANDARD = "time_gps,x_ecef_m,y_ecef_m,z_ecef_m,vx_ecef_m_s,vy_ecef_m_s,vz_ecef_m_s"
_SPANS_S = {"week": 7 * DAY_S, "d": DAY_S, "h": 3600, "min": 60, "s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_CALENDAR = ("year", "month", "day", "doy")
TIME_UNITS = (*_SPANS_S, *_CALENDAR)
ORIGINS_S = {
    "gps": GPS_ZERO_UTC_S,
    "unix": 0,
    "mjd": -40587 * DAY_S,
    "jd": -2440587.5 * DAY_S,
    "spreadsheet": SPREADSHEET_ZERO.timestamp(),
}
_TIMES = [
    *(name for scale in SCALES for name in (f"TIME_{scale}", f"{scale}_TIME", f"TIME_{scale}_S", scale)),
    *("TIME", "EPOCH", "TIMESTAMP", "DATETIME"),
]
_FRAME_WORDS = ("", "_ECEF", "_ITRF", "_EME2000", "_J2000", "_GCRF", "_TEME", "_TOD", "_ECI")
_UNIT_WORDS = ("", "_M", "_KM")
_POSITIONS = [[f"{x}{frame}{unit}" for x in "XYZ"] for frame in _FRAME_WORDS for unit in _UNIT_WORDS]
_VELOCITIES = [
    [f"V{x}{frame}{unit}" for x in "XYZ"] for frame in _FRAME_WORDS for unit in ("", "_M_S", "_KM_S")
]


class Clock(NamedTuple):
    """How a row tells the time."""

    parts: list[tuple[str, str]]  # column and unit; no unit for a date, or for plain seconds
    scale: str | None
    origin_s: float | None
    orders: Orders = ANY_ORDER

    def label(self, row: Mapping[str, str], mark: str) -> Label:
        counts: dict[str, float] = {}
        words = []
        for column, unit in self.parts:
            if not unit and re.search(r":|\d[-/]\w+[-/]?\d|\d\.\d\d?\.\d{4}$|[a-z]{3}", row[column], re.I):
                words.append(row[column])
            else:
                counts[unit or "s"] = counts.get(unit or "s", 0.0) + number(row[column], mark)
        within_s = sum(counts.get(unit, 0.0) * _SPANS_S[unit] for unit in ("h", "min", "s", "ms", "us", "ns"))
        if words:
            label = parse_label(" ".join(words), self.orders)
            return label._replace(within_s=label.within_s + within_s)
        if "year" in counts:
            month = int(counts["month"]) if "month" in counts else None
            day, share = divmod(counts.get("day", counts.get("doy", 0.0)), 1)
            return Label(day_start_s(int(counts["year"]), month, int(day)), within_s + share * DAY_S)
        origin_s = self.origin_s
        if origin_s is None and (origin_s := {"gps": GPS_ZERO_UTC_S, "utc": 0}.get(self.scale or "")) is None:
            raise ValueError("the time is a count; say from when with --since, and give --time-scale")
        return Label(origin_s + (7 * counts.get("week", 0.0) + counts.get("d", 0.0)) * DAY_S, within_s)


class Layout(NamedTuple):
    header: Header
    clock: Clock
    position: list[str]
    velocity: list[str]  # empty if there is none
    position_unit: str
    velocity_unit: str
    frame: str
    object_column: str | None


def find_layout(text: str, reading: Reading) -> Layout:
    positions = [_three(reading.position, "--position")] if reading.position else _POSITIONS
    header = find_header(text, [name for names in positions for name in names])
    if header is None:
        if reading.position:
            raise LineError(0, f"no header has the columns of --position {shown(reading.position)}")
        cause = f"not SP3 or OEM, and no line is a header like {STANDARD}"
        raise LineError(0, f"{cause}; name other columns with --time, --position and --velocity")
    position = _present(header, positions)
    none = (reading.velocity or "").lower() == "none"
    velocities = [_three(reading.velocity, "--velocity")] if reading.velocity and not none else _VELOCITIES
    velocity = [] if none else _present(header, velocities)
    chooser = column_name(reading.object_column) if reading.object_column else None
    clock = _clock(header, reading)
    for name in (*position, *velocity, *(column for column, _ in clock.parts), *filter(None, [chooser])):
        if header.columns.count(name) != 1:
            hint = suggest(name.lower(), (column.lower() for column in header.columns if column))
            cause = "appears twice" if name in header.columns else f"is missing; {hint}"
            raise LineError(header.line, f"the column {name.lower()} {cause}")
    length = reading.position_unit or _unit(position[0], "") or "m"
    speed = (velocity and _unit(velocity[0], "_S")) or length
    frame = reading.frame or _frame(position[0], header)
    return Layout(header, clock, position, velocity, length, f"{speed}/s", frame, chooser)


def _three(text: str, option: str) -> list[str]:
    names = [column_name(name) for name in text.split(",")]
    if len(set(names)) != 3 or len(names) != 3:
        raise InputError(f"{option} {shown(text)}: expected three different columns, such as x,y,z")
    return names


def _present(header: Header, choices: list[list[str]]) -> list[str]:
    """The choice of which the header has most. Nothing if it has none, unless the user named the one."""
    best = max(choices, key=lambda names: sum(name in header.columns for name in names))
    return best if len(choices) == 1 or set(best) & set(header.columns) else []


def _unit(column: str, suffix: str) -> str | None:
    return next((unit for unit in LENGTHS_M if column.endswith(f"_{unit.upper()}{suffix}")), None)


def _frame(column: str, header: Header) -> str:
    for word in column.split("_"):
        if word == "ECI":
            raise LineError(header.line, "ECI may be eme2000, gcrf, teme or tod; say which with --frame")
        try:
            return frame_named(word)
        except ValueError:
            continue
    return EARTH_FIXED


def _clock(header: Header, reading: Reading) -> Clock:
    named = reading.time or next((name for name in _TIMES if name.upper() in header.columns), None)
    if named is None:
        example = "--time days:d,millis:ms --since 1958-01-01 --time-scale utc"
        cause = f"no column is time_gps or time_utc; name the time's columns, as in {example}"
        raise LineError(header.line, f"{cause}. There are: {', '.join(header.columns[:20]).lower()}")
    parts = []
    for part in named.split(","):
        column, _, unit = part.partition(":")
        if unit and unit not in TIME_UNITS:
            raise InputError(f"--time: {shown(unit)} is not a unit; {suggest(unit, TIME_UNITS)}")
        parts.append((column_name(column), unit))
    units = {unit for _, unit in parts} & set(_CALENDAR)
    if units not in (set(), {"year", "month", "day"}, {"year", "doy"}):
        raise InputError("--time: a date needs year, month and day, or year and doy; a count of days is d")
    words = parts[0][0].lower().split("_")
    scale = reading.time_scale or next((scale for scale in SCALES if scale in words), None)
    if reading.since is None or reading.since.lower() in ORIGINS_S:
        return Clock(parts, scale, ORIGINS_S.get((reading.since or "").lower()))
    try:
        return Clock(parts, scale, sum(parse_label(reading.since)[:2]))
    except ValueError as error:
        raise InputError(f"--since: {error}, or as one of {', '.join(ORIGINS_S)}") from None
