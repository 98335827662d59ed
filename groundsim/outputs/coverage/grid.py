"""Compiled kernels that paint footprints on the turning Earth and time the outages.

A step's picture is one bit for each place: a row of words for each latitude, then rows for the named sites.
"""

import math

import numpy as np
from numpy.typing import NDArray

from groundsim.outputs.history import Indices
from groundsim.physics.jit import Array, kernel
from groundsim.run import runfolder

CELL_DEG = runfolder.CELL_DEG
ROWS, COLUMNS = 180 // CELL_DEG, 360 // CELL_DEG
BITS = 60
WORDS = COLUMNS // BITS
LATITUDES_DEG = (np.arange(ROWS) + 0.5) * CELL_DEG - 90
LONGITUDES_DEG = (np.arange(COLUMNS) + 0.5) * CELL_DEG - 180
AREAS = np.cos(np.radians(LATITUDES_DEG)) / np.cos(np.radians(LATITUDES_DEG)).sum()  # of each row

# Columns of an arc: a satellite on a circle, from its direction OUT at START toward the direction AHEAD.
START, RATE, HALF_WIDTH, OUT, AHEAD = 0, 1, 2, 3, 6

Pictures = NDArray[np.int64]  # step, row, word

_CELL_RAD = math.radians(CELL_DEG)
_SINES, _COSINES = np.sin(np.radians(LATITUDES_DEG)), np.cos(np.radians(LATITUDES_DEG))


def rows_within(south_deg: float, north_deg: float) -> NDArray[np.bool_]:
    """Those that reach into this band."""
    return np.asarray(np.abs(LATITUDES_DEG - LATITUDES_DEG.clip(south_deg, north_deg)) < CELL_DEG / 2)


@kernel
def paint(
    pictures: Pictures, times: Array, turns: Array, arcs: Array, first: Indices, last: Indices, sites: Array
) -> None:
    """Set the bits under arcs[first:last] at each step, with Greenwich at the angle `turns` from x."""
    for step in range(len(times)):
        cos_turn, sin_turn = math.cos(turns[step]), math.sin(turns[step])
        for arc in range(first[step], last[step]):
            reach = arcs[arc, HALF_WIDTH]
            if reach <= 0:
                continue
            angle = arcs[arc, RATE] * (times[step] - arcs[arc, START])
            along, across = math.cos(angle), math.sin(angle)
            x = arcs[arc, OUT] * along + arcs[arc, AHEAD] * across
            y = arcs[arc, OUT + 1] * along + arcs[arc, AHEAD + 1] * across
            z = arcs[arc, OUT + 2] * along + arcs[arc, AHEAD + 2] * across
            x, y = x * cos_turn + y * sin_turn, y * cos_turn - x * sin_turn
            edge, level = math.cos(reach), math.sqrt(x * x + y * y) + 1e-300

            for site in range(len(sites)):
                if x * sites[site, 0] + y * sites[site, 1] + z * sites[site, 2] >= edge:
                    pictures[step, ROWS + site // COLUMNS, site % COLUMNS // BITS] |= 1 << site % BITS

            mid_row = (math.atan2(z, level) + math.pi / 2) / _CELL_RAD - 0.5
            mid_column = (math.atan2(y, x) + math.pi) / _CELL_RAD - 0.5 + COLUMNS
            south, north = math.ceil(mid_row - reach / _CELL_RAD), math.floor(mid_row + reach / _CELL_RAD)
            for row in range(max(south, 0), min(north + 1, ROWS)):
                cosine = (edge - z * _SINES[row]) / (level * _COSINES[row])
                spread = math.acos(min(max(cosine, -1.0), 1.0)) / _CELL_RAD
                column, stop = math.ceil(mid_column - spread), math.floor(mid_column + spread) + 1
                while column < stop:
                    word, bit = divmod(column, BITS)
                    count = min(BITS - bit, stop - column)
                    pictures[step, row, word % WORDS] |= ((1 << count) - 1) << bit
                    column += count


@kernel
def scan(
    pictures: Pictures, offset: int, before: Pictures, since: Indices, longest: Indices, dark: Indices
) -> Array:
    """Follow each place from picture to picture. All lengths are in steps, counted from `offset`.

    `before` is the last picture seen, `since` the step at which each outage began (-1 where covered), and
    `longest` and `dark` gather finished outages. Returns, for each step, the change in the share of area
    covered and the longest outage of the grid that ended there.
    """
    series = np.zeros((len(pictures), 2))
    for step in range(len(pictures)):
        for row in range(pictures.shape[1]):
            for word in range(WORDS):
                now = pictures[step, row, word]
                changed, before[row, word] = now ^ before[row, word], now
                while changed:
                    lowest = changed & -changed
                    changed ^= lowest
                    place = row * COLUMNS + word * BITS + math.frexp(float(lowest))[1] - 1
                    length = 0
                    if now & lowest:
                        length, since[place] = offset + step - since[place], -1
                        longest[place] = max(longest[place], length)
                        dark[place] += length
                    else:
                        since[place] = offset + step
                    if row < ROWS:
                        series[step, 0] += AREAS[row] / (COLUMNS if now & lowest else -COLUMNS)
                        series[step, 1] = max(series[step, 1], length)
    return series
