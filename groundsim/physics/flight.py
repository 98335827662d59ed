"""One compiled call that flies a whole plane: orbits, delta-v, propellant and re-entry."""

import math

import numpy as np

from groundsim.physics.integrator import MAX_STEP_S, step
from groundsim.physics.jit import Array, kernel
from interfaces.earth import RADIUS_M

FALLEN_RADIUS_M = RADIUS_M + 100e3
# Low down, the kinks between atmospheric layers spoil a long step.
THICK_AIR_RADIUS_M = RADIUS_M + 520e3
THICK_AIR_STEP_S = 30.0
MAX_BURN_M_S = 400.0  # in one step; stronger thrust turns the orbit faster than gravity does

# Columns of the table of spacecraft. Capacity is the delta-v of a full tank: infinite without one.
DELTA_V, CAPACITY, PROPELLANT, DRY_MASS, EXHAUST, DRAG_AREA = COLUMNS = range(6)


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
        applied[row] = 0.0
    crafts[row, PROPELLANT] = mass_after(crafts, row, 0.0) - crafts[row, DRY_MASS]


@kernel
def fly(states: Array, applied: Array, crafts: Array, zonal_degree: int, span_s: float) -> None:
    """Update the three tables in place. Thrust ends when a tank empties or its satellite falls."""
    count = len(states)
    columns, thrust_rtn, area_per_mass = np.empty((6, count)), np.empty((3, count)), np.zeros(count)
    while span_s > 0:
        step_s = span_s / math.ceil(span_s / MAX_STEP_S)
        for row in range(count):
            if crafts[row, DRAG_AREA] > 0 and FALLEN_RADIUS_M <= _norm(states, row) < THICK_AIR_RADIUS_M:
                step_s = min(step_s, THICK_AIR_STEP_S)
            accel = _norm(applied, row)
            if accel > 0:
                left_m_s = crafts[row, CAPACITY] - crafts[row, DELTA_V]
                step_s = min(step_s, min(left_m_s, MAX_BURN_M_S) / accel)
        for row in range(count):
            for axis in range(6):
                columns[axis, row] = states[row, axis]
            for axis in range(3):
                thrust_rtn[axis, row] = applied[row, axis]
            if crafts[row, DRAG_AREA] > 0:
                midway_kg = mass_after(crafts, row, _norm(applied, row) * step_s / 2)
                area_per_mass[row] = crafts[row, DRAG_AREA] / midway_kg

        step(columns, thrust_rtn, area_per_mass, zonal_degree, step_s)

        for row in range(count):
            if not has_fallen(states, row):
                for axis in range(6):
                    states[row, axis] = columns[axis, row]
                _burn(applied, crafts, row, step_s)
            if has_fallen(states, row):
                applied[row] = 0.0
        span_s -= step_s
