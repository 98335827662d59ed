"""Reads fixes from the reports of gpsd."""

import json
from datetime import datetime
from math import cos, isfinite, radians, sin, sqrt
from typing import Any, NamedTuple

from interfaces.earth import RADIUS_M
from interfaces.step import Stamp, Vector
from interfaces.timescale import GPS_ZERO_UTC_S

WATCH = b'?WATCH={"enable":true,"json":true};\n'
ECEF = ("ecefx", "ecefy", "ecefz", "ecefvx", "ecefvy", "ecefvz")
_GEODETIC = ("lat", "lon", "altHAE", "velN", "velE", "velD")
_THREE_DIMENSIONS = 3
_DEAD_RECKONING = 5
_ECCENTRICITY_2 = 6.69437999014e-3  # of WGS 84, squared


class Report(NamedTuple):
    stamp: Stamp
    position_m: Vector
    velocity_m_s: Vector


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
    return ((a, b, c), (u, v, w)) if names is ECEF else _earth_fixed(radians(a), radians(b), c, (u, v, w))


def _earth_fixed(
    latitude: float, longitude: float, height_m: float, velocity: Vector
) -> tuple[Vector, Vector]:
    normal_m = RADIUS_M / sqrt(1 - _ECCENTRICITY_2 * sin(latitude) ** 2)
    north, east, down = velocity
    outward = complex(cos(longitude), sin(longitude))
    place = outward * (normal_m + height_m) * cos(latitude)
    motion = outward * complex(-north * sin(latitude) - down * cos(latitude), east)
    z_m = (normal_m * (1 - _ECCENTRICITY_2) + height_m) * sin(latitude)
    return (place.real, place.imag, z_m), (
        motion.real,
        motion.imag,
        north * cos(latitude) - down * sin(latitude),
    )
