"""Tracks with known burns, for the tests and for shadow_limits.py.

They are integrated in Earth-fixed axes under brahe's field, and share no code with the search for manoeuvres.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from math import ceil, cos, radians, sin, sqrt
from typing import Any, NamedTuple

import brahe
import numpy as np

from groundsim.inputs.tracks.model import Track
from groundsim.physics.jit import Array
from interfaces.earth import MU_M3_S2, RADIUS_M, ROTATION_RAD_S

START_GPS_S = 1_400_000_000.0  # 2024-05-17T16:53:02Z
_STEP_S = 20.0


class Burn(NamedTuple):
    start_s: float
    duration_s: float
    delta_v_m_s: tuple[float, float, float]  # radial, transverse, normal


def made_track(
    burns: Sequence[Burn] = (),
    hours: float = 24,
    step_s: float = 60,
    degree: int = 20,
    altitude_km: float = 780,
    inclination_deg: float = 86.4,
    eccentricity: float = 0.001,
    drag_m_s2: float = 0.0,
    start: Array | None = None,
) -> Track:
    """Degree 2 is J2 alone. An Earth-fixed `start` replaces the orbit."""
    kinds: Any = brahe.GravityModelType
    pull = brahe.GravityModel.from_model_type(kinds.EGM2008_120).compute_spherical_harmonics
    order, spin = degree * (degree > 2), ROTATION_RAD_S

    def rates(state: Array, thrust: Array) -> Array:
        x, y, z, vx, vy, vz = state.tolist()
        turning = spin * (spin * x + 2 * vy), spin * (spin * y - 2 * vx), 0.0
        accel = pull(state[:3].copy(), degree, order) + turning
        if thrust.any():
            up, moving = state[:3] / sqrt(x * x + y * y + z * z), np.array([vx - spin * y, vy + spin * x, vz])
            ahead = moving - (moving @ up) * up
            ahead /= sqrt(ahead @ ahead)
            accel += thrust[0] * up + thrust[1] * ahead + (thrust[2] and thrust[2] * np.cross(up, ahead))
        return np.concatenate([state[3:], accel])

    radius, tilt = RADIUS_M + altitude_km * 1e3, radians(inclination_deg)
    speed = sqrt(MU_M3_S2 * (1 + eccentricity) / radius)
    state = np.array([radius, 0, 0, 0, speed * cos(tilt) - spin * radius, speed * sin(tilt)])
    state = state if start is None else start
    times_s = np.arange(0, hours * 3600 + 1e-6, step_s)
    edges = [time_s for burn in burns for time_s in (burn.start_s, burn.start_s + burn.duration_s)]
    states = {0.0: state}
    for start_s, end_s in pairwise(np.union1d(times_s, edges).tolist()):
        thrust = np.array([0, -drag_m_s2, 0])
        for burn in burns:
            if burn.start_s <= start_s < burn.start_s + burn.duration_s:
                thrust += np.array(burn.delta_v_m_s) / burn.duration_s
        count = ceil((end_s - start_s) / _STEP_S)
        for step in [(end_s - start_s) / count] * count:
            first = rates(state, thrust)
            second = rates(state + step / 2 * first, thrust)
            third = rates(state + step / 2 * second, thrust)
            state = state + step / 6 * (first + 2 * (second + third) + rates(state + step * third, thrust))
        states[end_s] = state
    return Track("made", START_GPS_S + times_s, np.array([states[time_s] for time_s in times_s.tolist()]))


def noisy(track: Track, seed: int = 0, memory_s: float = 0.0) -> Track:
    """With a receiver's errors, 5 m and 1 cm/s on each axis, which may be correlated over `memory_s`."""
    errors = np.random.default_rng(seed).normal(size=track.states.shape)
    if memory_s:
        kept = np.exp(-track.step_s / memory_s)
        for index in range(1, len(errors)):
            errors[index] = kept * errors[index - 1] + sqrt(1 - kept**2) * errors[index]
    return replace(track, states=track.states + errors * np.repeat([5, 0.01], 3))
