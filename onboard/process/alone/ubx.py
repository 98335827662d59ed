"""Reads a fix from one packet of a u-blox receiver: UBX-NAV-PVT or UBX-NAV-SOL."""

import struct
from calendar import timegm
from itertools import accumulate
from math import radians

from interfaces.step import Stamp
from onboard.process.alone.report import Report, earth_fixed

SYNC = b"\xb5\x62"
NAV, SOL, PVT = 0x01, 0x06, 0x07
WEEK_S = 604_800
_SOL = struct.Struct("<IihBB3i4x3i")
_PVT = struct.Struct("<IH5BB4xiBB2x3i12x3i")
_THREE_DIMENSIONS = (3, 4)  # the second with dead reckoning besides
_FIX_OK = 0x01
_WEEK_AND_TIME, _DATE_TIME_RESOLVED = 0x0C, 0x07


def checksum(body: bytes) -> bytes:
    return bytes([sum(body) % 256, sum(accumulate(body)) % 256])


def read_packet(packet: bytes) -> tuple[int, Report] | None:
    """The epoch's time of week in ms, and its fix. None for any other packet; ValueError if it is damaged."""
    payload = packet[6:-2]
    if checksum(packet[2:-2]) != packet[-2:] or int.from_bytes(packet[4:6], "little") != len(payload):
        raise ValueError("a UBX packet is damaged")
    try:
        reader = {bytes([NAV, SOL]): _solution, bytes([NAV, PVT]): _pvt}.get(packet[2:4])
        return reader(payload) if reader else None
    except struct.error:
        raise ValueError("a UBX packet is too short") from None


def _solution(payload: bytes) -> tuple[int, Report] | None:
    time_ms, fine_ns, week, kind, flags, *state_cm = _SOL.unpack_from(payload)
    if kind not in _THREE_DIMENSIONS or ~flags & (_FIX_OK | _WEEK_AND_TIME):
        return None
    x, y, z, u, v, w = (value / 100 for value in state_cm)
    stamp = Stamp(max(week, 0) * WEEK_S + time_ms / 1e3 + fine_ns / 1e9, "gps", "earth-fixed")
    return time_ms, Report(stamp, (x, y, z), (u, v, w))


def _pvt(payload: bytes) -> tuple[int, Report] | None:
    time_ms, *date, valid, fine_ns, kind, flags, east, north, height_mm, n, e, d = _PVT.unpack_from(payload)
    in_leap_second = date[5] > 59
    if kind not in _THREE_DIMENSIONS or ~flags & _FIX_OK or ~valid & _DATE_TIME_RESOLVED or in_leap_second:
        return None
    if not 1980 <= date[0] < 2200:
        raise ValueError(f"its year is {date[0]}")
    state = earth_fixed(
        radians(north / 1e7), radians(east / 1e7), height_mm / 1e3, (n / 1e3, e / 1e3, d / 1e3)
    )
    return time_ms, Report(Stamp(timegm(tuple(date)) + fine_ns / 1e9, "utc", "earth-fixed"), *state)
