"""The state that has given mean elements in a given world.

Under the full field a satellite swings about its mean orbit by hundreds of metres. Along a circular orbit the
field depends on two angles, the argument of latitude and the node's longitude, which both turn steadily. Its
Fourier series in them forces Hill's equations, and their periodic answer is that swing.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from groundsim.physics.harmonics import field_at, field_table
from groundsim.physics.jit import Array
from groundsim.physics.model import MeanOrbit, World
from groundsim.physics.orbits import initial_state, with_energy
from groundsim.physics.secular import mean_energy, secular_rates
from interfaces.earth import DAY_S, ROTATION_RAD_S
from interfaces.timescale import Epoch

# A resonance slower than this is a force to be flown against, not a swing to be ridden.
SLOWEST_SWING_RAD_S = math.tau / (40 * DAY_S)
# Slower swings are part of the phase that is asked for: an element set is fitted to a few days.
SLOWEST_PHASE_RAD_S = math.tau / (1.5 * DAY_S)
_MOST_DEGREE = 40  # the swing from higher degrees is a few metres


def start_state(orbit: MeanOrbit, world: World, time_s: float = 0.0) -> Array:
    """`orbit` has `time_s` as its epoch."""
    state = initial_state(orbit, world.zonal_degree)
    if not world.gravity_degree:
        return state
    greenwich = Epoch.at(world.epoch_utc_s).greenwich_rad + ROTATION_RAD_S * time_s
    # Rounded, so that plane-mates share one series.
    radius, tilt = round(orbit.semi_major_axis_m, -2), round(orbit.inclination_rad, 3)
    waves, series = _swing(radius, tilt, min(world.gravity_degree, _MOST_DEGREE), world.zonal_degree)
    along = np.exp(1j * waves * (orbit.arg_perigee_rad + orbit.mean_anomaly_rad))
    swing = (series @ np.exp(1j * waves * (orbit.raan_rad - greenwich)) @ along).real

    pole = np.cross(state[:3], state[3:])
    axes = np.array([state[:3], np.cross(pole, state[:3]), pole])
    state += (swing[:6].reshape(2, 3) @ (axes / np.linalg.norm(axes, axis=1, keepdims=True))).ravel()
    potential = _field(world.gravity_degree, world.zonal_degree, state[:3, None], np.array([greenwich]))[3, 0]
    energy = mean_energy(orbit, world.zonal_degree) + swing[6] - potential
    return with_energy(state, energy, world.zonal_degree)


def _field(degree: int, zonal_degree: int, positions: Array, greenwich: Array) -> Array:
    out = np.empty((4, positions.shape[1]))
    field_at(field_table(degree, zonal_degree), positions.copy(), np.cos(greenwich), np.sin(greenwich), out)
    return out


def _inverse(rate: Array, slowest: float = SLOWEST_SWING_RAD_S) -> Array:
    """One over each rate, fading to nothing below the slowest."""
    return np.asarray(rate**5 / (rate**6 + slowest**6))


@lru_cache(maxsize=64)
def _swing(
    radius: float, tilt: float, degree: int, zonal_degree: int
) -> tuple[Array, NDArray[np.complex128]]:
    """Wave numbers, and series for position and velocity (radial, transverse, normal) and for energy."""
    size = 2 * degree + 2
    angles, waves = np.arange(size) * math.tau / size, np.fft.fftfreq(size, 1 / size).astype(np.float64)
    argument, longitude = angles.repeat(size), np.tile(angles, size)
    node, apex = np.array([[1.0], [0.0], [0.0]]), np.array([[0.0], [math.cos(tilt)], [math.sin(tilt)]])
    up = node * np.cos(argument) + apex * np.sin(argument)
    ahead = apex * np.cos(argument) - node * np.sin(argument)
    field = _field(degree, zonal_degree, radius * up, -longitude)
    parts = [(field[:3] * axis).sum(axis=0) for axis in (up, ahead, np.cross(node, apex, axis=0))]
    radial, transverse, normal, potential = np.fft.fft2(np.reshape([*parts, field[3]], (4, size, size)))

    node_rate, motion = secular_rates(radius, tilt, zonal_degree)
    rate = waves[:, None] * motion + waves * (node_rate - ROTATION_RAD_S)
    slow, free = _inverse(rate), _inverse(motion - rate) * _inverse(motion + rate)
    height = (radial - 2j * motion * slow * transverse) * free
    speed = -2 * motion * height - 1j * slow * transverse
    arc = -1j * _inverse(rate, SLOWEST_PHASE_RAD_S) * speed
    side = normal * free
    velocity = [1j * rate * height - motion * arc, speed + motion * height, 1j * rate * side]
    energy = -ROTATION_RAD_S * waves * slow * potential  # the turning field does work
    series = np.array([height, arc, side, *velocity, energy]) / size**2
    # The slots' rate knows nothing of the higher zonals. This much energy cancels what they add to it.
    series[6, 0, 0] = (potential[0, 0] - 2 / 3 * radius * radial[0, 0]) / size**2
    return waves, series
