"""Among plans of equal cost, finds the one that moves least.

The cost cannot rise while no two touching footprints come closer and no others start to touch. With
those least gaps taken out, the phases only have to keep rising: isotonic regression, on a ring.
"""

from math import inf, tau

from onboard.kernels import Array, inner, kernel
from onboard.planning.newton import HALF_WIDTH, LOWER, START, TARGET, UPPER

_OFFSET, _BELOW = range(7, 9)  # scratch rows of the problem table
_HALVINGS = 34
_TIE_BREAK = 1e-3  # a faint square term shares a move out evenly where total distance is indifferent
_LIMIT_WEIGHT = 1e4


@inner
def _marginal(table: Array, i: int, level: float) -> float:
    """Rate at which satellite i's distance grows with its level."""
    phase = level + table[_OFFSET, i]
    moved = phase - table[START, i]
    rate = (1.0 if moved > 0 else -1.0) + _TIE_BREAK * moved
    rate += _LIMIT_WEIGHT if phase > table[UPPER, i] else 0.0
    return float(rate - (_LIMIT_WEIGHT if phase < table[LOWER, i] else 0.0))


@inner
def _remove_gaps(table: Array, count: int, least_gap: float) -> float:
    """Fill the offsets with the running sum of the least gaps. Returns the slack left in the ring."""
    target, half_width, left_edge = table[TARGET], table[HALF_WIDTH], table[_BELOW]
    left, right = inf, -inf
    for i in range(count):
        left = min(left, target[i] + tau - half_width[i])
        right = max(right, target[i] - tau + half_width[i])
    for i in range(count - 1, -1, -1):
        left_edge[i] = left
        left = min(left, target[i] - half_width[i])
    offset, total = 0.0, 0.0
    for i in range(count):
        table[_OFFSET, i] = offset
        right = max(right, target[i] + half_width[i])
        gap = (target[i + 1] if i + 1 < count else target[0] + tau) - target[i]
        slack = max(0.0, min(left_edge[i] - right, gap - least_gap))
        offset += gap - slack
        total += slack
    return total


@inner
def _rising_levels(table: Array, count: int, low: float, high: float) -> None:
    """Best rising levels, left in the _BELOW row: each run of equal brackets is split at its midpoint."""
    below = table[_BELOW]
    for i in range(count):
        below[i] = low
    width = high - low
    for _ in range(_HALVINGS):
        width /= 2
        end = count
        while end > 0:
            floor = below[end - 1]
            begin, split, running, best = end, end, 0.0, 0.0
            while begin > 0 and below[begin - 1] == floor:
                begin -= 1
                running += _marginal(table, begin, floor + width)
                if running < best:
                    best, split = running, begin
            for i in range(split, end):
                below[i] = floor + width
            end = begin


@kernel("void(f8[:, ::1], i8, f8)")
def shorten(table: Array, count: int, least_gap: float) -> None:
    """Replace the TARGET row by the nearest to START, in total distance, that costs no more."""
    slack = _remove_gaps(table, count, least_gap)
    low, high = inf, -inf
    for i in range(count):
        for row in (START, TARGET):
            low = min(low, table[row, i] - table[_OFFSET, i])
            high = max(high, table[row, i] - table[_OFFSET, i])
    level = table[_BELOW]
    _rising_levels(table, count, low, high)
    # The ring must close, so all levels lie in one window as wide as the slack. Bisect for its place.
    low -= slack
    for _ in range(_HALVINGS):
        floor, rate = (low + high) / 2, 0.0
        for i in range(count):
            if level[i] < floor:
                rate += _marginal(table, i, floor)
            elif level[i] > floor + slack:
                rate += _marginal(table, i, floor + slack)
        low, high = (low, floor) if rate > 0 else (floor, high)
    for i in range(count):
        phase = min(max(level[i], low), low + slack) + table[_OFFSET, i]
        table[TARGET, i] = min(max(phase, table[LOWER, i]), table[UPPER, i])
