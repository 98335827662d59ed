"""Reads CelesTrak's space weather files: the text form (SW-All.txt) and the CSV form (SW-All.csv)."""

from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

from groundsim.inputs.reading import table
from groundsim.inputs.reading.dates import Orders, date_orders, parse_stamp, serial_time
from groundsim.inputs.reading.text import LineError, read_text, shown
from groundsim.physics.model import Activity
from interfaces.errors import InputError

MAX_FILE_MB = 32
_POSIX_ZERO = date(1970, 1, 1)
_DATE, _KIND = "DATE", "F10_7_DATA_TYPE"
_VALUES = ("F10_7_OBS", "F10_7_OBS_CENTER81", "AP_AVG")
_BOUNDS = (("F10.7", 40, 5000), ("the 81-day mean of F10.7", 40, 400), ("Ap", 0, 400))
_KINDS = {"OBS": "observed", "INT": "observed", "PRD": "predicted", "PRM": "monthly"}
_SECTIONS = {
    "OBSERVED": "observed", "DAILY_PREDICTED": "predicted",
    "MONTHLY_PREDICTED": "monthly", "MONTHLY_FIT": "monthly",
}  # fmt: skip
# Words in a row of the text form. Predictions have no quality flag, and monthly ones no Kp or Ap.
_WORDS = {"observed": (33,), "predicted": (32, 33), "monthly": (12, 13)}
_AP_WORD = 22


class Day(NamedTuple):
    activity: Activity
    kind: str  # observed, predicted, monthly or absent


class _Row(NamedTuple):
    line: int
    date: str
    kind: str
    values: list[str]  # in the order of Activity


def date_of(day: int) -> date:
    return _POSIX_ZERO + timedelta(days=day)


def read_weather_file(path: Path) -> dict[int, Day]:
    """By day from 1970-01-01. A monthly prediction fills its month, and any short gap before it."""
    text = read_text(path, MAX_FILE_MB)
    try:
        header = table.find_header(text, (_DATE, _KIND, *_VALUES))
        rows = list(_csv_rows(text, header) if header else _text_rows(text))
        if not rows:
            raise LineError(0, "holds no space weather; expected CelesTrak's SW-All.txt or SW-All.csv")
        cells = ((row.line, cell) for row in rows for cell in row.values)
        return _days(rows, table.decimal_mark(cells, header.delimiter) if header else ".")
    except LineError as error:
        raise InputError(error.at(path)) from None


def _csv_rows(text: str, header: table.Header) -> Iterator[_Row]:
    if missing := [name for name in (_DATE, *_VALUES) if name not in header.columns]:
        raise LineError(header.line, f"the header lacks the column {missing[0].replace('F10_7', 'F10.7')}")
    for line, cells in table.rows(text, header):
        try:
            row = table.by_column(cells, header)
        except ValueError as error:
            raise LineError(line, str(error)) from None
        kind = row.get(_KIND, "OBS")
        if kind.upper() not in _KINDS:
            raise LineError(line, f"F10.7_DATA_TYPE is {shown(kind)}; expected {', '.join(_KINDS)}")
        yield _Row(line, row[_DATE], _KINDS[kind.upper()], [row[name] for name in _VALUES])


def _text_rows(text: str) -> Iterator[_Row]:
    section, begun = "", 0
    for line, content in enumerate(text.split("\n"), 1):
        words = content.partition("#")[0].upper().split()
        if len(words) == 2 and words[0] == "BEGIN" and not section:
            if words[1] not in _SECTIONS:
                raise LineError(line, f"unknown section {shown(words[1])}")
            section, begun = words[1], line
        elif words == ["END", section]:
            section = ""
        elif words and section:
            kind = _SECTIONS[section]
            if len(words) not in _WORDS[kind]:
                raise LineError(line, f"{len(words)} fields, but a row of {section} has {_WORDS[kind][0]}")
            ap = "" if kind == "monthly" else words[_AP_WORD]
            yield _Row(line, " ".join(words[:3]), kind, [words[-3], words[-2], ap])
        elif len(words) >= min(_WORDS["monthly"]) and words[0].isdecimal():
            raise LineError(line, "a row outside any section; put it between BEGIN OBSERVED and END OBSERVED")
    if section:
        raise LineError(begun, f"BEGIN {section} has no END {section}; the file is cut off")


def _days(rows: list[_Row], mark: str) -> dict[int, Day]:
    given: dict[tuple[str, int], tuple[int, Activity]] = {}
    orders = date_orders(row.date for row in rows)
    for row in rows:
        try:
            day, activity = _day(row.date, orders), _activity(row, mark)
        except ValueError as error:
            raise LineError(row.line, str(error)) from None
        line, earlier = given.setdefault((row.kind, day), (row.line, activity))
        if earlier != activity:
            raise LineError(row.line, f"{date_of(day)} is on line {line} too, with other values")
    days = {}
    for wanted in ("monthly", "predicted", "observed"):  # the better replaces the worse
        for (kind, day), (_, activity) in sorted(given.items(), reverse=True):
            if kind == wanted == "monthly":
                start = day - date_of(day).day + 1
                # Daily predictions stop in mid-month, and the monthly ones begin with the next.
                month = (other for other in range(start - 31, start + 31) if _reaches(start, other))
                days.update(dict.fromkeys(month, Day(activity, kind)))
            elif kind == wanted:
                days[day] = Day(activity, kind)
    return days


def _reaches(first_of_month: int, day: int) -> bool:
    return day < first_of_month or date_of(day).month == date_of(first_of_month).month


def _day(text: str, orders: Orders) -> int:
    day = serial.date() if (serial := serial_time(text)) else parse_stamp(text, orders).day
    if not 1900 <= day.year <= 2300:
        raise ValueError(f"{shown(text)} is not a date from 1900 to 2300")
    return (day - _POSIX_ZERO).days


def _activity(row: _Row, mark: str) -> Activity:
    values = []
    for cell, (name, low, high) in zip(row.values, _BOUNDS, strict=True):
        if name == "Ap" and row.kind == "monthly":
            break
        try:
            values.append(table.number(cell, mark))
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
        if not low <= values[-1] <= high:
            raise ValueError(f"{name} is {values[-1]:g}; expected {low} to {high}")
    return Activity(*values)
