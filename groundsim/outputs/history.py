"""Picks samples out of a plane's history without reading the rest of it."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from groundsim.physics.jit import Array
from groundsim.run import runfolder
from interfaces.earth import RADIUS_M
from interfaces.errors import InputError

Rows = NDArray[np.void]
Indices = NDArray[np.int64]

_BLOCK_ROWS = 200_000
_MOST_ROWS = 1000  # in one sample; no ring is as large


class Samples(NamedTuple):
    """The plane at each of some times: `rows[first[i] : last[i]]`."""

    rows: Rows
    first: Indices
    last: Indices

    def at(self, index: int) -> Rows:
        return self.rows[self.first[index] : self.last[index]]


class History:
    def __init__(self, folder: Path, plane: int, period_s: float) -> None:
        self._path, self._period_s = runfolder.history_path(folder, plane), period_s
        self._rows = np.asarray(runfolder.read_history(folder, plane))
        self._off_path = runfolder.off_path(folder, plane)
        self.end_s = float(self._checked(np.array([len(self._rows) - 1]))["t_s"][0])

    def samples(self, times_s: Array, as_flown: bool = False) -> Samples:
        """The latest sample at each of these rising times. Before time 0 that is the very first sample.

        Unless `as_flown`, it is the formation: a payload that is off for a slew or a burn counts as on.
        """
        numbers = self._rows["sample"][np.maximum(self._count_up_to("t_s", times_s) - 1, 0)].astype(np.int64)
        wanted, which = np.unique(numbers, return_inverse=True)
        starts = self._count_up_to("sample", wanted - 1)
        sizes = self._count_up_to("sample", wanted) - starts
        if sizes.min() < 1 or sizes.max() > _MOST_ROWS:
            raise InputError(f"{self._path}: is damaged: its samples are out of order")
        ends = np.cumsum(sizes)
        indices = np.repeat(starts - ends + sizes, sizes) + np.arange(ends[-1])
        rows = self._checked(indices)
        if not as_flown and len(off := runfolder.read_rows(self._off_path, runfolder.OFF_ROW)):
            if not ((off["intensity"] >= 0) & (off["intensity"] < 1e7)).all():
                raise InputError(f"{self._off_path}: is damaged")
            _, here, there = np.intersect1d(indices, off["row"], return_indices=True)
            rows["intensity"][here] = off["intensity"][there]
        first = (ends - sizes)[which]
        emptied = times_s > self.end_s + 2 * self._period_s  # every satellite has re-entered
        return Samples(rows, first, np.where(emptied, first, ends[which]))

    def blocks(self) -> Iterator[Rows]:
        """Every row, in order."""
        for start in range(0, len(self._rows), _BLOCK_ROWS):
            yield self._checked(np.arange(start, min(start + _BLOCK_ROWS, len(self._rows))))

    def _count_up_to(self, field: str, limits: Array | Indices) -> Indices:
        """A binary search. numpy's own would copy the whole column, as the rows are packed."""
        column = self._rows[field]
        counts = np.zeros(len(limits), np.int64)
        for bit in reversed(range(len(column).bit_length())):
            trial = np.minimum(counts + (1 << bit), len(column))
            counts = np.where(column[trial - 1] <= limits, trial, counts)
        return counts

    def _checked(self, indices: Indices) -> Rows:
        rows = self._rows[indices]
        with np.errstate(all="ignore"):
            radius, speed = (np.linalg.norm(part, axis=1) for part in np.hsplit(rows["state"], 2))
            sound = (radius > RADIUS_M / 2) & (radius < 1e12) & (speed > 0) & (speed < 1e8)
            sound &= (np.diff(rows["t_s"], prepend=0.0) >= 0) & (rows["mode"] < len(runfolder.MODES))
        limits = {"t_s": 1e11, "phase_rad": 7, "half_width_rad": 2, "intensity": 1e7, "delta_v_m_s": 1e12}
        for field, limit in limits.items():
            sound &= (rows[field] >= 0) & (rows[field] < limit)
        if not sound.all():
            raise InputError(f"{self._path}: is damaged at row {indices[sound.argmin()] + 1}")
        return rows


def ring_of(rows: Rows) -> tuple[Array, Array, Array]:
    """Phases, half-widths and intensities, as the coverage kernels take them."""
    return rows["phase_rad"].copy(), rows["half_width_rad"].copy(), rows["intensity"].copy()
