"""From a file in any of the formats to a track."""

from pathlib import Path

import numpy as np

from groundsim.inputs.reading.text import LineError, read_text
from groundsim.inputs.tracks import differentiate, oem, sanity, sp3, tidy
from groundsim.inputs.tracks.frames import earth_fixed
from groundsim.inputs.tracks.model import LENGTHS_M, SPEEDS_M_S, Reading, Segment, Track
from groundsim.inputs.tracks.table import read_table
from groundsim.physics.jit import Array
from interfaces.errors import InputError

_LIMIT_MB = 256
_FAR = 1e12  # no state, but a fill value
_PLAINLY = Reading()


def read_track(path: Path, reading: Reading = _PLAINLY) -> Track:
    """The format is told from the content. Raises InputError."""
    text = read_text(path, _LIMIT_MB)
    notes: list[str] = []
    try:
        segments = _segments(text, reading, notes)
        for segment in segments:
            segment.frame = reading.frame or segment.frame
            segment.position_unit = reading.position_unit or segment.position_unit
            segment.velocity_unit = reading.velocity_unit or segment.velocity_unit
        of_the_file = len(notes)
        gps_s, states, differentiated = _states(segments, reading, notes)
        if segments[0].scale == "utc":
            if skipped := tidy.skipped_leaps(gps_s, states):
                notes[of_the_file:] = ["its times ignore a leap second, so they are read as evenly running"]
                for segment in segments:
                    segment.rows = [
                        (t - sum(t >= leap for leap in skipped), *rest) for t, *rest in segment.rows
                    ]
                gps_s, states, differentiated = _states(segments, reading, notes)
            else:
                tidy.note_leaps(gps_s, notes)
        unit = None if differentiated else segments[0].velocity_unit
        sanity.check_motion(gps_s, states, segments[0].frame, unit)
    except LineError as error:
        raise InputError(error.at(path)) from None
    tidy.note_gaps(gps_s, notes)
    return Track(segments[0].name, gps_s, states, differentiated, tuple(notes))


def _segments(text: str, reading: Reading, notes: list[str]) -> list[Segment]:
    head = text[:100_000]
    if head.lstrip().startswith("<"):
        reader = oem.read_xml
    elif oem.KVN_LINE.search(head):
        reader = oem.read_kvn
    elif sp3.FIRST_LINE.search(head):
        reader = sp3.read_sp3
    else:
        return read_table(text, reading, notes)
    for option in ("time", "since", "position", "object_column", "velocity"):
        if getattr(reading, option) not in (None, "none"):
            raise LineError(0, f"--{option.replace('_', '-')} is for CSV files, and this is not one")
    return reader(text, reading, notes)


def _states(segments: list[Segment], reading: Reading, notes: list[str]) -> tuple[Array, Array, bool]:
    """Times, Earth-fixed states, and whether most velocities had to be made from the positions."""
    rows = np.vstack([_in_si(segment, index) for index, segment in enumerate(segments)])
    rows = _enough(tidy.complete(rows, notes))
    tidy.check_dates(rows[:, 0])
    sanity.check_height(rows[:, 1:4], segments[0].position_unit)
    rows = tidy.without_strays(rows, notes)
    lacking = ~np.isfinite(rows[:, 4:7]).all(axis=1) | ~rows[:, 4:7].any(axis=1)
    rows[lacking, 4:7] = 0.0
    rows = np.column_stack([rows, lacking | ((reading.velocity or "").lower() == "none")])
    for index, segment in enumerate(segments):
        own = rows[:, 7] == index
        rows[own, 1:7] = earth_fixed(segment.frame, rows[own, 0], rows[own, 1:7], segment.frame_gps_s)
    rows = _enough(tidy.in_order(rows, notes))
    lacking = rows[:, 8] > 0
    if lacking.any():
        coarse = np.median(np.diff(rows[:, 0])) > differentiate.LONGEST_STEP_S + 1
        if coarse and lacking.all():
            cause = f"positions more than {differentiate.LONGEST_STEP_S:.0f} s apart give no velocity"
            raise LineError(0, f"{cause}; export velocities, or a shorter step")
        rows[lacking, 4:7] = np.nan if coarse else differentiate.velocities(rows[:, 0], rows[:, 1:4])[lacking]
        kept = np.isfinite(rows[:, 4])
        note = (
            f"{tidy.counted(int(lacking.sum()), 'row')} without a velocity, which is taken from the positions"
        )
        notes.append(note if kept.all() else f"{note}; {(~kept).sum()} too near an end or a gap are left out")
        if kept.sum() < 2:
            raise LineError(0, "it has no velocities, and too few positions in a row to derive them")
        rows = rows[kept]
    return rows[:, 0].copy(), rows[:, 1:7].copy(), bool(lacking.mean() > 0.5)


def _in_si(segment: Segment, index: int) -> Array:
    """Its rows, each followed by `index`."""
    rows = np.array(segment.rows, dtype=float).reshape(-1, 7)
    rows[:, 1:][np.abs(rows[:, 1:]) > _FAR] = np.nan
    rows[:, 1:4] *= LENGTHS_M[segment.position_unit]
    rows[:, 4:] *= SPEEDS_M_S[segment.velocity_unit]
    return np.column_stack([rows, np.full(len(rows), index)])


def _enough(rows: Array) -> Array:
    if len(rows) < 2:
        raise LineError(0, f"it holds {tidy.counted(len(rows), 'usable state')}; a track needs two or more")
    return rows
