"""Writes true trajectories as CCSDS Orbit Ephemeris Messages, version 2.0, in keyword = value form."""

import re
import shutil
import tempfile
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from groundsim.outputs.flown import Run
from groundsim.outputs.history import Rows
from groundsim.physics.frame import teme_to_eme2000
from interfaces.errors import InputError

SUFFIX = ".oem"
_DEGREE = 7
_LINE = "{} {:.6f} {:.6f} {:.6f} {:.9f} {:.9f} {:.9f}\n"  # km and km/s
_LEAST_GAP_S = 1.0  # a polynomial through closer states would magnify their rounding

_HEAD = """\
CCSDS_OEM_VERS = 2.0
COMMENT Simulated by Ringkeeper {software}, scenario {scenario}. Not for operational use.
CREATION_DATE = {now}
ORIGINATOR = RINGKEEPER

META_START
COMMENT Satellite {satellite} of the scenario.
COMMENT Flown in TEME frozen at {epoch}, then turned to EME2000 by one fixed rotation.
COMMENT Times are that epoch plus elapsed seconds, with no leap seconds.
OBJECT_NAME = {name}
OBJECT_ID = UNKNOWN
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


def _extend(track: _Track, rows: Rows, epoch: datetime) -> None:
    states_km = (rows["state"].reshape(-1, 3) @ teme_to_eme2000(epoch).T).reshape(-1, 6) / 1e3
    with track.lines.open("a", encoding="ascii") as lines:
        for time_s, state in zip(rows["t_s"].tolist(), states_km.tolist(), strict=True):
            if time_s >= track.stop_s + _LEAST_GAP_S:
                lines.write(_LINE.format(_stamp(epoch, time_s), *state))
                track.stop_s, track.states = time_s, track.states + 1


def _finish(run: Run, satellite: int, track: _Track, folder: Path) -> Path:
    epoch, degree = run.manifest.epoch, min(_DEGREE, track.states - 1)
    head = _HEAD.format(
        software=_plain(run.manifest.software),
        scenario=_plain(run.manifest.name),
        now=_stamp(datetime.now(UTC), 0.0),
        name=_plain(run.names.get(satellite, "")) or satellite,
        satellite=satellite,
        epoch=_stamp(epoch, 0.0),
        start=_stamp(epoch, track.start_s),
        stop=_stamp(epoch, track.stop_s),
        interpolation=f"INTERPOLATION = LAGRANGE\nINTERPOLATION_DEGREE = {degree}\n" if degree else "",
    )
    draft = track.lines.with_suffix(SUFFIX)
    with draft.open("w", encoding="ascii") as whole, track.lines.open(encoding="ascii") as lines:
        whole.write(head)
        shutil.copyfileobj(lines, whole)
    track.lines.unlink()
    return draft.replace(folder / draft.name)


def _stamp(epoch: datetime, time_s: float) -> str:
    return f"{epoch.astimezone(UTC) + timedelta(seconds=time_s):%Y-%m-%dT%H:%M:%S.%f}"


def _plain(text: str) -> str:
    """The standard allows only printable ASCII, in lines of at most 254 characters."""
    return re.sub(r"[^ -~]", "?", text)[:80].strip()
