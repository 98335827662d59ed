"""Dates as files spell them, and the time scales that they are read in."""

from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

from groundsim.inputs.reading.dates import ANY_ORDER, Orders, calendar_day, parse_stamp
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
    return (calendar_day(year, month, day).toordinal() - _POSIX_ZERO) * DAY_S


def parse_label(text: str, orders: Orders = ANY_ORDER) -> Label:
    """ISO 8601, by month or day of the year, and the spreadsheet forms that can be read only one way."""
    day, hour, minute, second, east_s = parse_stamp(text, orders)
    days, minute_s = divmod(hour * 3600 + minute * 60 - (east_s or 0), DAY_S)
    return Label((day.toordinal() - _POSIX_ZERO + days) * DAY_S, minute_s + (second or 0), east_s is not None)


def utc_s(gps_s: float) -> float:
    """POSIX time. A leap second reads as the second before it."""
    return gps_s + GPS_ZERO_UTC_S - sum(gps_s >= leap - 1 for leap in LEAPS_GPS_S)


def utc_date(gps_s: float) -> datetime:
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=utc_s(gps_s))


def utc_text(gps_s: float) -> str:
    return f"{utc_date(round(gps_s)):%Y-%m-%dT%H:%M:%S}Z"
