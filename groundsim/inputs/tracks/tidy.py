"""Puts rows in order, and deals with what is ordinary in telemetry. Each step leaves one note."""

import numpy as np

from groundsim.inputs.reading.text import LineError
from groundsim.inputs.tracks.sanity import misses_m
from groundsim.inputs.tracks.times import LEAPS_GPS_S, utc_text
from groundsim.physics.jit import Array
from interfaces.earth import DAY_S

_FIRST_GPS_S, _LAST_GPS_S = -7.1e8, 6.9e9  # 1957 to 2198
_LONGEST_GAP_S = 60 * DAY_S
_SAME_OBJECT_M = 20e3  # a wrong leap second moves a satellite by 8 km


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def complete(rows: Array, notes: list[str]) -> Array:
    """Rows that have a time and a position. A receiver without a fix often writes zeros."""
    kept = np.isfinite(rows[:, :4]).all(axis=1) & rows[:, 1:4].any(axis=1)
    if not kept.all():
        notes.append(f"{counted(int((~kept).sum()), 'row')} without a time or a position, left out")
    return rows[kept]


def check_dates(gps_s: Array) -> None:
    if not _FIRST_GPS_S < np.median(gps_s) < _LAST_GPS_S:
        raise LineError(0, "the times are not between 1957 and 2198; check their unit in --time, and --since")


def without_strays(rows: Array, notes: list[str]) -> Array:
    """A clock that is not yet set, or a flipped bit, dates a few rows years away from the rest."""
    times_s = np.sort(rows[:, 0])
    stretches = np.split(times_s, np.flatnonzero(np.diff(times_s) > _LONGEST_GAP_S) + 1)
    main = max(stretches, key=len)
    strays = len(rows) - len(main)
    if strays > max(1, 0.1 * len(rows)):
        raise LineError(0, "it has gaps of over 60 days; check the unit of time, or fly each stretch alone")
    if strays:
        notes.append(f"{counted(strays, 'row')} dated over 60 days from the rest, left out")
    return np.asarray(rows[(rows[:, 0] >= main[0]) & (rows[:, 0] <= main[-1])])


def in_order(rows: Array, notes: list[str]) -> Array:
    """One row for each time. Of rows that differ, the one that best continues the track is kept."""
    _, firsts = np.unique(rows[:, 0], return_index=True)
    if late := int((np.diff(rows[np.sort(firsts), 0]) < 0).sum()):
        notes.append(f"{counted(late, 'row')} out of order, sorted")
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    _, starts, counts = np.unique(rows[:, 0], return_index=True, return_counts=True)
    kept = rows[starts + counts - 1]  # the last, as after a burn between two segments
    apart_m = np.linalg.norm(rows[starts, 1:4] - kept[:, 1:4], axis=1)
    if (apart_m > _SAME_OBJECT_M).sum() > 0.2 * len(kept):
        cause = "rows with the same time are far apart. If the times were rounded, export them in full"
        raise LineError(0, f"{cause}; if there are several satellites, give --object-column and --object")
    for index in np.flatnonzero(apart_m > 100):
        rivals = rows[starts[index] :][: counts[index]]
        near = kept[max(index - 3, 0) : index]
        if len(near) == 3:
            expected = np.polyfit(near[:, 0] - rivals[0, 0], near[:, 1:4], 2)[-1]
            kept[index] = rivals[np.argmin(np.linalg.norm(rivals[:, 1:4] - expected, axis=1))]
    if repeats := len(rows) - len(kept):
        notes.append(f"{counted(repeats, 'row')} with a repeated time, left out")
    return np.asarray(kept)


def skipped_leaps(gps_s: Array, states: Array) -> list[float]:
    """The leap seconds that a UTC track ignores: simulators count on through them."""
    skipped = []
    for leap_s in LEAPS_GPS_S:
        after = int(np.searchsorted(gps_s, leap_s))
        if 0 < after < len(gps_s):
            spans_s = gps_s[after] - gps_s[after - 1] - np.array([0.0, 1.0])
            with_it, without = misses_m(states[[after - 1] * 2], states[[after] * 2], spans_s)
            if without < with_it / 4:
                skipped.append(float(leap_s))
    return skipped


def note_leaps(gps_s: Array, notes: list[str]) -> None:
    if leaps := sum(gps_s[0] < leap_s <= gps_s[-1] for leap_s in LEAPS_GPS_S):
        notes.append(f"{counted(int(leaps), 'leap second')} within it")


def note_gaps(gps_s: Array, notes: list[str]) -> None:
    steps_s = np.diff(gps_s)
    if gaps := int((steps_s > 1.75 * np.median(steps_s)).sum()):
        longest = f"{steps_s.max():.0f} s from {utc_text(gps_s[np.argmax(steps_s)])}"
        notes.append(f"{counted(gaps, 'gap')}, the longest of {longest}")
