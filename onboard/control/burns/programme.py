"""The least propellant that meets a set of goals for the mean relative elements, as a QP on OSQP.

The horizon is cut into blocks of laps, short at both ends, and each lap into arcs. A variable is the delta-v
of one arc of one block in one direction. Every goal is soft, at a price, so there is always an answer.
"""

from functools import cache
from math import cos, inf, isfinite, sin
from typing import Any, NamedTuple

import numpy as np

from onboard.control import solver
from onboard.control.burns.lap import CELLS, GEOMETRY, Geometry, Packed, mark_open
from onboard.kernels import Array, kernel

# What a goal is about. Each is in m/s: the change that as much thrust makes, at its most effective.
# ARC is the mean arc over 3 times the time of its goal, and DRIFT a third of the drift rate. The
# eccentricity vector, toward node and apex, is times half the speed, and the plane's angles times all of it.
ARC, DRIFT, TO_NODE, TO_APEX, INCLINATION, NODE = range(6)
GOALS, BLOCKS, ARCS = 10, 16, 8
LATER_SHARE = 0.94  # of the thrust that laps after the first may count on; the rest is for their feedback
_SMOOTHING = 0.03  # the quadratic weight
_ROW_WEIGHT = 0.3
_NEARLY = 2e-3  # share of the delta-v by which an answer may break a constraint

Direction = tuple[float, float]  # transverse and normal
ALONG: tuple[Direction, ...] = ((1.0, 0.0), (-1.0, 0.0))


class Goal(NamedTuple):
    """At `time_s`, thrust should have changed `element` by between `low` and `high`."""

    element: int
    time_s: float
    low: float
    high: float
    price: float  # m/s of delta-v that are worth spending for each m/s outside


class Couplings(NamedTuple):
    """How J2 ties the elements together."""

    apsis_rate_rad_s: float
    node_by_inclination: float  # 1/s
    node_by_drift: float  # 1/s


class Request(NamedTuple):
    geometry: Geometry
    laps: int  # in which it may thrust
    goals: tuple[Goal, ...]
    directions: tuple[Direction, ...]  # two or four
    couplings: Couplings
    accel_m_s2: float  # averaged over the rests that a long burn needs
    lap_m_s: float  # the most that the duty limit leaves for one lap
    size_m_s: float  # roughly what it will cost
    haste: float  # share by which a burn at the end counts as dearer than one now

    @property
    def unit_m_s(self) -> float:
        """That of the variables, so that they add up to about 1."""
        return min(self.size_m_s, self.laps * self.lap_m_s)


class Plan(NamedTuple):
    first_lap: (
        Array  # by direction: delta-v, and its moments by time and by the cosine and sine of the argument
    )
    delta_v_m_s: float


def block_edges(laps: int) -> Array:
    """Lap numbers. With few laps the last blocks are empty."""
    if laps <= BLOCKS:
        return np.arange(BLOCKS + 1.0).clip(max=laps)
    counts = np.arange(BLOCKS // 2 + 1.0)
    half = counts + np.floor((laps - BLOCKS) / 2 * (np.maximum(counts - 2, 0) / (counts[-1] - 2)) ** 3)
    return np.concatenate([half, laps - half[-2::-1]])


@kernel(f"void({GEOMETRY}, f8[::1], f8[:, ::1], f8[:, :, ::1])")
def survey_arcs(geometry: Packed, edges: Array, cells: Array, arcs: Array) -> None:
    """For each arc of each block: its open time, mean time, and the argument's mean cosine and sine."""
    lap_s, argument, rate = geometry[0], geometry[1], geometry[2]
    cell_s = lap_s / CELLS
    arcs[:] = 0.0
    for cell in range(CELLS):
        time_s, arc = (cell + 0.5) * cell_s, cell * ARCS // CELLS
        cosine, sine = cos(argument + rate * time_s), sin(argument + rate * time_s)
        for block in range(BLOCKS):
            if cells[block, cell]:
                arcs[block, arc, 0] += 1.0
                arcs[block, arc, 1] += time_s + (edges[block] + edges[block + 1] - 1) / 2 * lap_s
                arcs[block, arc, 2] += cosine
                arcs[block, arc, 3] += sine
    for block in range(BLOCKS):
        for arc in range(ARCS):
            for moment in range(1, 4):
                arcs[block, arc, moment] /= max(arcs[block, arc, 0], 1.0)
            arcs[block, arc, 0] *= cell_s * (edges[block + 1] - edges[block])


@kernel("void(f8[:, :, ::1], f8[:, ::1], f8[:, ::1], UniTuple(f8, 3), f8[:, ::1])")
def fill_effects(
    arcs: Array, goals: Array, directions: Array, couplings: tuple[float, float, float], effects: Array
) -> None:
    """What each variable, a row of `effects`, does to each goal."""
    apsis_rate, node_by_inclination, node_by_drift = couplings
    for row in range(len(effects)):
        place, direction = divmod(row, len(directions))
        _, time_s, cosine, sine = arcs[place // ARCS, place % ARCS]
        along, across = directions[direction, 0], directions[direction, 1]
        for goal in range(GOALS):
            element, left_s = goals[goal, 0], goals[goal, 1] - time_s
            turned = apsis_rate * left_s
            if left_s <= 0:
                effect = 0.0
            elif element == ARC:
                effect = -along * left_s / goals[goal, 1]
            elif element == DRIFT:
                effect = -along
            elif element == TO_NODE:
                effect = along * (cosine * cos(turned) - sine * sin(turned))
            elif element == TO_APEX:
                effect = along * (sine * cos(turned) + cosine * sin(turned))
            elif element == INCLINATION:
                effect = across * cosine
            else:
                effect = (
                    across * sine + (across * cosine * node_by_inclination - along * node_by_drift) * left_s
                )
            effects[row, goal] = _ROW_WEIGHT * effect


def constraints(directions: int) -> Array:
    """Rows: the goals, the duty of each block, each arc's time if directions compete for it, the bounds."""
    burns = BLOCKS * ARCS * directions
    size = burns + 2 * GOALS
    rows = [
        np.hstack([np.ones((GOALS, burns)), np.eye(GOALS), -np.eye(GOALS)]),
        _ROW_WEIGHT * np.kron(np.eye(BLOCKS), np.ones(ARCS * directions)),
        np.kron(np.eye(BLOCKS * ARCS), np.ones(directions))[: BLOCKS * ARCS * (directions > 2)],
        np.eye(size),
    ]
    return np.vstack([np.pad(part, ((0, 0), (0, size - part.shape[1]))) for part in rows])


class Programme:
    """Holds no state between solves: each starts cold, so it depends on its request alone."""

    def __init__(self, directions: int) -> None:
        self._burns = burns = BLOCKS * ARCS * directions
        pattern = constraints(directions)
        size = pattern.shape[1]
        self._entries = pattern.T[pattern.T != 0]
        self._effects = self._entries[: -4 * GOALS].reshape(burns, -1)
        self._low, self._high = np.zeros((2, len(pattern)))
        self._cost = np.ones(size)
        self._cells, self._arcs = np.zeros((BLOCKS, CELLS)), np.zeros((BLOCKS, ARCS, 4))
        self._solver = solver.setup(_SMOOTHING * np.eye(size), pattern, **_SETTINGS)

    def solve(self, request: Request) -> Plan | None:
        """None if OSQP gives no answer within its iterations."""
        problem = self.pose(request)
        if not isfinite(self._entries.sum() + self._cost.sum()) or not (self._low <= self._high).all():
            return None
        if (optimum := self._optimise(*problem)) is None:
            return None
        burns = np.maximum(optimum[: self._burns], 0.0) * request.unit_m_s
        if not isfinite(total := float(burns.sum())):
            return None
        first = burns.reshape(BLOCKS, ARCS, -1)[0] * (self._arcs[0, :, :1] > 0)
        moments = (first[:, :, None] * self._arcs[0, :, None, :]).sum(axis=0)
        moments[:, 0] = first.sum(axis=0)
        return Plan(moments, total)

    def _optimise(self, cost: Array, entries: Array, low: Array, high: Array) -> Array | None:
        osqp: Any = self._solver
        osqp.update_data_mat(None, None, entries, None)
        osqp.update_data_vec(cost, low, high)
        osqp.warm_start(np.zeros(len(cost)), np.zeros(len(low)))
        osqp.solve()
        # Where many plans cost nearly the same, ADMM is slow to choose, but any that is feasible will do.
        ended = osqp.info.status_val in (*solver.SOLVED, solver.OUT_OF_ITERATIONS)
        return osqp.solution.x if ended and osqp.info.prim_res < _NEARLY else None

    def pose(self, request: Request) -> tuple[Array, Array, Array, Array]:
        """Fill in and return the linear cost, the constraints' entries by column, and their bounds."""
        geometry, edges, unit = request.geometry[:], block_edges(request.laps), request.unit_m_s
        mark_open(geometry, (edges[:-1] + edges[1:] - 1) / 2, self._cells)
        survey_arcs(geometry, edges, self._cells, self._arcs)
        idle = Goal(DRIFT, 0.0, -inf, inf, 1.0)
        goals = np.array([*request.goals, *[idle] * (GOALS - len(request.goals))])
        fill_effects(self._arcs, goals, np.array(request.directions), request.couplings[:], self._effects)

        width, size = len(request.directions), len(self._cost)
        late = self._arcs[:, :, 1].ravel() / (request.laps * request.geometry.lap_s)
        self._cost[: self._burns] = np.repeat(1 + request.haste * late, width)
        self._cost[self._burns :] = np.tile(goals[:, 4], 2) / _ROW_WEIGHT
        most = self._arcs[:, :, 0].ravel() * request.accel_m_s2 / unit
        most[ARCS:] *= LATER_SHARE
        # A goal far out of reach would swamp the tolerances, and a nearer one asks for the same.
        reach = 2 * request.laps * request.lap_m_s * np.abs(self._effects[:, :GOALS]).max(axis=0)
        low, high = goals[:, 2:4].T * _ROW_WEIGHT
        self._low[:GOALS], self._high[:GOALS] = np.minimum(low, reach) / unit, np.maximum(high, -reach) / unit
        self._low[GOALS:-size] = -inf
        self._high[GOALS : GOALS + BLOCKS] = np.diff(edges) * request.lap_m_s * _ROW_WEIGHT / unit
        self._high[GOALS + 1 : GOALS + BLOCKS] *= LATER_SHARE
        self._high[GOALS + BLOCKS : -size] = most[: len(most) * (width > 2)]
        self._high[-size : -2 * GOALS], self._high[-2 * GOALS :] = np.repeat(most, width), inf
        for bounds in (self._low, self._high):
            np.clip(bounds, -solver.UNBOUNDED, solver.UNBOUNDED, out=bounds)
        return self._cost, self._entries, self._low, self._high


_SETTINGS = {"rho": 2.0, "eps_abs": 2e-5, "eps_rel": 2e-5, "max_iter": 2000, "check_termination": 10}


@cache
def programme(directions: int) -> Programme:
    return Programme(directions)
