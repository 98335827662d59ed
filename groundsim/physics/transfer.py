"""The physical minimum that a move along the orbit is measured against."""

import math


def least_delta_v(distance_m: float, time_s: float, accel_m_s2: float) -> float:
    """Burn, drift, burn, in m/s. If the time is too short, the shortest feasible time is used."""
    if distance_m == 0:
        return 0.0
    reach_m = 4 * abs(distance_m) / 3
    shortest_s = math.sqrt(reach_m / accel_m_s2)
    time_s = max(time_s, shortest_s)
    # This is a (T - sqrt(T^2 - 4y / 3a)), without the cancellation at high thrust.
    return reach_m / (time_s + math.sqrt(time_s**2 - shortest_s**2))
