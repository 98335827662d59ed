"""Whether a move is within a satellite's means, and safe against every other satellite, and what it burns.

Two circular orbits of one radius meet where their planes do. Two satellites on them miss each other by
2 r cos(g/2) |sin(d/2)|, where g is the angle between the planes and d how much later one gets there.
"""

from math import asin, atan2, cos, floor, inf, pi, sqrt, tau

from onboard.earth.outage import along, turned
from onboard.earth.scene import (
    ACCEL,
    AHEAD_0,
    AHEAD_90,
    DURATION,
    GOAL,
    KNOWN,
    LOWER,
    NORMAL,
    PHASE,
    PLANE,
    REMAINING,
    TARGET,
    UPPER,
)
from onboard.kernels import Array, inner, kernel

# The entries of `rules`. Distances are angles at the Earth's centre, and heights are drift rates.
RADIUS, TRANSFER, KEEP_OUT, CLEAR_RATE, TOP_RATE, SLACK, FROZEN, RIPPLE, CROWDED, THAW_RATE = range(10)
# A row of `pairs`: the other's row, d now, the d to keep out of, and the least rate that may go through.
OTHER, LAG, ZONE, THROUGH = range(4)
FINE, LIMITS, THRUST, ORDER, CROSSING, SWEEP = range(6)

LATENESS = 0.03  # of a move's duration, either way
START_S = 3000.0  # by which the first burns of two satellites may differ
LONGEST_MOVE_RAD = 1.5


@inner
def drift_rate(move: float, duration: float, accel: float, radius: float) -> float:
    """Of burn, drift, burn. Where the thrust is too weak for that, twice the mean rate."""
    if move == 0 or duration <= 0:
        return 0.0
    mean = move / duration
    return 2 * mean / (1 + sqrt(max(1 - 4 * abs(mean) * radius / (3 * accel * duration), 0.0)))


@inner
def rate_of(sky: Array, row: int, target: float, duration: float, rules: Array) -> float:
    return drift_rate(target - sky[row, PHASE], duration, sky[row, ACCEL], rules[RADIUS])


@kernel("f8(f8[:, ::1], i8, f8, f8, f8[::1])")
def extra_delta_v(sky: Array, row: int, target: float, duration: float, rules: Array) -> float:
    """In m/s, beyond what stopping at its present goal takes."""
    present = rate_of(sky, row, sky[row, GOAL], sky[row, REMAINING], rules)
    rate = rate_of(sky, row, target, duration, rules)
    return float((abs(rate - present) + abs(rate) - abs(present)) * rules[RADIUS] / 3)


@kernel("i8(f8[:, ::1], i8, f8[::1], f8[:, ::1])")
def find_pairs(sky: Array, row: int, rules: Array, pairs: Array) -> int:
    """Fill `pairs` with the satellites that this one must avoid, and count them."""
    count, crowding = 0, 0.0
    lag = zone = through = 0.0
    ax, ay, az = sky[row, NORMAL], sky[row, NORMAL + 1], sky[row, NORMAL + 2]
    for other in range(len(sky)):
        bx, by, bz = sky[other, NORMAL], sky[other, NORMAL + 1], sky[other, NORMAL + 2]
        if (
            other == 0
            or bx != sky[other - 1, NORMAL]
            or by != sky[other - 1, NORMAL + 1]
            or (sky[other, PLANE] != sky[other - 1, PLANE])
        ):
            x, y, z = ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx
            if x * x + y * y + z * z < 1e-18:  # one plane: any line in it will do
                x, y, z = sky[row, AHEAD_0], sky[row, AHEAD_0 + 1], sky[row, AHEAD_0 + 2]
            ours = atan2(along(sky, row, AHEAD_90, x, y, z), along(sky, row, AHEAD_0, x, y, z))
            theirs = atan2(along(sky, other, AHEAD_90, x, y, z), along(sky, other, AHEAD_0, x, y, z))
            widest = sqrt(max(2 + 2 * (ax * bx + ay * by + az * bz), 1e-12))
            # Eccentricity and J2 put a satellite ahead of its mean place here, and behind it there.
            swing = 2 * rules[FROZEN] * abs(cos(ours) - cos(theirs)) + rules[RIPPLE]
            lag, zone = theirs - ours, 2 * asin(min(rules[KEEP_OUT] / widest, 1.0)) + swing
            through = rules[CLEAR_RATE] + rules[THAW_RATE] * abs(cos(ours) - cos(theirs))
        if other != row:
            pairs[count, OTHER], pairs[count, ZONE] = other, zone
            pairs[count, LAG] = turned(lag + sky[row, PHASE] - sky[other, PHASE] + pi) - pi
            pairs[count, THROUGH] = inf if sky[other, PLANE] == sky[row, PLANE] else through
            crowding += zone / pi
            count += 1
    if crowding <= rules[CROWDED]:
        return count
    kept = 0
    for pair in range(count):
        for column in range(4):
            pairs[kept, column] = pairs[pair, column]
        kept += sky[int(pairs[pair, OTHER]), KNOWN] > 0
    return kept


@inner
def nearest(one: float, other: float) -> float:
    """How near to a whole turn a lag comes on its way between these."""
    middle = (one + other) / 2
    return max(abs(middle - tau * floor(middle / tau + 0.5)) - abs(one - other) / 2, 0.0)


@inner
def pair_hazard(sky: Array, row: int, target: float, duration: float, pair: Array, rules: Array) -> int:
    """The lag runs straight until the first of the two arrives, and straight again until the second does."""
    other, start, zone, through = int(pair[OTHER]), pair[LAG], pair[ZONE], pair[THROUGH]
    move, its_move = target - sky[row, PHASE], sky[other, TARGET] - sky[other, PHASE]
    its_duration = sky[other, DURATION]
    rate = rate_of(sky, row, target, duration, rules)
    its_rate = rate_of(sky, other, sky[other, TARGET], its_duration, rules)
    ramps = (rate**2 / sky[row, ACCEL] + its_rate**2 / sky[other, ACCEL]) * rules[RADIUS] / 6
    ramps += (abs(rate) + abs(its_rate)) * START_S
    blur = ramps + 2 * LATENESS * min(abs(move), abs(its_move))
    end = start + move - its_move
    first = second = rate - its_rate
    knee = end
    if move and its_move and duration < its_duration:
        knee, second = start + move - its_move * duration / its_duration, -its_rate
    elif move and its_move and its_duration < duration:
        knee, second = start + move * its_duration / duration - its_move, rate
    before = rate_of(sky, row, sky[row, GOAL], sky[row, REMAINING], rules)
    before -= rate_of(sky, other, sky[other, GOAL], sky[other, REMAINING], rules)
    in_plane = through == inf
    if nearest(end, end) < zone + blur:
        return ORDER if in_plane else CROSSING
    safe = abs(first) >= through or nearest(start, knee) >= zone + blur
    if abs(start) < zone + blur:
        if (
            abs(before) >= rules[CLEAR_RATE] / 2 and abs(start) < zone + ramps
        ):  # height is what parts them now
            safe = safe and first * before > 0
        elif first * start > -100 * rules[SLACK] * abs(first) and abs(knee) < pi:  # they only part
            safe = True
        elif abs(start) < zone + ramps:  # they would meet before they had climbed apart
            safe = False
    if knee != end and nearest(knee, end) < zone + blur:
        safe = safe and abs(second) >= through and (first * second > 0 or nearest(knee, knee) >= zone + blur)
    return FINE if safe else ORDER if in_plane else SWEEP


@kernel("f8(f8, f8, f8[::1])")
def longest_move(accel: float, duration: float, rules: Array) -> float:
    """With at most half the time in burns, and within the altitude band."""
    spin_up = 3 * accel / rules[RADIUS]
    rate = min(spin_up * duration / 4, rules[TOP_RATE])
    return float(min(rate * (duration - rate / spin_up), LONGEST_MOVE_RAD))


@inner
def means_hazard(sky: Array, row: int, target: float, duration: float, rules: Array) -> int:
    phase, slack = sky[row, PHASE], rules[SLACK]
    move = target - phase
    hurried = phase + move * rules[TRANSFER] / duration  # the move that would burn as much in the usual time
    if max(target, hurried) > sky[row, UPPER] + slack or min(target, hurried) < sky[row, LOWER] - slack:
        return LIMITS
    return THRUST if abs(move) > longest_move(sky[row, ACCEL], duration, rules) + slack else FINE


@kernel("UniTuple(i8, 3)(f8[:, ::1], i8, f8, f8, f8[:, ::1], f8[::1])")
def hazards(
    sky: Array, row: int, target: float, duration: float, pairs: Array, rules: Array
) -> tuple[int, int, int]:
    """How many things are wrong with this move, the kind of the first, and the other's row in it."""
    stays = target == sky[row, GOAL] and duration == sky[row, REMAINING]
    kind = FINE if stays else means_hazard(sky, row, target, duration, rules)
    if kind != FINE:
        return len(sky), kind, row
    count, whose = 0, row
    for pair in range(len(pairs)):
        other = int(pairs[pair, OTHER])
        if stays and sky[other, TARGET] == sky[other, GOAL] and sky[other, DURATION] == sky[other, REMAINING]:
            continue  # the plan does not touch them
        travel = abs(target - sky[row, PHASE]) + abs(sky[other, TARGET] - sky[other, PHASE])
        if travel == 0 or abs(pairs[pair, LAG]) > pairs[pair, ZONE] + 1.5 * travel:
            continue
        found = pair_hazard(sky, row, target, duration, pairs[pair], rules)
        if found != FINE:
            if not count:
                kind, whose = found, other
            count += 1
    return count, kind, whose


@kernel("i8(f8[:, ::1], i8, f8[::1], f8[::1], f8[::1], f8, f8[:, ::1], f8[::1])")
def choose_move(
    sky: Array,
    row: int,
    targets: Array,
    costs: Array,
    durations: Array,
    price: float,
    pairs: Array,
    rules: Array,
) -> int:
    """Give this row the cheapest of the moves with the fewest hazards, and return how many those are.

    `costs` is the outage at each target. The `durations` fall. Its goal, if among the targets, is no move.
    """
    fewest, least = len(sky), inf
    chosen, chosen_s = sky[row, GOAL], sky[row, REMAINING]
    for k in range(len(targets)):
        stays = targets[k] == sky[row, GOAL]
        for option in range(1 if stays else len(durations)):
            duration = sky[row, REMAINING] if stays else durations[option]
            cost = costs[k] + price * extra_delta_v(sky, row, targets[k], duration, rules)
            if fewest == 0 and cost >= least:
                break
            count = hazards(sky, row, targets[k], duration, pairs, rules)[0]
            if count < fewest or (count == fewest < len(sky) and cost < least):
                fewest, least, chosen, chosen_s = count, cost, targets[k], duration
    sky[row, TARGET], sky[row, DURATION] = chosen, chosen_s
    return fewest
