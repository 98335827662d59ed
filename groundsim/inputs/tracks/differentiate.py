"""Velocities from positions, by polynomials fitted around each sample."""

import numpy as np
from numpy.polynomial import chebyshev

from groundsim.physics.jit import Array

LONGEST_STEP_S = 300.0
_DEGREE = 8
_REACH_S = 400.0  # a longer fit averages more noise, but no longer follows the gravity field
_BLOCK_S = 50.0  # samples this close share one fit
_MOST_GAIN = 5.0  # a fit magnifies noise at its ends; beyond this times the usual, there is no velocity
_LEAST_OUTLIER_M = 30.0


def velocities(times_s: Array, positions: Array) -> Array:
    """NaN where too few samples are near."""
    found, gains = np.full_like(positions, np.nan), np.full(len(times_s), np.inf)
    reach_s = max(_REACH_S, 4.2 * float(np.median(np.diff(times_s))))
    start = 0
    while start < len(times_s):
        stop = int(np.searchsorted(times_s, times_s[start] + _BLOCK_S))
        # At the end of a stretch, the fit reaches further the other way.
        for reach in (reach_s, 2 * reach_s):
            low, high = np.searchsorted(times_s, [times_s[start] - reach, times_s[stop - 1] + reach])
            if high - low > _DEGREE and times_s[high - 1] - times_s[low] > 1.5 * reach_s:
                break
        if high - low > _DEGREE:
            block = slice(start, stop)
            found[block], gains[block] = _fit(times_s[low:high], positions[low:high], times_s[block])
        start = stop
    found[gains > _MOST_GAIN * np.median(gains)] = np.nan
    return found


def _fit(times_s: Array, positions: Array, wanted_s: Array) -> tuple[Array, Array]:
    """The velocities at `wanted_s`, and their noise for a metre of noise in the positions."""
    middle_s, half_s = (times_s[-1] + times_s[0]) / 2, (times_s[-1] - times_s[0]) / 2
    basis = chebyshev.chebvander((times_s - middle_s) / half_s, _DEGREE)
    while True:
        solver = np.linalg.pinv(basis)
        spare = len(basis) - _DEGREE - 1
        left = ((positions - basis @ (solver @ positions)) ** 2).sum(axis=1)
        freedom = np.maximum(1 - (basis * solver.T).sum(axis=1), 1e-9)
        worst = int(np.argmax(left / freedom))
        blame = left[worst] / freedom[worst]  # what leaving it out takes from the sum of squares
        noise = (left.sum() - blame) / max(spare - 1, 1)
        if spare < 3 or blame < max(25 * noise, _LEAST_OUTLIER_M**2 * freedom[worst]):
            break
        basis, positions = np.delete(basis, worst, axis=0), np.delete(positions, worst, axis=0)
    slopes = chebyshev.chebval((wanted_s - middle_s) / half_s, chebyshev.chebder(np.eye(_DEGREE + 1)))
    weights = slopes.T @ solver / half_s
    return weights @ positions, np.linalg.norm(weights, axis=1)
