"""Measures the passes between all objects of all planes, from their true states as those come in."""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from groundsim.physics import approaches
from groundsim.physics.approaches import COLUMNS, DISTANCE, FIRST, HEIGHT, SECOND, WHEN, WINDOW, WINDOW_S
from groundsim.physics.fleet import Fleet
from groundsim.physics.flight import FALLEN_RADIUS_M
from groundsim.physics.jit import Array
from groundsim.physics.paths import ID, KNOT_COLUMNS, STATE, THRUST, TIME, Paths, fit, in_order

LISTED = 10  # pairs, and as many again of the unsafe
_PARTED = 2.0  # separations; a pass lasts until then, so that a pair that hovers at the limit makes one
_MOST_FOUND = 200_000  # approaches at once, where the windows can be split


@dataclass
class Pass:
    time_s: float
    satellites: list[int]
    distance_km: float
    height_km: float  # the least difference while within the separation, or else that at the closest
    safe: bool


class Passes(NamedTuple):
    close: int  # within the separation
    unsafe: int
    closest: list[Pass]  # by distance


def knots_of(fleet: Fleet, satellites: list[int]) -> Array:
    knots = np.empty((len(fleet.ids), KNOT_COLUMNS))
    knots[:, TIME], knots[:, ID] = fleet.time_s, fleet.ids
    knots[:, STATE:THRUST], knots[:, THRUST:] = fleet.states, fleet.applied
    return knots if len(satellites) == len(knots) else knots[[fleet.row(one) for one in satellites]]


class PassMeter:
    """The result does not depend on how the knots are batched, if each object's come in order."""

    def __init__(self, separation_m: float, clearance_m: float, zonal_degree: int) -> None:
        self._separation_m, self._clearance_m, self._zonal_degree = separation_m, clearance_m, zonal_degree
        self._knots = [np.empty((0, KNOT_COLUMNS))]
        self._heads = np.full(approaches.CELLS**3, -1, np.int32)
        self._found = np.empty((_MOST_FOUND, COLUMNS))
        self._begin(0.0)

    def _begin(self, now: float) -> None:
        self._start_s, self._windows = now, 0
        self._closest = np.full((LISTED, COLUMNS), inf)
        self._open = self._close = self._unsafe = np.empty((0, COLUMNS))
        self._close_count = self._unsafe_count = 0

    def add(self, knots: Array) -> None:
        flying = (knots[:, STATE : STATE + 3] ** 2).sum(axis=1) >= FALLEN_RADIUS_M**2
        self._knots.append(knots[flying])

    def advance(self, time_s: float) -> None:
        """Every object that has not gone must have a knot at this time or later."""
        self._measure(self._edges_s(time_s))

    def finish(self, now: float) -> Passes:
        """End the stage, and begin the next. A pass that is under way counts in both."""
        edges_s = self._edges_s(now)
        self._measure(np.append(edges_s, now) if now > edges_s[-1] else edges_s)
        self._count(self._open)
        apart = self._closest[self._closest[:, DISTANCE] >= self._separation_m]
        rows = _best(np.concatenate([self._close, apart[apart[:, DISTANCE] < inf]]))
        rows = np.unique(np.concatenate([rows, self._unsafe]), axis=0)
        listed = [
            Pass(row[WHEN], [int(row[FIRST]), int(row[SECOND])], row[DISTANCE] / 1e3, row[HEIGHT] / 1e3, safe)
            for row, safe in zip(rows.tolist(), (~self._is_unsafe(rows)).tolist(), strict=True)
        ]
        passes = Passes(self._close_count, self._unsafe_count, sorted(listed, key=lambda p: p.distance_km))
        self._begin(now)
        return passes

    def _edges_s(self, until_s: float) -> Array:
        last = max(int((until_s - self._start_s) // WINDOW_S), self._windows)
        return self._start_s + WINDOW_S * np.arange(self._windows, last + 1, dtype=np.float64)

    def _measure(self, edges_s: Array) -> None:
        if len(edges_s) < 2:
            return
        knots = in_order(np.concatenate(self._knots))
        same, times = np.diff(knots[:, ID]) == 0, knots[:, TIME]
        needed = np.append(True, ~same | (times[:-1] <= edges_s[-1]))[: len(knots)]
        self._search(fit(knots[needed], self._zonal_degree), edges_s)
        self._windows += len(edges_s) - 1
        self._knots = [knots[(times >= edges_s[-1]) | np.append(same & (times[1:] > edges_s[-1]), False)]]

    def _search(self, paths: Paths, edges_s: Array) -> None:
        closest, limits = self._closest.copy(), (self._separation_m, _PARTED * self._separation_m)
        count = approaches.search(*paths, edges_s, *limits, closest, self._heads, self._found)
        if count <= len(self._found):
            self._closest = closest
            self._join(self._found[:count], edges_s[-2])
        elif middle := (len(edges_s) - 1) // 2:
            self._search(paths, edges_s[: middle + 1])
            self._search(paths, edges_s[middle:])
        else:
            self._found = np.empty((2 * count, COLUMNS))
            self._search(paths, edges_s)

    def _join(self, found: Array, last_window_s: float) -> None:
        """A pair's approaches in successive windows are one pass."""
        rows = np.concatenate([self._open, found])
        if not len(rows):
            return
        rows = rows[np.lexsort((rows[:, WINDOW], rows[:, SECOND], rows[:, FIRST]))]
        step = np.diff(rows[:, :WHEN], axis=0)
        new = np.append(
            True, (step[:, FIRST] != 0) | (step[:, SECOND] != 0) | (step[:, WINDOW] > 1.5 * WINDOW_S)
        )
        starts = np.flatnonzero(new)
        passes = rows[np.lexsort((rows[:, DISTANCE], np.cumsum(new)))[starts]]
        heights = np.where(rows[:, DISTANCE] < self._separation_m, rows[:, HEIGHT], inf)
        passes[:, HEIGHT] = np.minimum.reduceat(heights, starts)
        passes[:, WINDOW] = np.maximum.reduceat(rows[:, WINDOW], starts)
        self._open = passes[passes[:, WINDOW] == last_window_s]
        self._count(passes[passes[:, WINDOW] != last_window_s])

    def _count(self, passes: Array) -> None:
        close, unsafe = passes[passes[:, DISTANCE] < self._separation_m], passes[self._is_unsafe(passes)]
        self._close_count += len(close)
        self._unsafe_count += len(unsafe)
        self._close = _best(np.concatenate([self._close, close]))
        self._unsafe = _best(np.concatenate([self._unsafe, unsafe]))

    def _is_unsafe(self, passes: Array) -> NDArray[np.bool_]:
        return (passes[:, DISTANCE] < self._separation_m) & (passes[:, HEIGHT] < self._clearance_m)


def _best(passes: Array) -> Array:
    """The closest pass of each of the closest pairs."""
    passes = passes[np.lexsort(passes[:, [SECOND, FIRST, WHEN, DISTANCE]].T)]
    _, firsts = np.unique(passes[:, [FIRST, SECOND]], axis=0, return_index=True)
    return passes[np.sort(firsts)[:LISTED]]
