"""Projected Newton descent on the ring's cost, in time linear in the number of satellites."""

from math import sqrt, tau

import numpy as np
from numpy.typing import NDArray

from onboard.kernels import Array, inner, kernel
from onboard.planning.coverage import accumulate

# Rows of the problem table, which has a column for each satellite.
START, LOWER, UPPER, HALF_WIDTH, SLOPE, GOAL, TARGET = range(7)
_GRADIENT, _STEP, _TRIAL, _FREE = range(7, 11)
ROWS = 11

MAX_ITERATIONS = 2000
_CONVERGED_RAD = 1e-7
_LONGEST_STEP_RAD = 0.5


@inner
def _evaluate(
    table: Array, count: int, phase: Array, spring: tuple[float, float, float], bands: Array
) -> tuple[float, int]:
    """The coverage cost, plus a one-sided spring between neighbours and a faint pull to the start."""
    least_gap, stiffness, pull = spring
    gradient = table[_GRADIENT, :count]
    cost, reach = accumulate(phase, table[HALF_WIDTH, :count], table[SLOPE, :count], gradient, bands)
    for i in range(count):
        moved = phase[i] - table[START, i]
        cost += 0.5 * pull * moved * moved
        gradient[i] += pull * moved
        j = i + 1 if i + 1 < count else 0
        squeeze = least_gap - (phase[j] - phase[i] + (tau if j == 0 else 0.0))
        if count > 1 and squeeze > 0:
            cost += 0.5 * stiffness * squeeze * squeeze
            gradient[i] += stiffness * squeeze
            gradient[j] -= stiffness * squeeze
            bands[1, i] += stiffness
    return cost, max(reach, min(1, count - 1))


@inner
def _factor(
    bands: Array, reach: int, free: Array, damping: float, matrix: Array, first: NDArray[np.int64]
) -> bool:
    """LDL' factors of the cyclic band Hessian; only the last rows fill in. False if it is indefinite."""
    count = len(free)
    for i in range(count):
        first[i] = 0 if i >= count - reach else max(i - reach, 0)
        for j in range(first[i], i):
            matrix[i, j] = 0.0
        matrix[i, i] = damping
    for ahead in range(1, reach + 1):
        for i in range(count):
            j = i + ahead if i + ahead < count else i + ahead - count
            matrix[i, i] += bands[ahead, i]
            matrix[j, j] += bands[ahead, i]
            matrix[max(i, j), min(i, j)] -= bands[ahead, i] * free[i] * free[j]
    for i in range(count):
        for j in range(first[i], i):
            for k in range(max(first[i], first[j]), j):
                matrix[i, j] -= matrix[i, k] * matrix[j, k]
        pivot = matrix[i, i] if free[i] else 1.0
        for j in range(first[i], i):
            scaled = matrix[i, j] * matrix[j, j]
            pivot -= matrix[i, j] * scaled
            matrix[i, j] = scaled
        if not pivot > 0:
            return False
        matrix[i, i] = 1 / pivot
    return True


@inner
def _substitute(matrix: Array, first: NDArray[np.int64], vector: Array) -> None:
    for i in range(len(vector)):
        for j in range(first[i], i):
            vector[i] -= matrix[i, j] * vector[j]
    for i in range(len(vector)):
        vector[i] *= matrix[i, i]
    for i in range(len(vector) - 1, 0, -1):
        for j in range(first[i], i):
            vector[j] -= matrix[i, j] * vector[i]


@inner
def _direction(
    table: Array,
    count: int,
    bands: Array,
    reach: int,
    damping: float,
    matrix: Array,
    first: NDArray[np.int64],
) -> tuple[float, float]:
    """Newton step for the satellites not held by a limit. Returns its length and the damping it needed."""
    phase, gradient = table[TARGET, :count], table[_GRADIENT, :count]
    step, free = table[_STEP, :count], table[_FREE, :count]
    for i in range(count):
        held = phase[i] <= table[LOWER, i] if gradient[i] > 0 else phase[i] >= table[UPPER, i]
        free[i] = 0.0 if held else 1.0
    longest = 0.0
    for _ in range(count + 60):
        if not _factor(bands, reach, free, damping, matrix, first):
            damping *= 4
            continue
        for i in range(count):
            step[i] = -gradient[i] * free[i]
        _substitute(matrix, first, step)
        longest, blocked = 0.0, False
        for i in range(count):
            longest = max(longest, abs(step[i]))
            if (step[i] < 0 and phase[i] <= table[LOWER, i]) or (step[i] > 0 and phase[i] >= table[UPPER, i]):
                free[i], blocked = 0.0, True
        if not blocked:
            break
    return longest, damping


@kernel("UniTuple(f8, 2)(f8[:, ::1], i8, UniTuple(f8, 3), f8[:, ::1], f8[:, ::1], i8[::1])")
def descend(
    table: Array,
    count: int,
    spring: tuple[float, float, float],
    bands: Array,
    matrix: Array,
    first: NDArray[np.int64],
) -> tuple[float, float]:
    """Move the TARGET row to a local minimum within the limits. Returns the costs at GOAL and at TARGET.

    `spring` is the least gap, the stiffness below it, and the pull to START.
    """
    phase, step, trial = table[TARGET, :count], table[_STEP, :count], table[_TRIAL, :count]
    pull = spring[2]
    for i in range(count):
        phase[i] = min(max(phase[i], table[LOWER, i]), table[UPPER, i])
    cost, reach = _evaluate(table, count, phase, spring, bands)
    damping = pull
    for _ in range(MAX_ITERATIONS):
        longest, damping = _direction(table, count, bands, reach, damping, matrix, first)
        if not longest > _CONVERGED_RAD * sqrt(pull / damping):
            break
        length = min(1.0, _LONGEST_STEP_RAD / longest)
        improved = False
        while not improved and length * longest > 1e-11:
            for i in range(count):
                trial[i] = min(max(phase[i] + length * step[i], table[LOWER, i]), table[UPPER, i])
            trial_cost, reach = _evaluate(table, count, trial, spring, bands)
            improved = trial_cost < cost
            length *= 0.5
        if not improved:
            break
        cost = trial_cost
        for i in range(count):
            phase[i] = trial[i]
        damping = max(pull, damping / 16)
    unpulled = (spring[0], spring[1], 0.0)
    at_goal, _ = _evaluate(table, count, table[GOAL, :count], unpulled, bands)
    return at_goal, _evaluate(table, count, phase, unpulled, bands)[0]
