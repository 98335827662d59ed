"""Turns a lap's share of the plan into one or two runs at full thrust.

The plan spreads delta-v over arcs. Four moments of it matter: its total sets the drift, its mean time
the phase, and its mean cosine and sine of the argument the eccentricity or the plane. The runs keep the
total, and a search over their places finds the least harm to the other three.
"""

from math import cos, hypot, inf, sin
from typing import NamedTuple

from onboard.control.burns.lap import CELLS, GEOMETRY, Packed
from onboard.kernels import Array, inner, kernel

# Rows of the scratch table, with a column for each open cell: its number, the open cells that follow it
# without a break, and running sums of the three moments.
_CELL, _UNBROKEN, _TIME, _COSINE, _SINE = range(5)
SCRATCH = 5, CELLS + 1
_SPLITS = (0.5, 0.3, 0.7)


class Harm(NamedTuple):
    """What each miss costs. Amounts are in cells of thrust."""

    time: float  # for each cell by which a cell of thrust is moved
    phasor: float  # for each cell by which the cosine and sine miss, beyond `phasor_free`
    phasor_free: float
    burn: float  # for each burn
    least: float  # a shorter burn is lost
    on_share: float  # of a run, between the rests that it needs


Moments = tuple[float, float, float, float]
Prices = tuple[float, float, float, float, float, float]


@inner
def _run(table: Array, allowed: Array, first: int, length: float, before: float, harm: Prices) -> Moments:
    """The cost of one run, then its moments. `before` is the thrust that comes earlier in the lap."""
    whole = min(int(length), CELLS - 1 - first)
    last, part = first + whole, length - whole
    time = table[_TIME, last] - table[_TIME, first] + part * (table[_CELL, last] + part / 2)
    cosine = (
        table[_COSINE, last]
        - table[_COSINE, first]
        + part * (table[_COSINE, last + 1] - table[_COSINE, last])
    )
    sine = table[_SINE, last] - table[_SINE, first] + part * (table[_SINE, last + 1] - table[_SINE, last])
    head, cost = min(length, table[_UNBROKEN, first]), 0.0
    for piece in (head, length - head):
        if piece > 0:
            cost += harm[3] + (piece if piece < harm[4] else 0.0)
    cost += max((before + length) * harm[5] - allowed[int(table[_CELL, last])], 0.0)
    return cost, time, cosine, sine


@inner
def _miss(wanted: Moments, one: Moments, other: Moments, harm: Prices) -> float:
    phasor = hypot(one[2] + other[2] - wanted[2], one[3] + other[3] - wanted[3])
    phasor = max(phasor - harm[2], 0.0) + 0.05 * phasor
    return one[0] + other[0] + harm[0] * abs(one[1] + other[1] - wanted[1]) + harm[1] * phasor


@kernel(f"UniTuple(f8, 4)({GEOMETRY}, f8[::1], f8[::1], UniTuple(f8, 4), UniTuple(f8, 6), f8[:, ::1])")
def place_runs(
    geometry: Packed, cells: Array, allowed: Array, wanted: Moments, harm: Prices, table: Array
) -> tuple[float, float, float, float]:
    """Start and length of two runs, counted in open cells. The second may be empty.

    `wanted` is the length in all and its three moments. The duty limit leaves `allowed` by each cell's end.
    """
    table[:] = 0.0
    count = 0
    for cell in range(CELLS):
        if cells[cell]:
            argument = geometry[1] + geometry[2] * geometry[0] * (cell + 0.5) / CELLS
            table[_CELL, count] = table[_CELL, count + 1] = cell
            table[_TIME, count + 1] = table[_TIME, count] + cell + 0.5
            table[_COSINE, count + 1] = table[_COSINE, count] + cos(argument)
            table[_SINE, count + 1] = table[_SINE, count] + sin(argument)
            count += 1
    for index in range(count - 1, -1, -1):
        joined = table[_CELL, index + 1] == table[_CELL, index] + 1
        table[_UNBROKEN, index] = 1 + (table[_UNBROKEN, index + 1] if joined else 0.0)

    length, nothing = min(wanted[0], count), (0.0, 0.0, 0.0, 0.0)
    least, best = inf, nothing
    for first in range(int(count - length) + 1 if count else 0):
        cost = _miss(wanted, _run(table, allowed, first, length, 0.0, harm), nothing, harm)
        if cost < least:
            least, best = cost, (float(first), length, 0.0, 0.0)
    for split in _SPLITS:
        early, late = split * length, (1 - split) * length
        for first in range(0, int(count - length), 2):
            one = _run(table, allowed, first, early, 0.0, harm)
            for second in range(first + int(early) + 2, int(count - late) + 1):
                cost = _miss(wanted, one, _run(table, allowed, second, late, early, harm), harm)
                if cost < least:
                    least, best = cost, (float(first), early, float(second), late)
    return best
