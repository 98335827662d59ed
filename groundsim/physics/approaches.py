"""Finds where paths come close. In each window of time a grid of cells picks the pairs that could."""

import math

import numpy as np
from numpy.typing import NDArray

from groundsim.physics.jit import Array, kernel
from groundsim.physics.paths import Indices, along, knot_at

WINDOW_S = 30.0  # far less than the quarter of an orbit between a pair's closest and furthest
# Columns of an approach: the closest that two objects come in one window. HEIGHT is the difference of their
# radii: the least while they are within the separation, or else that at the closest.
FIRST, SECOND, WINDOW, WHEN, DISTANCE, HEIGHT, COLUMNS = range(7)
CELLS = 64  # along each axis
_EXTENT_M = 16e6  # that they span at least; the outer cells hold all that lies beyond
_SPEED_MARGIN = 1.05  # for its change within a window
_ACCEL_MARGIN_M_S2 = 20.0  # for its change between two knots: at most, gravity turns right round
_HALVINGS = 26  # of a window, which leaves under a centimetre at 15 km/s
_VELOCITY, _MIDDLE, _PLACE_COLUMNS = 3, 6, 7  # after the position

Pair = tuple[int, int, int, int]  # for each of two objects, a knot to look from and the end of its knots


@kernel
def _relative(times: Array, terms: Array, pair: Pair, time_s: float) -> tuple[float, float, float]:
    """Distance, a number with the sign of its rate, and the difference in height."""
    one, other = knot_at(times, pair[0], pair[1], time_s), knot_at(times, pair[2], pair[3], time_s)
    square = opening = one_square = other_square = 0.0
    for axis in range(3):
        here, speed = along(terms, one, axis, time_s - times[one])
        there, other_speed = along(terms, other, axis, time_s - times[other])
        square += (here - there) ** 2
        opening += (here - there) * (speed - other_speed)
        one_square += here * here
        other_square += there * there
    return math.sqrt(square), opening, math.sqrt(one_square) - math.sqrt(other_square)


@kernel
def _closest_s(times: Array, terms: Array, pair: Pair, early_s: float, late_s: float) -> float:
    if _relative(times, terms, pair, early_s)[1] >= 0:
        return early_s
    if _relative(times, terms, pair, late_s)[1] <= 0:
        return late_s
    for _ in range(_HALVINGS):
        middle_s = (early_s + late_s) / 2
        if _relative(times, terms, pair, middle_s)[1] < 0:
            early_s = middle_s
        else:
            late_s = middle_s
    return (early_s + late_s) / 2


@kernel
def _height_at_edge(
    times: Array, terms: Array, pair: Pair, inside_s: float, limit_s: float, separation_m: float
) -> float:
    """Where the two regain the separation on the way to `limit_s`, or there if they do not."""
    distance, _, height = _relative(times, terms, pair, limit_s)
    for _ in range(_HALVINGS if distance > separation_m else 0):
        middle_s = (inside_s + limit_s) / 2
        distance, _, height = _relative(times, terms, pair, middle_s)
        if distance < separation_m:
            inside_s = middle_s
        else:
            limit_s = middle_s
    return height


@kernel
def _rank(closest: Array, approach: Array) -> float:
    """Keep the closest approach of each of the closest pairs. Returns the distance that it takes to enter."""
    place = 0
    for row in range(len(closest)):
        if closest[row, FIRST] == approach[FIRST] and closest[row, SECOND] == approach[SECOND]:
            place = row
            break
        if closest[row, DISTANCE] > closest[place, DISTANCE]:
            place = row
    if approach[DISTANCE] < closest[place, DISTANCE]:
        for column in range(COLUMNS):
            closest[place, column] = approach[column]
    furthest = 0.0
    for row in range(len(closest)):
        furthest = max(furthest, closest[row, DISTANCE])
    return furthest


@kernel
def _locate(
    bounds: Indices, times: Array, terms: Array, start_s: float, end_s: float, knots: Indices, places: Array
) -> float:
    """Move `knots` to the window, and set `places` to its middle: NaN for objects that are not there.

    Returns how far any object gets from its place.
    """
    fastest = 0.0
    for body in range(len(knots)):
        end = bounds[body + 1]
        early_s, late_s = max(start_s, times[bounds[body]]), min(end_s, times[end - 1])
        places[body, 0] = math.nan
        if early_s < late_s:
            knots[body], middle_s = knot_at(times, knots[body], end, early_s), (early_s + late_s) / 2
            knot, square = knot_at(times, knots[body], end, middle_s), 0.0
            for axis in range(3):
                places[body, axis], speed = along(terms, knot, axis, middle_s - times[knot])
                places[body, _VELOCITY + axis] = speed
                square += speed * speed
            places[body, _MIDDLE] = middle_s
            fastest = max(fastest, square)
    return _SPEED_MARGIN * math.sqrt(fastest) * (end_s - start_s) / 2


@kernel
def _most_bend_m(terms: Array) -> float:
    """How far any path leaves its tangent in half a window."""
    square = 0.0
    for knot in range(len(terms)):
        square = max(square, terms[knot, 0, 2] ** 2 + terms[knot, 1, 2] ** 2 + terms[knot, 2, 2] ** 2)
    return (math.sqrt(square) + _ACCEL_MARGIN_M_S2 / 2) * (WINDOW_S / 2) ** 2


@kernel
def _tangents_miss(places: Array, one: int, other: int, half_s: float, by_m: float) -> bool:
    """Whether the two, flying straight from their places, stay this far apart for `half_s` either way."""
    if places[one, _MIDDLE] != places[other, _MIDDLE]:
        return False
    square = opening = pace = 0.0
    for axis in range(3):
        gap = places[one, axis] - places[other, axis]
        rate = places[one, _VELOCITY + axis] - places[other, _VELOCITY + axis]
        square, opening, pace = square + gap * gap, opening + gap * rate, pace + rate * rate
    when_s = min(max(-opening / pace, -half_s), half_s) if pace else 0.0
    return square + when_s * (2 * opening + when_s * pace) > by_m * by_m


@kernel
def _cell(places: Array, body: int, size_m: float) -> int:
    """The outermost layer is left empty, so that every cell has all its neighbours."""
    cell = 0
    for axis in range(3):
        cell = cell * CELLS + int(min(max(places[body, axis] / size_m + CELLS / 2, 1.0), CELLS - 2.0))
    return cell


@kernel
def search(
    ids: Array,
    bounds: Indices,
    times: Array,
    terms: Array,
    edges_s: Array,
    separation_m: float,
    within_m: float,
    closest: Array,
    heads: NDArray[np.int32],
    found: Array,
) -> int:
    """Go through the windows between `edges_s`, and count the approaches closer than `within_m`.

    They go in `found` while it has room. `closest` is updated with approaches at any distance. `heads` is
    a workspace of CELLS**3, all -1 before and after.
    """
    count, knots, links = 0, bounds[:-1].copy(), np.empty(len(ids), np.int64)
    places, approach = np.empty((len(ids), _PLACE_COLUMNS)), np.empty(COLUMNS)
    approach[FIRST], approach[DISTANCE] = math.nan, math.inf
    entry_m, bend_m = _rank(closest, approach), 2 * _most_bend_m(terms)
    for window in range(len(edges_s) - 1):
        start_s, end_s = edges_s[window], edges_s[window + 1]
        stray_m = 2 * _locate(bounds, times, terms, start_s, end_s, knots, places)
        size_m = max(max(entry_m, within_m) + stray_m, _EXTENT_M / CELLS)
        for body in range(len(ids)):
            if math.isnan(places[body, 0]):
                continue
            cell = _cell(places, body, size_m)
            for near in range(27):
                other = int(
                    heads[cell + ((near // 9 - 1) * CELLS + near // 3 % 3 - 1) * CELLS + near % 3 - 1]
                )
                while other >= 0:
                    one, other, square = other, links[other], 0.0
                    for axis in range(3):
                        square += (places[body, axis] - places[one, axis]) ** 2
                    reach_m = max(entry_m, within_m)
                    if square > (reach_m + stray_m) ** 2:
                        continue
                    if _tangents_miss(places, one, body, (end_s - start_s) / 2, reach_m + bend_m):
                        continue
                    pair = knots[one], bounds[one + 1], knots[body], bounds[body + 1]
                    early_s = max(start_s, times[bounds[one]], times[bounds[body]])
                    late_s = min(end_s, times[pair[1] - 1], times[pair[3] - 1])
                    if early_s >= late_s:
                        continue
                    approach[FIRST], approach[SECOND], approach[WINDOW] = ids[one], ids[body], start_s
                    _measure(times, terms, pair, early_s, late_s, separation_m, approach)
                    if approach[DISTANCE] < entry_m:
                        entry_m = _rank(closest, approach)
                    if approach[DISTANCE] < within_m:
                        for column in range(COLUMNS if count < len(found) else 0):
                            found[count, column] = approach[column]
                        count += 1
            links[body], heads[cell] = heads[cell], body
        for body in range(len(ids)):
            if not math.isnan(places[body, 0]):
                heads[_cell(places, body, size_m)] = -1
    return count


@kernel
def _measure(
    times: Array,
    terms: Array,
    pair: Pair,
    early_s: float,
    late_s: float,
    separation_m: float,
    approach: Array,
) -> None:
    when_s = _closest_s(times, terms, pair, early_s, late_s)
    distance, _, height = _relative(times, terms, pair, when_s)
    least = abs(height)
    for limit_s in (early_s, late_s):
        if distance < separation_m:
            edge = _height_at_edge(times, terms, pair, when_s, limit_s, separation_m)
            least = min(least, abs(edge)) if edge * height > 0 else 0.0
    approach[WHEN], approach[DISTANCE], approach[HEIGHT] = when_s, distance, least
