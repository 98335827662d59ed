"""Finds the logs that a path stands for."""

import re
from pathlib import Path

from interfaces.errors import InputError
from interfaces.log import SUFFIX

_NAME = re.compile(r"(.*?)(\d*)(?:\.(\d{6,}))?")


def find_logs(path: Path) -> list[Path]:
    """A file itself, or the logs of a run, satellite or log folder: by satellite, oldest first."""
    if path.is_file():
        return [path]
    if not path.is_dir():
        raise InputError(f"{path}: no such file or folder")
    for pattern in ("*", "logs/*", "sat-*/logs/*"):
        if found := list(path.glob(pattern + SUFFIX)):
            return sorted(found, key=_order)
    raise InputError(f"{path}: no {SUFFIX} files here or in logs/")


def _order(path: Path) -> tuple[str, int, float]:
    match = _NAME.fullmatch(path.stem)
    prefix, satellite, rotation = match.groups() if match else (path.stem, "", "")
    return prefix, int(satellite or 0), float(rotation or "inf")
