"""When a parked spare should climb: the laps of the ring that it gains first, so that phase and node fit."""

from math import ceil, copysign, hypot, tau
from typing import NamedTuple

from interfaces.config import CallUp

_LEAST_DRIFT_M_S = 0.01
_MOST_LAPS = 400


class Parking(NamedTuple):
    """The spare against the ring. The plane's angles are times the speed, so in m/s."""

    drift_m_s: float
    inclination: float
    node: float
    node_rate: float  # per second, while it stays parked
    node_tolerance: float
    climb_s: float  # at the pace that wastes least

    def arrival_s(self, distance_m: float) -> float:
        """Coast, then climb evenly. `distance_m` counts the way that it drifts."""
        coasting_s = max(distance_m, 0.0) / max(abs(self.drift_m_s), _LEAST_DRIFT_M_S)
        return coasting_s + min(coasting_s, self.climb_s / 2)

    def node_excess(self, arrival_s: float) -> float:
        """What thrust must take off the node. Its rate fades in step with the climb."""
        node = self.node + self.node_rate * (arrival_s - min(arrival_s, self.climb_s) / 2)
        return copysign(max(abs(node) - self.node_tolerance, 0.0), node)

    def delta_v_m_s(self, arrival_s: float) -> float:
        """With every burn yawed, at its best place."""
        return hypot(self.drift_m_s / 3, self.inclination, self.node_excess(arrival_s))


def choose_distance_m(parking: Parking, ahead_m: float, radius_m: float, call_up: CallUp) -> float:
    """How far to drift, to a slot that is `ahead_m` away and comes round again with each lap.

    The first lap that leaves room for the climb, or a later one if the node closes enough to pay for it.
    """
    lap_m, room_m = tau * radius_m, abs(parking.drift_m_s) * parking.climb_s / 2
    first_m = ahead_m + lap_m * ceil((room_m - ahead_m) / lap_m)

    def price(distance_m: float) -> float:
        arrival_s = parking.arrival_s(distance_m)
        return parking.delta_v_m_s(arrival_s) + call_up.hole_price_m_s2 * arrival_s

    later = (first_m + laps * lap_m for laps in range(1, _MOST_LAPS))
    return min([first_m, *(m for m in later if parking.arrival_s(m) <= call_up.longest_wait_s)], key=price)
