"""The share of the demand's time without coverage, and how it changes with each mover's target.

A satellite covers a point of the ground for one interval of each orbit, which its phase only slides in time.
So the time without coverage at a point is exactly the gaps between intervals. Points are spread as the demand
is, and count alike. Time is an angle, and a point's intervals are rows of `spans`.
"""

from math import acos, atan2, cos, floor, pi, sin, sqrt, tau

from onboard.earth.scene import AHEAD_0, AHEAD_90, GOAL, HALF_WIDTH, NORMAL, Rows
from onboard.kernels import Array, inner, kernel

# START is at phase 0 and NOW at the phase in hand. An OWNER past the last mover stands for all who stay.
START, LENGTH, OWNER, NOW = range(4)
MAX_GAPS = 512
GOLDEN_RAD = pi * (3 - sqrt(5))


@inner
def turned(angle: float) -> float:
    return angle - tau * floor(angle * (1 / tau))


@inner
def along(sky: Array, row: int, column: int, x: float, y: float, z: float) -> float:
    return float(sky[row, column] * x + sky[row, column + 1] * y + sky[row, column + 2] * z)


@inner
def interval(sky: Array, row: int, x: float, y: float, z: float) -> tuple[float, float]:
    """Start and length of the coverage of a point by this satellite at phase 0."""
    aside, edge = along(sky, row, NORMAL, x, y, z), cos(sky[row, HALF_WIDTH])
    if 1 - aside * aside <= edge * edge:
        return 0.0, 0.0
    half = acos(edge / sqrt(1 - aside * aside))
    return atan2(along(sky, row, AHEAD_90, x, y, z), along(sky, row, AHEAD_0, x, y, z)) - half, 2 * half


@inner
def cut(gaps: Array, count: int, start: float, end: float) -> int:
    """Take an interval out of the first `count` gaps, which are in no order. Returns how many are left."""
    for gap in range(count - 1, -1, -1):
        low, high = gaps[gap, 0], gaps[gap, 1]
        if high <= start or end <= low:
            continue
        if low < start:
            gaps[gap, 1] = start
            if end < high and count < len(gaps):
                gaps[count, 0], gaps[count, 1] = end, high
                count += 1
        elif end < high:
            gaps[gap, 0] = end
        else:
            count -= 1
            gaps[gap, 0], gaps[gap, 1] = gaps[count, 0], gaps[count, 1]
    return count


@inner
def gaps_left(sky: Array, stayers: Rows, x: float, y: float, z: float, gaps: Array) -> int:
    """Fill `gaps` with the times at which those who stay leave a point uncovered, and count them."""
    gaps[0, 0], gaps[0, 1], count = 0.0, tau, 1
    start = length = 0.0
    for run in range(len(stayers)):
        start, length = interval(sky, stayers[run, 0], x, y, z)
        for row in range(stayers[run, 0], stayers[run, 1] if length else 0):
            now = turned(start - sky[row, GOAL])
            count = cut(gaps, count, now, now + length)
            if now + length > tau:
                count = cut(gaps, count, 0.0, now + length - tau)
        if not count:
            break
    return count


@kernel("i8(f8[:, ::1], i8[::1], i8[:, ::1], f8[::1], f8[:, ::1], f8[:, ::1], i8[::1])")
def lay_spans(
    sky: Array, movers: Rows, stayers: Rows, latitudes: Array, gaps: Array, spans: Array, firsts: Rows
) -> int:
    """Fill `spans`, and `firsts` with where each point's begin. Returns the points kept, or -1 if full.

    `stayers` holds runs of rows, first and past the last, that differ only in phase. A point is dropped if
    no mover sees it, or if the others always cover it.
    """
    kept = used = firsts[0] = 0
    for point in range(len(latitudes)):
        if used + len(movers) + len(gaps) + 1 > len(spans):
            return -1
        z, level = sin(latitudes[point]), cos(latitudes[point])
        x, y = level * cos(point * GOLDEN_RAD), level * sin(point * GOLDEN_RAD)
        end = used
        for mover in range(len(movers)):
            spans[end, START], spans[end, LENGTH] = interval(sky, movers[mover], x, y, z)
            spans[end, OWNER] = mover
            end += spans[end, LENGTH] > 0
        count = gaps_left(sky, stayers, x, y, z, gaps) if end > used else 0
        for gap in range(count):
            length = tau
            for other in range(count):
                ahead = gaps[other, 0] - gaps[gap, 1]
                length = min(length, ahead if ahead >= 0 else ahead + tau)
            spans[end, START], spans[end, LENGTH], spans[end, OWNER] = gaps[gap, 1], length, len(movers)
            end += length > 0
        if count:
            kept += 1
            firsts[kept] = used = end
    return kept


@inner
def arrange(spans: Array, first: int, last: int, targets: Array) -> None:
    """Sort a point's intervals by their starts. They are nearly in order from the time before."""
    for span in range(first, last):
        start, length, owner = spans[span, START], spans[span, LENGTH], spans[span, OWNER]
        now, place = turned(start - targets[int(owner)]), span
        while place > first and spans[place - 1, NOW] > now:
            for column in range(4):
                spans[place, column] = spans[place - 1, column]
            place -= 1
        spans[place, START], spans[place, LENGTH] = start, length
        spans[place, OWNER], spans[place, NOW] = owner, now


@inner
def overhang(spans: Array, first: int, last: int, without: int) -> tuple[float, int]:
    """Where the coverage that began in the orbit before ends, and whose it is."""
    reach, owner = -tau, without
    for span in range(first, last):
        end = spans[span, NOW] + spans[span, LENGTH] - tau
        if end > reach and spans[span, OWNER] != without:
            reach, owner = end, int(spans[span, OWNER])
    return reach, owner


@kernel("f8(f8[:, ::1], i8[::1], f8[::1], f8[::1])")
def total_outage(spans: Array, firsts: Rows, targets: Array, gradient: Array) -> float:
    """The gaps of all points, in orbits. Fills `gradient`. The last target, of those who stay, is 0."""
    for mover in range(len(gradient)):
        gradient[mover] = 0.0
    total = 0.0
    for point in range(len(firsts) - 1):
        first, last = firsts[point], firsts[point + 1]
        arrange(spans, first, last, targets)
        reach, leaving = overhang(spans, first, last, len(targets))
        for span in range(first, last):
            now, owner = spans[span, NOW], int(spans[span, OWNER])
            if now > reach:
                total += now - reach
                gradient[owner] -= 1 / tau
                gradient[leaving] += 1 / tau
            if now + spans[span, LENGTH] > reach:
                reach, leaving = now + spans[span, LENGTH], owner
    return total / tau


@inner
def credit(middle: float, half: float, gap_half: float, shifts: Array, served: Array) -> None:
    """Add how much of a gap an interval fills after each shift. `middle` is from the gap's."""
    for turn in range(-1, 2):
        centre = middle + turn * tau
        if abs(centre) < half + gap_half + max(-shifts[0], shifts[-1]):
            for k in range(len(shifts)):
                overlap = min(centre - shifts[k] + half, gap_half) - max(centre - shifts[k] - half, -gap_half)
                served[k] += max(overlap, 0.0) * (1 / tau)


@kernel("void(f8[:, ::1], i8[::1], f8[::1], i8, f8[::1], f8[::1])")
def sole_service(
    spans: Array, firsts: Rows, targets: Array, mover: int, shifts: Array, served: Array
) -> None:
    """The time that this mover alone covers, after each of the rising `shifts` of its target.

    This is its utility in the game whose potential is the outage. Points that no other sees are left out.
    """
    for k in range(len(served)):
        served[k] = 0.0
    for point in range(len(firsts) - 1):
        first, last = firsts[point], firsts[point + 1]
        middle = half = 0.0
        for span in range(first, last):
            if spans[span, OWNER] == mover:
                half = spans[span, LENGTH] / 2
                middle = spans[span, START] + half - targets[mover]
                break
        if not half:
            continue
        arrange(spans, first, last, targets)
        reach, _ = overhang(spans, first, last, mover)
        for span in range(first, last):
            if spans[span, OWNER] != mover:
                now = spans[span, NOW]
                if now > reach:
                    credit(
                        turned(middle - (now + reach) / 2 + pi) - pi, half, (now - reach) / 2, shifts, served
                    )
                reach = max(reach, now + spans[span, LENGTH])
