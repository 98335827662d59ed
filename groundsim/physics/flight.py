"""Flies a whole plane: orbits, delta-v, propellant and re-entry."""

import math

import numpy as np

from groundsim.physics.integrator import MAX_STEP_S, NO_FORCING, step
from groundsim.physics.jit import Array, kernel
from groundsim.physics.model import World
from groundsim.physics.surroundings import Surroundings
from interfaces.earth import RADIUS_M

FALLEN_RADIUS_M = RADIUS_M + 100e3
# Low down, the kinks between atmospheric layers spoil a long step.
THICK_AIR_RADIUS_M = RADIUS_M + 520e3
REENTRY_RADIUS_M = RADIUS_M + 200e3  # below this, drag is no small force in any atmosphere
THICK_AIR_STEP_S = 30.0
MAX_BURN_M_S = 400.0  # in one step; stronger thrust turns the orbit faster than gravity does

# Columns of the table of spacecraft. Capacity is the delta-v of a full tank: infinite without one.
# The areas, each times its coefficient, meet the exponential atmosphere, the thermosphere and sunlight.
COLUMNS = range(9)
DELTA_V, DRAG_LOSS, CAPACITY, PROPELLANT, DRY_MASS, EXHAUST, DRAG_AREA, AIR_AREA, SUN_AREA = COLUMNS


@kernel
def _norm(vectors: Array, row: int) -> float:
    return math.sqrt(vectors[row, 0] ** 2 + vectors[row, 1] ** 2 + vectors[row, 2] ** 2)


@kernel
def has_fallen(states: Array, row: int) -> bool:
    return _norm(states, row) < FALLEN_RADIUS_M


@kernel
def any_fallen(states: Array) -> bool:
    fallen = False
    for row in range(len(states)):
        fallen |= has_fallen(states, row)
    return fallen


@kernel
def mass_after(crafts: Array, row: int, burn_m_s: float) -> float:
    """The rocket equation, counted back from the empty tank."""
    left_m_s = crafts[row, CAPACITY] - crafts[row, DELTA_V] - burn_m_s
    growth = 1.0 if math.isinf(left_m_s) else math.exp(max(left_m_s, 0.0) / crafts[row, EXHAUST])
    return float(crafts[row, DRY_MASS]) * growth


@kernel
def _burn(applied: Array, crafts: Array, row: int, step_s: float) -> None:
    accel = _norm(applied, row)
    if accel == 0:
        return
    crafts[row, DELTA_V] += accel * step_s
    if math.isinf(crafts[row, CAPACITY]):
        return
    if crafts[row, DELTA_V] >= crafts[row, CAPACITY] * (1 - 1e-12):
        crafts[row, DELTA_V] = crafts[row, CAPACITY]
        applied[row, 0] = applied[row, 1] = applied[row, 2] = 0.0
    crafts[row, PROPELLANT] = mass_after(crafts, row, 0.0) - crafts[row, DRY_MASS]


@kernel
def _begin(
    states: Array, applied: Array, crafts: Array, span_s: float, longest_s: float, work: Array
) -> float:
    """Choose the next step, and give each satellite a column of `work`: state, thrust, areas per mass."""
    step_s = span_s / math.ceil(span_s / longest_s)
    for row in range(len(states)):
        radius = _norm(states, row)
        layered = crafts[row, DRAG_AREA] > 0 and radius < THICK_AIR_RADIUS_M
        if radius >= FALLEN_RADIUS_M and (
            layered or (crafts[row, AIR_AREA] > 0 and radius < REENTRY_RADIUS_M)
        ):
            step_s = min(step_s, THICK_AIR_STEP_S)
        accel = _norm(applied, row)
        if accel > 0:
            left_m_s = crafts[row, CAPACITY] - crafts[row, DELTA_V]
            step_s = min(step_s, min(left_m_s, MAX_BURN_M_S) / accel)
    for row in range(len(states)):
        for axis in range(6):
            work[axis, row] = states[row, axis]
        midway_kg = mass_after(crafts, row, _norm(applied, row) * step_s / 2)
        for axis in range(3):
            work[6 + axis, row] = applied[row, axis]
            work[9 + axis, row] = crafts[row, DRAG_AREA + axis] / midway_kg
    return step_s


@kernel
def _end(states: Array, applied: Array, crafts: Array, step_s: float, work: Array, lost_m_s: Array) -> None:
    for row in range(len(states)):
        if not has_fallen(states, row):
            for axis in range(6):
                states[row, axis] = work[axis, row]
            crafts[row, DRAG_LOSS] += lost_m_s[row]
            _burn(applied, crafts, row, step_s)
        if has_fallen(states, row):
            applied[row, 0] = applied[row, 1] = applied[row, 2] = 0.0


class Flight:
    def __init__(self, world: World) -> None:
        self._zonal_degree = world.zonal_degree
        self._surroundings = Surroundings(world) if world.dated else None
        self._longest_s = self._surroundings.longest_step_s if self._surroundings else MAX_STEP_S

    def fly(self, states: Array, applied: Array, crafts: Array, time_s: float, until_s: float) -> None:
        """Update the three tables in place. Thrust ends when a tank empties or its satellite falls."""
        work, span_s = np.empty((12, len(states))), until_s - time_s
        while span_s > 0 and len(states):
            step_s = _begin(states, applied, crafts, span_s, self._longest_s, work)
            _end(states, applied, crafts, step_s, work, self._step(work, until_s - span_s, step_s))
            span_s -= step_s

    def rewind(self, state: Array, thrust_rtn: Array, craft: Array, time_s: float, span_s: float) -> Array:
        """One satellite's state `span_s` before `time_s`, had this thrust been held."""
        areas_per_mass = craft[DRAG_AREA:] / mass_after(craft[None], 0, 0.0)
        work = np.concatenate([state, thrust_rtn, areas_per_mass]).reshape(12, 1)
        steps = math.ceil(span_s / self._longest_s)
        for done in range(steps):
            self._step(work, time_s - done * span_s / steps, -span_s / steps)
        return work[:6, 0]

    def _step(self, work: Array, time_s: float, step_s: float) -> Array:
        state, thrust_rtn = work[:6], work[6:9]
        if not self._surroundings:
            return step(state, thrust_rtn, work[9], NO_FORCING, self._zonal_degree, step_s)
        forcing, lost_m_s = self._surroundings.forcing(state, thrust_rtn, work[10:], time_s, step_s)
        return step(state, thrust_rtn, work[9], forcing, self._zonal_degree, step_s) + lost_m_s
