"""The physical minimum that a move along the orbit is measured against."""

import math

import numpy as np

from groundsim.physics.jit import Array
from groundsim.physics.orbits import mean_circle
from groundsim.physics.secular import secular_rates
from groundsim.physics.shadow import shadow_half_rad
from groundsim.physics.sky import Sky

_SEASON_SAMPLES = 24


def least_delta_v(distance_m: float, time_s: float, accel_m_s2: float) -> float:
    """Burn, drift, burn, in m/s. If the time is too short, the shortest feasible time is used."""
    if distance_m == 0:
        return 0.0
    reach_m = 4 * abs(distance_m) / 3
    shortest_s = math.sqrt(reach_m / accel_m_s2)
    time_s = max(time_s, shortest_s)
    # This is a (T - sqrt(T^2 - 4y / 3a)), without the cancellation at high thrust.
    return reach_m / (time_s + math.sqrt(max(time_s**2 - shortest_s**2, 0.0)))


def least_beyond_drag(distance_m: float, time_s: float, accel_m_s2: float, drag_m_s2: float) -> float:
    """What a move from rest to rest costs on top of making up for drag, in m/s.

    Drag does part of the burn that lowers the orbit, and adds as much to the one that raises it. So some
    distance is free, either way: that of sinking now and climbing later, or the reverse.
    """
    spare = 1 - drag_m_s2 / accel_m_s2  # share of the time that drag leaves the thruster
    if spare <= 0:
        return 0.0
    time_s = max(time_s, math.sqrt(4 * abs(distance_m) / (3 * spare * (accel_m_s2 + drag_m_s2))))
    free_m = 1.5 * drag_m_s2 * spare * time_s**2
    return least_delta_v(max(abs(distance_m) - free_m, 0.0), spare * time_s, accel_m_s2)


def sunlit_share(state: Array, time_s: float, span_s: float, sky: Sky, zonal_degree: int) -> float:
    """Of the span from `time_s`, in which a circular orbit through this state sees all of the Sun."""
    axis_m, tilt_rad = mean_circle(state, zonal_degree)
    pole = np.cross(state[:3], state[3:])
    after_s = span_s * (np.arange(_SEASON_SAMPLES) + 0.5) / _SEASON_SAMPLES
    nodes = math.atan2(pole[0], -pole[1]) + secular_rates(axis_m, tilt_rad, zonal_degree)[0] * after_s
    x, y, z = np.array([sky.sun(time_s + later_s) for later_s in after_s.tolist()]).T
    height = math.sin(tilt_rad) * (x * np.sin(nodes) - y * np.cos(nodes)) + math.cos(tilt_rad) * z
    return 1 - float(shadow_half_rad(axis_m, height / np.sqrt(x * x + y * y + z * z)).mean()) / math.pi
