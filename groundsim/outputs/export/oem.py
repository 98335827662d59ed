"""Writes trajectories as CCSDS Orbit Ephemeris Messages, version 2.0, in keyword = value form."""

import re
import shutil
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from groundsim.outputs.flown import Run
from groundsim.outputs.history import Rows
from groundsim.physics.frame import teme_to_eme2000
from groundsim.physics.jit import Array
from interfaces.errors import InputError

SUFFIX = ".oem"
DEGREE = 7
LINE = "{} {:.6f} {:.6f} {:.6f} {:.9f} {:.9f} {:.9f}\n"  # km and km/s
_LEAST_GAP_S = 1.0  # a polynomial through closer states would magnify their rounding

_HEAD = """\
CCSDS_OEM_VERS = 2.0
{comments}CREATION_DATE = {now}
ORIGINATOR = RINGKEEPER
"""
_SEGMENT = """
META_START
{comments}OBJECT_NAME = {name}
OBJECT_ID = {designator}
CENTER_NAME = EARTH
REF_FRAME = EME2000
TIME_SYSTEM = UTC
START_TIME = {start}
STOP_TIME = {stop}
{interpolation}META_STOP

"""


@dataclass
class _Track:
    lines: Path
    start_s: float
    stop_s: float = -np.inf
    states: int = 0


def write_oems(run: Run, folder: Path, overwrite: bool) -> list[Path]:
    """One file for each satellite, from its first sample to its last. Damage leaves `folder` as it was."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file, not a folder")
    if not overwrite and (earlier := next(folder.glob(f"*{SUFFIX}"), None)):
        raise InputError(f"{earlier}: already exists; choose another --out or add --overwrite")
    _ = run.end_s  # refuses a history that is cut off
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        tracks: dict[int, _Track] = {}
        for plane in range(len(run.manifest.planes)):
            for block in run.history(plane).blocks():
                for satellite in np.unique(block["satellite"]).tolist():
                    rows = block[block["satellite"] == satellite]
                    new = _Track(Path(scratch, str(satellite)), float(rows["t_s"][0]))
                    _extend(tracks.setdefault(satellite, new), rows, run.manifest.epoch)
        return [_finish(run, satellite, track, folder) for satellite, track in sorted(tracks.items())]


def head(comments: Iterable[str]) -> str:
    return _HEAD.format(comments=_commented(comments), now=stamp(datetime.now(UTC), 0.0))


def segment_head(
    name: str, designator: str, start: str, stop: str, states: int, comments: Iterable[str] = ()
) -> str:
    degree = min(DEGREE, states - 1)
    return _SEGMENT.format(
        comments=_commented(comments),
        name=_plain(name),
        designator=_plain(designator) or "UNKNOWN",
        start=start,
        stop=stop,
        interpolation=f"INTERPOLATION = LAGRANGE\nINTERPOLATION_DEGREE = {degree}\n" if degree else "",
    )


def in_eme2000_km(states: Array, epoch: datetime) -> list[list[float]]:
    return list(((states.reshape(-1, 3) @ teme_to_eme2000(epoch).T).reshape(-1, 6) / 1e3).tolist())


def _extend(track: _Track, rows: Rows, epoch: datetime) -> None:
    with track.lines.open("a", encoding="ascii") as lines:
        for time_s, state in zip(rows["t_s"].tolist(), in_eme2000_km(rows["state"], epoch), strict=True):
            if time_s >= track.stop_s + _LEAST_GAP_S:
                lines.write(LINE.format(stamp(epoch, time_s), *state))
                track.stop_s, track.states = time_s, track.states + 1


def _finish(run: Run, satellite: int, track: _Track, folder: Path) -> Path:
    epoch, software, scenario = run.manifest.epoch, _plain(run.manifest.software), _plain(run.manifest.name)
    comments = (
        f"Satellite {satellite} of the scenario.",
        f"Flown in TEME frozen at {stamp(epoch, 0.0)}, then turned to EME2000 by one fixed rotation.",
        "Times are that epoch plus elapsed seconds, with no leap seconds.",
    )
    name = _plain(run.names.get(satellite, "")) or str(satellite)
    span = stamp(epoch, track.start_s), stamp(epoch, track.stop_s)
    draft = track.lines.with_suffix(SUFFIX)
    with draft.open("w", encoding="ascii") as whole, track.lines.open(encoding="ascii") as lines:
        whole.write(
            head([f"Simulated by Ringkeeper {software}, scenario {scenario}. Not for operational use."])
        )
        whole.write(segment_head(name, "", *span, track.states, comments))
        shutil.copyfileobj(lines, whole)
    track.lines.unlink()
    return draft.replace(folder / draft.name)


def stamp(epoch: datetime, time_s: float) -> str:
    return f"{epoch.astimezone(UTC) + timedelta(seconds=time_s):%Y-%m-%dT%H:%M:%S.%f}"


def _commented(comments: Iterable[str]) -> str:
    return "".join(f"COMMENT {comment}\n" for comment in comments)


def _plain(text: str) -> str:
    """The standard allows only printable ASCII, in lines of at most 254 characters."""
    return re.sub(r"[^ -~]", "?", text)[:80].strip()
