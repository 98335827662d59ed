"""The files of a run folder, and how to read them back."""

import fcntl
import json
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from groundsim.run.draft import drafting
from interfaces.errors import InputError
from interfaces.step import Mode

FORMAT = 1
SUMMARY = "summary.json"  # the stages' figures
MANIFEST = "run.json"  # what was flown, and what happened when
TRACE = "trace.csv"
HISTORY = "history"  # a file of HISTORY_ROW records for each plane, and one each of BURN_ROW and OFF_ROW
TIMING = "timing.json"  # latencies of a real-time run
REPORT = "report.html"
PLOT = "cost.png"
GROUND = "ground.json"  # coverage of the turning Earth
SHADOW = "shadow.json"  # the curves of a shadow flight
_OURS = (
    SHADOW,
    SUMMARY,
    TIMING,
    MANIFEST,
    TRACE,
    HISTORY,
    REPORT,
    PLOT,
    GROUND,
    "logs",
    "satellites",
    "ground",
    "oem",
)
_REPLACED = ".replaced"  # holds the earlier run until the new one is under way

CELL_DEG = 2  # of the map of demand in run.json, and of the report's maps
MODES: tuple[str, ...] = (*get_args(Mode), "off")
# One row for each satellite at each control step, and again around events. Rows of one sample share its
# number. All but the mode and the target is truth.
HISTORY_ROW = np.dtype(
    [
        ("sample", "<u4"),
        ("t_s", "<f8"),
        ("satellite", "<i4"),
        ("mode", "u1"),
        ("state", "<f8", 6),  # inertial, m and m/s
        ("phase_rad", "<f8"),
        ("target_rad", "<f4"),  # NaN while it is off
        ("half_width_rad", "<f8"),
        ("intensity", "<f8"),
        ("thrust_m_s2", "<f4", 3),  # radial, transverse, normal
        ("delta_v_m_s", "<f4"),  # since it was launched
        ("propellant_kg", "<f4"),  # NaN without a tank
    ]
)
# One row for each burn, in the order of their ends.
BURN_ROW = np.dtype([("satellite", "<i4"), ("start_s", "<f8"), ("end_s", "<f8"), ("impulse_m_s", "<f4", 3)])
# One for each row of the history whose intensity is 0 only for a slew or a burn: its number, from 0, and
# the intensity of its payload when that is on.
OFF_ROW = np.dtype([("row", "<i8"), ("intensity", "<f8")])


class Happening(NamedTuple):
    time_s: float
    satellite: int  # 0 for the whole fleet
    source: str  # "world" for what the scenario did, "onboard" for what a satellite reported
    kind: str
    text: str


def history_path(folder: Path, plane: int) -> Path:
    return folder / HISTORY / f"plane-{plane}.bin"


def burns_path(folder: Path, plane: int) -> Path:
    """Release 1.0.0 wrote none."""
    return history_path(folder, plane).with_suffix(".burns")


def off_path(folder: Path, plane: int) -> Path:
    """There is none unless a payload was off."""
    return history_path(folder, plane).with_suffix(".off")


def holds(folder: Path, path: Path) -> bool:
    """Whether `path` is among the files that a new run in `folder` replaces."""
    return any(path.resolve().is_relative_to(folder.resolve() / name) for name in _OURS)


def prepare(folder: Path, overwrite: bool, subfolder: str = HISTORY) -> None:
    """Make the folder ready for a new run. Only a run's own files are ever removed, and only when asked."""
    with claim(folder, overwrite, subfolder) as commit:
        commit()


@contextmanager
def claim(folder: Path, overwrite: bool, subfolder: str = HISTORY) -> Iterator[Callable[[], None]]:
    """Prepare the folder, and keep other runs out of it.

    If the block ends before it has called the function given, the folder is put back as it was.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file, not a folder")
    made = [path for path in (folder, *folder.parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    aside = folder / _REPLACED
    with _locked(folder), ExitStack() as undo:
        if aside.is_dir():  # the last run was killed before it had flown
            _put_back(folder)
        earlier = [path for name in _OURS if (path := folder / name).exists()]
        held = [path for path in earlier if not path.is_dir() or any(path.iterdir())]
        if held and not overwrite:
            raise InputError(
                f"{folder}: holds an earlier run ({held[0].name}); choose another or add --overwrite"
            )
        aside.mkdir()
        for path in earlier:
            path.rename(aside / path.name)
        (aside / _REPLACED).touch()  # from here on, whatever else is in the folder is of the new run
        for path in reversed(made):
            undo.callback(_remove_if_empty, path)
        undo.callback(_put_back, folder)
        (folder / subfolder).mkdir()

        def commit() -> None:
            undo.pop_all()
            if aside.is_dir():
                _remove(aside.rename(folder / subfolder / _REPLACED))

        yield commit


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{folder}: another run is writing there; choose another folder") from None
        except OSError:
            pass  # some network file systems have no locks
        yield
    finally:
        os.close(descriptor)


def _put_back(folder: Path) -> None:
    aside = folder / _REPLACED
    if (aside / _REPLACED).exists():
        for name in _OURS:
            _remove(folder / name)
        (aside / _REPLACED).unlink()
    for path in list(aside.iterdir()):
        path.rename(folder / path.name)
    aside.rmdir()


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def write_json(path: Path, content: dict[str, Any]) -> None:
    with drafting(path) as draft:
        draft.write_text(json.dumps({"format": FORMAT, **content}, indent=1, allow_nan=False) + "\n", "utf-8")


def read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; is {path.parent} a run folder?") from None
    except ValueError as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(f"{path}: not of format {FORMAT}, which is the one this version reads")
    return content


def read_history(folder: Path, plane: int) -> NDArray[np.void]:
    """A plane's rows, mapped rather than loaded. A row cut off at the end is left out."""
    path = history_path(folder, plane)
    rows = path.stat().st_size // HISTORY_ROW.itemsize if path.is_file() else 0
    if not rows:
        raise InputError(f"{path}: is missing or empty")
    return np.memmap(path, HISTORY_ROW, "r", shape=rows)


def read_rows(path: Path, row: np.dtype[np.void]) -> NDArray[np.void]:
    """Those of a file beside a history; none if it is absent. A row cut off at the end is left out."""
    return np.fromfile(path, row, path.stat().st_size // row.itemsize) if path.is_file() else np.empty(0, row)
