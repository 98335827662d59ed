"""The pull of a field of spherical harmonics at many points at once, by Cunningham's recursion."""

import math
from functools import cache

import numpy as np

from groundsim.physics.geopotential import beyond_zonals
from groundsim.physics.jit import Array, kernel
from interfaces.earth import MU_M3_S2, RADIUS_M

_LANES = 24  # points in one pass; a fixed count lets the loops over them vectorise
# Rows of the scratch table. A solid harmonic has a cosine and a sine part, and the sums are x, y, z, energy.
_X, _Y, _Z, _SQUARE, _SECTORAL, _LAST, _BEFORE, _SUMS, _ROWS = 0, 1, 2, 3, 4, 6, 8, 10, 14


def _log_norm(n: int, m: int) -> float:
    return (math.log((2 if m else 1) * (2 * n + 1)) + math.lgamma(n - m + 1) - math.lgamma(n + m + 1)) / 2


@cache
def field_table(degree: int, zonal_degree: int) -> Array:
    """By order and degree: two factors of the recursion, then each sum's share of the cosine and sine part.

    The gradient of a harmonic is a sum of three of the next degree, so the table goes one degree further.
    """
    shares = np.zeros((degree + 2, degree + 2, 4), np.complex128)
    for (n, m), size in np.ndenumerate(beyond_zonals(degree, zonal_degree)):
        if m > n:
            continue
        shares[m, n, 3] = -MU_M3_S2 / RADIUS_M * size
        side = 0.5 if m else 1.0
        across = (n - m + 2) * (n - m + 1) / 2
        gradient = {m + 1: (-side, -1j * side, 0), m: (0, 0, m - n - 1), m - 1: (across, -1j * across, 0)}
        for order, factors in gradient.items():
            if order >= 0:
                scale = MU_M3_S2 / RADIUS_M**2 * math.exp(_log_norm(n, m) - _log_norm(n + 1, order))
                shares[order, n + 1, :3] += scale * size * np.array(factors)
    table = np.concatenate([np.zeros((degree + 2, degree + 2, 2)), shares.view(np.float64)], axis=2)
    for m in range(degree + 2):
        table[m, m, 0] = math.sqrt((2 * m + 3) / (m + 1) / (2 if m else 1))  # on to the next sectoral
        for n in range(m + 1, degree + 2):
            table[m, n, 0] = math.sqrt((4 * n * n - 1) / (n * n - m * m))
            table[m, n, 1] = math.sqrt((2 * n + 1) * ((n - 1) ** 2 - m * m) / ((2 * n - 3) * (n * n - m * m)))
    return table


@kernel
def field_at(table: Array, positions: Array, cosines: Array, sines: Array, out: Array) -> None:
    """Fill `out` (4, n) with inertial acceleration and potential energy, given Greenwich's angle at each."""
    count = positions.shape[1]
    work = np.empty((_ROWS, _LANES))
    for first in range(0, count, _LANES):
        for lane in range(_LANES):
            i = min(first + lane, count - 1)
            x, y, z = positions[0, i], positions[1, i], positions[2, i]
            scale = RADIUS_M / (x * x + y * y + z * z)
            work[_X, lane] = scale * (cosines[i] * x + sines[i] * y)
            work[_Y, lane] = scale * (cosines[i] * y - sines[i] * x)
            work[_Z, lane], work[_SQUARE, lane] = scale * z, scale * RADIUS_M
            work[_SECTORAL, lane], work[_SECTORAL + 1, lane] = math.sqrt(scale * RADIUS_M), 0.0
            for row in range(_SUMS, _ROWS):
                work[row, lane] = 0.0
        for m in range(len(table)):
            for n in range(m, len(table)):
                one, two = table[m, n, 0], table[m, n, 1]
                if n == m:
                    for lane in range(_LANES):
                        cosine, sine = work[_SECTORAL, lane], work[_SECTORAL + 1, lane]
                        work[_LAST, lane], work[_LAST + 1, lane] = cosine, sine
                        work[_BEFORE, lane] = work[_BEFORE + 1, lane] = 0.0
                        work[_SECTORAL, lane] = one * (work[_X, lane] * cosine - work[_Y, lane] * sine)
                        work[_SECTORAL + 1, lane] = one * (work[_X, lane] * sine + work[_Y, lane] * cosine)
                else:
                    for part in range(2):
                        for lane in range(_LANES):
                            last, before = work[_LAST + part, lane], work[_BEFORE + part, lane]
                            work[_BEFORE + part, lane] = last
                            work[_LAST + part, lane] = (
                                one * work[_Z, lane] * last - two * work[_SQUARE, lane] * before
                            )
                for row in range(4):
                    one, two = table[m, n, 2 + 2 * row], table[m, n, 3 + 2 * row]
                    for lane in range(_LANES):
                        work[_SUMS + row, lane] += one * work[_LAST, lane] + two * work[_LAST + 1, lane]
        for lane in range(min(_LANES, count - first)):
            i, x, y = first + lane, work[_SUMS, lane], work[_SUMS + 1, lane]
            out[0, i], out[1, i] = cosines[i] * x - sines[i] * y, cosines[i] * y + sines[i] * x
            out[2, i], out[3, i] = work[_SUMS + 2, lane], work[_SUMS + 3, lane]
