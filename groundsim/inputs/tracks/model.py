"""What a reader finds in a file, and the track that is made of it."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from groundsim.inputs.reading.text import LineError, shown
from groundsim.physics.jit import Array

NO_VELOCITY = (np.nan, np.nan, np.nan)
LENGTHS_M = {"m": 1.0, "km": 1e3, "dm": 0.1, "cm": 0.01, "mm": 1e-3, "ft": 0.3048}
SPEEDS_M_S = {f"{name}/s": size for name, size in LENGTHS_M.items()}


class Reading(NamedTuple):
    """What the user says of a file. It overrides what the file says of itself."""

    object: str | None = None
    frame: str | None = None
    time_scale: str | None = None
    position_unit: str | None = None
    velocity_unit: str | None = None
    # The rest is for tables.
    time: str | None = None
    since: str | None = None
    position: str | None = None
    velocity: str | None = None
    object_column: str | None = None


@dataclass
class Segment:
    """Rows of one object in one frame, in the file's order and units. NaN marks a missing value."""

    name: str
    frame: str
    scale: str
    position_unit: str
    velocity_unit: str
    frame_gps_s: float | None = None  # the date of a frame that is frozen
    rows: list[tuple[float, ...]] = field(default_factory=list)  # GPS time, position, velocity


@dataclass(frozen=True)
class Track:
    """One satellite's states, in order of time."""

    name: str
    gps_s: Array  # since 1980-01-06
    states: Array  # Earth-fixed position and velocity, m and m/s
    differentiated: bool = False  # the velocities come from the positions
    notes: tuple[str, ...] = ()

    @property
    def step_s(self) -> float:
        return float(np.median(np.diff(self.gps_s)))


def choose(names: Collection[str], wanted: str | None) -> str:
    """Which of a file's objects to read."""
    listed = ", ".join(shown(name) for name in list(names)[:12]) + (", ..." if len(names) > 12 else "")
    if not names:
        raise LineError(0, "holds no states")
    if wanted is None:
        if len(names) > 1:
            raise LineError(0, f"holds {len(names)} objects ({listed}); choose one with --object")
        return next(iter(names))
    for name in sorted(names, key=lambda name: name != wanted):
        if name.casefold() == wanted.strip().casefold():
            return name
    raise LineError(0, f"--object {shown(wanted)} is not in it; it holds {listed}")
