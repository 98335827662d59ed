"""Continuous paths through sampled true states.

Between two knots a path is the polynomial that has their positions, velocities and accelerations, and the
sixth derivative of a circular orbit. A satellite has a knot wherever its thrust changes.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from groundsim.physics.forces import add_thrust, set_gravity
from groundsim.physics.jit import Array, kernel
from interfaces.earth import MU_M3_S2

# Columns of a knot: an inertial state, and the thrust (radial, transverse, normal) held until the next.
TIME, ID, STATE, THRUST, KNOT_COLUMNS = 0, 1, 2, 8, 11
_TERMS = 7
_SHORTEST_S = 0.01  # over less, rounding would outweigh the higher terms

Indices = NDArray[np.int64]


class Paths(NamedTuple):
    """An object exists from its first knot to its last."""

    ids: Array  # rising
    bounds: Indices  # the knots of object i are bounds[i] to bounds[i + 1]
    times: Array
    terms: Array  # knot, axis, power of the time since the knot


def in_order(knots: Array) -> Array:
    """By object, then by time. Knots of one instant keep their order."""
    return np.asarray(knots[np.lexsort((knots[:, TIME], knots[:, ID]))])


def fit(knots: Array, zonal_degree: int) -> Paths:
    """`knots` must be in order."""
    ids, firsts = np.unique(knots[:, ID], return_index=True)
    terms = np.zeros((len(knots), 3, _TERMS))
    terms[:, :, 0], terms[:, :, 1] = np.hsplit(knots[:, STATE:THRUST], 2)
    rows = np.flatnonzero((np.diff(knots[:, ID]) == 0) & (np.diff(knots[:, TIME]) > _SHORTEST_S))
    first, last = knots[rows].T, knots[rows + 1].T
    span, thrust = last[TIME] - first[TIME], np.ascontiguousarray(first[THRUST:])
    (p0, v0, a0), (p1, v1, a1) = (_motion(end[STATE:THRUST], thrust, zonal_degree) for end in (first, last))

    square = span * span
    middle = (p0 + p1) / 2 + (v0 - v1) * span * 5 / 32 + (a0 + a1) * square / 64
    radius_2 = (middle * middle).sum(axis=0)
    motion_2 = MU_M3_S2 / (radius_2 * np.sqrt(radius_2))
    sixth = -motion_2 * motion_2 * motion_2 * middle / 720
    # What a constant acceleration leaves over at the end, each as a jerk.
    place = (p1 - p0 - v0 * span - a0 * square / 2) / (square * span)
    speed, accel = (v1 - v0 - a0 * span) / square, (a1 - a0) / span
    higher = (
        a0 / 2,
        10 * place - 4 * speed + accel / 2 - sixth * square * span,
        (-15 * place + 7 * speed - accel) / span + 3 * sixth * square,
        (6 * place - 3 * speed + accel / 2) / square - 3 * sixth * span,
        sixth,
    )
    terms[rows, :, 2:] = np.transpose(higher)
    return Paths(ids, np.append(firsts, len(knots)), knots[:, TIME].copy(), terms)


def _motion(states: Array, thrust_rtn: Array, zonal_degree: int) -> tuple[Array, Array, Array]:
    states, accel = np.ascontiguousarray(states), np.empty(thrust_rtn.shape)
    set_gravity(states, zonal_degree, accel)
    add_thrust(states, thrust_rtn, accel)
    return states[:3], states[3:], accel


@kernel
def knot_at(times: Array, knot: int, end: int, time_s: float) -> int:
    """The last one at or before this time, looking from `knot` up to `end`."""
    while knot + 1 < end and times[knot + 1] <= time_s:
        knot += 1
    return knot


@kernel
def along(terms: Array, knot: int, axis: int, since_s: float) -> tuple[float, float]:
    """Position and velocity on one axis."""
    place = speed = 0.0
    for power in range(_TERMS - 1, -1, -1):
        speed = speed * since_s + place
        place = place * since_s + terms[knot, axis, power]
    return place, speed
