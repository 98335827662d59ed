"""How much of the Earth a formation leaves uncovered in the long run, were it held as it stands.

The planes precess together and the Earth turns under them, so that only latitude matters. The formation is
carried through half an orbit, after which it repeats with north and south changed over.
"""

import math

import numpy as np

from groundsim.physics.jit import Array, kernel
from groundsim.physics.orbits import Places
from groundsim.physics.paths import Indices

ROWS = 180
EDGES_RAD = np.linspace(-math.pi / 2, math.pi / 2, ROWS + 1)
# Columns of a footprint: its half-width, the direction of its centre, and that of a quarter orbit later.
HALF_WIDTH, OUT, AHEAD, COLUMNS = 0, 1, 4, 7
_INSTANTS = 97  # a prime, so that the slots of a ring do not fall in step with them
_FEWER_INSTANTS, _LARGE_FLEET = 23, 1000
_ROW_RAD = math.pi / ROWS
_SINES, _COSINES = (function(EDGES_RAD[:-1] + _ROW_RAD / 2) for function in (np.sin, np.cos))


def formation(states: Array, places: Places, half_widths: Array, intensities: Array) -> Array:
    """The footprints that serve, each at its mean phase in its own orbit plane."""
    position, pole = states[:, :3], np.cross(states[:, :3], states[:, 3:])
    out, ahead = (v / np.linalg.norm(v, axis=1, keepdims=True) for v in (position, np.cross(pole, position)))
    swing = (places.mean_phases - places.phases)[:, None]
    cos, sin = np.cos(swing), np.sin(swing)
    footprints = np.column_stack([half_widths, out * cos + ahead * sin, ahead * cos - out * sin])
    return np.asarray(footprints[(intensities > 0) & (half_widths > 0)])


def uncovered_by_latitude(footprints: Array) -> Array:
    """Share of the time, at the middle of each row from the south."""
    instants = _FEWER_INSTANTS if len(footprints) > _LARGE_FLEET else _INSTANTS
    footprints, gaps_rad = np.ascontiguousarray(footprints), np.zeros(ROWS)
    for instant in range(instants):
        arcs, counts = np.empty((2, ROWS, 2 * len(footprints) + 1)), np.zeros(ROWS, np.int64)
        _cut_arcs(footprints, math.pi * instant / instants, arcs, counts)
        # With starts and ends sorted apart, a gap lies between an end and the start that follows it.
        most = counts.max() + 1
        starts, ends = np.sort(np.where(np.arange(most) < counts[:, None], arcs[:, :, :most], math.tau))
        gaps_rad += starts[:, 0] + np.maximum(starts[:, 1:] - ends[:, :-1], 0).sum(axis=1)
    return np.asarray((gaps_rad + gaps_rad[::-1]) / (2 * math.tau * instants))


@kernel
def _cut_arcs(footprints: Array, angle_rad: float, arcs: Array, counts: Indices) -> None:
    """A footprint covers an arc of each circle of latitude that it reaches, so longitude needs no grid."""
    along, across = math.cos(angle_rad), math.sin(angle_rad)
    for one in footprints:
        x = one[OUT] * along + one[AHEAD] * across
        y = one[OUT + 1] * along + one[AHEAD + 1] * across
        z = one[OUT + 2] * along + one[AHEAD + 2] * across
        edge, level, east = math.cos(one[HALF_WIDTH]), math.hypot(x, y) + 1e-300, math.atan2(y, x)
        middle, reach = (math.atan2(z, level) + math.pi / 2) / _ROW_RAD - 0.5, one[HALF_WIDTH] / _ROW_RAD
        for row in range(max(math.ceil(middle - reach), 0), min(math.floor(middle + reach) + 1, ROWS)):
            spread = math.acos(min(max((edge - z * _SINES[row]) / (level * _COSINES[row]), -1.0), 1.0))
            start = (east - spread) % math.tau
            for turn in range(2 if start + 2 * spread > math.tau else 1):
                arcs[0, row, counts[row]] = max(start - turn * math.tau, 0.0)
                arcs[1, row, counts[row]] = min(start + 2 * spread - turn * math.tau, math.tau)
                counts[row] += 1
