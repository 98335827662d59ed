"""Dates and times as standards, spreadsheets and people write them."""

import re
from calendar import isleap
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

from groundsim.inputs.reading.text import shown

# What the three numbers of a date such as 04/05/26 may be.
Orders = frozenset[str]
ANY_ORDER: Orders = frozenset(("dmy", "mdy", "ymd"))
SPREADSHEET_ZERO = datetime(1899, 12, 30, tzinfo=UTC)

_SERIALS = (36526, 51544)  # 2000 to 2041; a smaller number may be a TLE's epoch, and a greater one an MJD
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_STAMP = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?P<date>.{1,30}?)"
    r"(?:(?:T|_|,? +)(?P<h>\d\d?):(?P<m>\d\d?)(?::(?P<s>\d\d?(?:[.,]\d*)?))? ?(?:(?P<half>[AP])\.?M\.?)?"
    r" ?(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?[+-]\d\d(?::?\d\d)?)?)?",
    re.IGNORECASE | re.ASCII,
)
_COMPACT = re.compile(r"(\d{8}T\d\d)(\d\d)(\d\d)")
_DATES = [
    re.compile(pattern, re.IGNORECASE | re.ASCII)
    for pattern in (
        r"(?P<y>\d{4})[-/. ](?P<m>\d\d?|[a-z]{3,9})[-/. ](?P<d>\d\d?)",
        r"(?P<y>\d{4})[-/:](?P<d>\d{3})",
        r"(?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)",
        r"(?P<d>\d\d?)\.(?P<m>\d\d?)\.(?P<y>\d{4})",
        r"(?P<d>\d\d?)[-/ ](?P<m>[a-z]{3,9})[-/ ](?P<y>\d{4}|\d\d)",
        r"(?P<m>[a-z]{3,9})\.? (?P<d>\d\d?),? (?P<y>\d{4})",
    )
]
_NUMBERS = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?!\d)", re.ASCII)


class Stamp(NamedTuple):
    day: date
    hour: int
    minute: int
    second: float | None  # None if it is not written; 60 in a leap second
    east_s: int | None  # None if no zone is written

    def utc(self) -> datetime:
        since = timedelta(hours=self.hour, minutes=self.minute, seconds=self.second or 0)
        midnight = datetime(self.day.year, self.day.month, self.day.day, tzinfo=UTC)
        return midnight + since - timedelta(seconds=self.east_s or 0)


def calendar_day(year: int, month: int | None, day: int) -> date:
    """Without a month, `day` is the day of the year."""
    try:
        if month is not None:
            return date(year, month, day)
        if 1 <= day <= 365 + isleap(year):
            return date(year, 1, 1) + timedelta(days=day - 1)
    except (ValueError, OverflowError):
        pass
    spelt = f"{year}-{day:03}" if month is None else f"{year}-{month:02}-{day:02}"
    raise ValueError(f"there is no date {spelt}")


def full_year(digits: str) -> int:
    """Two digits stand for 1957 to 2056."""
    return int(digits) if len(digits) > 2 else 1957 + (int(digits) - 57) % 100


def date_orders(cells: Iterable[str]) -> Orders:
    """The orders in which all of a file's dates can be read: one 27/04/2026 settles 01/05/2026."""
    orders = ANY_ORDER
    for cell in cells:
        orders &= frozenset(_readings(cell.strip())) or ANY_ORDER
    return orders or ANY_ORDER


def _readings(text: str) -> dict[str, date]:
    readings = {}
    if found := _NUMBERS.match(text):
        for order in ANY_ORDER - {"mdy" if found[2] == "." else ""}:
            parts = dict(zip(order, found.group(1, 3, 4), strict=True))
            try:
                if len(parts["y"]) > 1 and len(parts["d"]) <= 2:
                    readings[order] = date(full_year(parts["y"]), int(parts["m"]), int(parts["d"]))
            except ValueError:
                continue
    return readings


def parse_stamp(text: str, orders: Orders = ANY_ORDER) -> Stamp:
    """Raises ValueError if it is no date, or could be two."""
    stamp = _STAMP.fullmatch(_COMPACT.sub(r"\1:\2:\3", text.strip()))
    days = _days(stamp["date"], orders) if stamp else set()
    if not stamp or len(days) != 1:
        cause = "could have the day or the month first" if days else "is not a date and time"
        if len({day.year for day in days}) > 1:
            cause = "could have the year first or last"
        raise ValueError(f"{shown(text)} {cause}; write it as 2024-05-31T23:59:00")
    hour, minute = int(stamp["h"] or 0), int(stamp["m"] or 0)
    second = float(stamp["s"].replace(",", ".")) if stamp["s"] else None
    if stamp["half"] and hour <= 12:
        hour = hour % 12 + 12 * (stamp["half"].upper() == "P")
    zone = re.sub(r"[A-Za-z:]", "", stamp["zone"] or "") or "+00"
    east_s = int(f"{zone[0]}1") * (int(zone[1:3]) * 3600 + int(zone[3:] or 0) * 60)
    if minute > 59 or (second or 0) >= 61 or (hour, minute, second or 0) > (24, 0, 0) or abs(east_s) > 86400:
        raise ValueError(f"{shown(text)} is not a time of day")
    return Stamp(days.pop(), hour, minute, second, east_s if stamp["zone"] else None)


def _days(text: str, orders: Orders) -> set[date]:
    if found := next(filter(None, (form.fullmatch(text) for form in _DATES)), None):
        month = found.groupdict().get("m")
        if month and not month.isdigit():
            month = str(_MONTHS.index(month[:3].lower()) + 1 if month[:3].lower() in _MONTHS else 0)
        return {calendar_day(full_year(found["y"]), int(month) if month else None, int(found["d"]))}
    readings = _readings(text) if _NUMBERS.fullmatch(text) else {}
    return {day for order, day in readings.items() if order in orders} or set(readings.values())


def serial_time(text: str) -> datetime | None:
    """A spreadsheet's count of days, which a cell shows once it has lost its format."""
    if re.fullmatch(r"\d{5}([.,]\d+)?", text, re.ASCII) and _SERIALS[0] <= int(text[:5]) < _SERIALS[1]:
        return SPREADSHEET_ZERO + timedelta(days=float(text.replace(",", ".")))
    return None
