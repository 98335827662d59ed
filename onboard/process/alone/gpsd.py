"""Reads fixes from gpsd: a u-blox receiver's own packets, which it passes on in hex, or else its reports.

gpsd merges the packets of neighbouring epochs into one report. In orbit that is kilometres, and 8 m/s.
"""

import json
from datetime import datetime
from math import isfinite, radians
from typing import Any

from interfaces.step import Stamp, Vector
from interfaces.timescale import GPS_ZERO_UTC_S
from onboard.process.alone import ubx
from onboard.process.alone.report import Report, earth_fixed

WATCH = b'?WATCH={"enable":true,"json":true,"raw":1};\n'
ECEF = ("ecefx", "ecefy", "ecefz", "ecefvx", "ecefvy", "ecefvz")
_GEODETIC = ("lat", "lon", "altHAE", "velN", "velE", "velD")
_THREE_DIMENSIONS = 3
_DEAD_RECKONING = 5
_UBX = ubx.SYNC.hex().encode()


class Stream:
    """The lines of one connection."""

    def __init__(self) -> None:
        self._binary = False
        self._epoch_ms = -1

    def read(self, line: bytes) -> Report | None:
        """None for anything but a new fix. Raises ValueError for one that cannot be used."""
        if not line.lower().startswith(_UBX):
            return None if self._binary or not line.startswith(b"{") else read_report(line)
        self._binary = True
        found = ubx.read_packet(bytes.fromhex(line.decode()))
        if found is None or found[0] == self._epoch_ms:
            return None
        self._epoch_ms, report = found
        return report


def read_report(line: bytes) -> Report | None:
    """None for anything but a fix in three dimensions. Raises ValueError for one that cannot be used."""
    try:
        report = json.loads(line)
        if report["class"] != "TPV" or report["mode"] != _THREE_DIMENSIONS:
            return None
        return None if report.get("status") == _DEAD_RECKONING else Report(_stamp(report), *_state(report))
    except KeyError as error:
        raise ValueError(f"it has no {error}") from None
    except (TypeError, OverflowError, RecursionError) as error:
        raise ValueError(str(error)) from None


def _stamp(report: dict[str, Any]) -> Stamp:
    when = datetime.fromisoformat(report["time"])
    if when.tzinfo is None or not 1980 <= when.year < 2200:
        raise ValueError(f"its time, {when}, is no UTC of the age of GPS")
    leaps = report.get("leapseconds")
    if type(leaps) is int and 0 < leaps < 1000:  # what gpsd took off GPS time, rightly or not
        return Stamp(when.timestamp() - GPS_ZERO_UTC_S + leaps, "gps", "earth-fixed")
    return Stamp(when.timestamp(), "utc", "earth-fixed")


def _state(report: dict[str, Any]) -> tuple[Vector, Vector]:
    names = next((names for names in (ECEF, _GEODETIC) if all(name in report for name in names)), None)
    if names is None:
        raise ValueError("it lacks a velocity in three dimensions, as NMEA does; use the binary protocol")
    a, b, c, u, v, w = values = [float(report[name]) for name in names]
    if not all(map(isfinite, values)):
        raise ValueError("its state is not finite")
    return ((a, b, c), (u, v, w)) if names is ECEF else earth_fixed(radians(a), radians(b), c, (u, v, w))
