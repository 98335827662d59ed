"""The epoch of a configuration, and how GPS time, UTC and the Earth's angle follow from it."""

from bisect import bisect_right
from calendar import timegm
from math import tau
from typing import Annotated, NamedTuple

from interfaces.earth import DAY_S
from interfaces.schema import Doc

GPS_ZERO_UTC_S = 315_964_800  # 1980-01-06
TAI_AHEAD_OF_GPS_S = 19
J2000_UTC_S = 946_728_000  # 2000-01-01 at noon
# The first instant after each leap second since GPS time began, from IERS Bulletin C.
LEAPS_UTC_S = tuple(
    timegm((year, month, 1, 0, 0, 0))
    for year, month in (
        (1981, 7), (1982, 7), (1983, 7), (1985, 7), (1988, 1), (1990, 1), (1991, 1), (1992, 7), (1993, 7),
        (1994, 7), (1996, 1), (1997, 7), (1999, 1), (2006, 1), (2009, 1), (2012, 7), (2015, 7), (2017, 1),
    )
)  # fmt: skip


SCALE_STEPS_S = (len(LEAPS_UTC_S), TAI_AHEAD_OF_GPS_S, len(LEAPS_UTC_S) + TAI_AHEAD_OF_GPS_S)  # UTC, GPS, TAI


def gps_ahead_s(utc_s: float) -> int:
    """GPS time minus UTC, at a POSIX time."""
    return bisect_right(LEAPS_UTC_S, utc_s)


class Epoch(NamedTuple):
    """The instant that is time 0."""

    utc_s: Annotated[float, Doc("UTC as POSIX time: since 1970, without leap seconds", "s", -1e9, 1e10)]
    gps_ahead_s: Annotated[int, Doc("GPS time minus UTC at that instant", "s", low=0, high=1000)]

    @classmethod
    def at(cls, utc_s: float) -> "Epoch":
        return cls(utc_s, gps_ahead_s(utc_s))

    @property
    def gps_s(self) -> float:
        """GPS time of the epoch, in seconds since 1980-01-06."""
        return self.utc_s - GPS_ZERO_UTC_S + self.gps_ahead_s

    @property
    def greenwich_rad(self) -> float:
        """Mean sidereal time (IAU 1982), with UTC for UT1."""
        elapsed_s = self.utc_s - J2000_UTC_S
        centuries = elapsed_s / (36525 * DAY_S)
        sidereal_s = 67310.54841 + elapsed_s + centuries * (8640184.812866 + 0.093104 * centuries)
        return sidereal_s / DAY_S % 1 * tau

    def since_gps(self, gps_s: float) -> float:
        """Seconds from the epoch to a GPS time."""
        return gps_s - self.gps_s

    def since_utc(self, utc_s: float) -> float:
        """Seconds from the epoch to a POSIX time, with the leap seconds between them."""
        return utc_s - self.utc_s + gps_ahead_s(utc_s) - gps_ahead_s(self.utc_s)
