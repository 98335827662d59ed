"""Dates as files spell them, and the time scales that they are read in."""

import re
from calendar import isleap
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

from groundsim.inputs.reading.text import shown
from interfaces.earth import DAY_S
from interfaces.timescale import GPS_ZERO_UTC_S, LEAPS_UTC_S, TAI_AHEAD_OF_GPS_S, gps_ahead_s

_TT_AHEAD_OF_GPS_S = TAI_AHEAD_OF_GPS_S + 32.184
# How far each scale without leap seconds is ahead of GPS time. TDB stays within 2 ms of TT.
_AHEAD_S = {
    **dict.fromkeys(("gps", "gal", "qzs", "irn"), 0.0),
    "bdt": -14.0,
    "tai": float(TAI_AHEAD_OF_GPS_S),
    **dict.fromkeys(("tt", "tdb"), _TT_AHEAD_OF_GPS_S),
}
SCALES = ("utc", *_AHEAD_S)
LEAPS_GPS_S = tuple(leap - GPS_ZERO_UTC_S + gps_ahead_s(leap) for leap in LEAPS_UTC_S)  # when each ended

_POSIX_ZERO = date(1970, 1, 1).toordinal()
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_STAMP = re.compile(
    r"(?P<date>.+?)(?:(?:T|_|,? +)(?P<h>\d\d?):(?P<m>\d\d?)(?::(?P<s>\d\d?(?:[.,]\d*)?))? ?(?P<half>[AP]M)?"
    r" ?(?P<zone>Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?)?",
    re.IGNORECASE | re.ASCII,
)
_DATES = [
    re.compile(pattern, re.IGNORECASE | re.ASCII)
    for pattern in (
        r"(?P<y>\d{4})[-/.](?P<m>\d\d?)[-/.](?P<d>\d\d?)",
        r"(?P<y>\d{4})[-/:](?P<d>\d{3})",
        r"(?P<d>\d\d?)\.(?P<m>\d\d?)\.(?P<y>\d{4})",
        r"(?P<d>\d\d?)[- ](?P<m>[a-z]{3})[a-z]*[- ](?P<y>\d{4})",
        r"(?P<m>[a-z]{3})[a-z]* (?P<d>\d\d?),? (?P<y>\d{4})",
    )
]


class Label(NamedTuple):
    """What a clock read. The two parts are apart so that 23:59:60 belongs to the day that it ends."""

    day_s: float  # since 1970, in days of 86400 s
    within_s: float
    zoned: bool = False  # it was marked as UTC, or as an offset from it

    def gps_s(self, scale: str) -> float:
        if scale != "utc":
            return self.day_s - GPS_ZERO_UTC_S + self.within_s - _AHEAD_S[scale]
        in_leap = DAY_S <= self.within_s < DAY_S + 1
        ahead_s = gps_ahead_s(self.day_s + (0 if in_leap else self.within_s))
        return self.day_s - GPS_ZERO_UTC_S + self.within_s + ahead_s


def scale_named(text: str) -> str:
    scale = {"glo": "utc", "gpst": "gps", "tdt": "tt"}.get(text.lower(), text.lower())
    if scale not in SCALES:
        raise ValueError(f"the time system {shown(text)} is not one of {', '.join(SCALES).upper()}")
    return scale


def day_start_s(year: int, month: int | None, day: int) -> float:
    """Without a month, `day` is the day of the year."""
    try:
        if month is not None:
            return (date(year, month, day).toordinal() - _POSIX_ZERO) * DAY_S
        if 1 <= day <= 365 + isleap(year):
            return (date(year, 1, 1).toordinal() + day - 1 - _POSIX_ZERO) * DAY_S
    except (ValueError, OverflowError):
        pass
    spelt = f"{year}-{day:03}" if month is None else f"{year}-{month:02}-{day:02}"
    raise ValueError(f"there is no date {spelt}")


def parse_label(text: str) -> Label:
    """ISO 8601, by month or day of the year, and the spreadsheet forms that can be read only one way."""
    stamp = _STAMP.fullmatch(text.strip())
    found = stamp and next(filter(None, (form.fullmatch(stamp["date"]) for form in _DATES)), None)
    if not stamp or not found:
        unclear = re.match(r"\d\d?[/-]\d\d?[/-]\d", text)
        cause = "could have the day or the month first" if unclear else "is not a date and time"
        raise ValueError(f"{shown(text)} {cause}; write it as 2024-05-31T23:59:00")
    month = found.groupdict().get("m")
    if month and not month.isdigit():
        month = str(_MONTHS.index(month.lower()) + 1 if month.lower() in _MONTHS else 0)
    day_s = day_start_s(int(found["y"]), int(month) if month else None, int(found["d"]))
    hour, minute = int(stamp["h"] or 0), int(stamp["m"] or 0)
    second = float((stamp["s"] or "0").replace(",", "."))
    if stamp["half"]:
        hour = hour % 12 + 12 * (stamp["half"].upper() == "PM")
    if minute > 59 or second >= 61 or (hour, minute, second) > (24, 0, 0):
        raise ValueError(f"{shown(text)} is not a time of day")
    zone = (stamp["zone"] or "").replace(":", "")
    east_s = (
        int(f"{zone[0]}1") * (int(zone[1:3]) * 3600 + int(zone[3:] or 0) * 60) if zone[1:].isdigit() else 0
    )
    days, minute_s = divmod(hour * 3600 + minute * 60 - east_s, DAY_S)
    return Label(day_s + days * DAY_S, minute_s + second, bool(zone))


def utc_s(gps_s: float) -> float:
    """POSIX time. A leap second reads as the second before it."""
    return gps_s + GPS_ZERO_UTC_S - sum(gps_s >= leap - 1 for leap in LEAPS_GPS_S)


def utc_date(gps_s: float) -> datetime:
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=utc_s(gps_s))


def utc_text(gps_s: float) -> str:
    return f"{utc_date(round(gps_s)):%Y-%m-%dT%H:%M:%S}Z"
