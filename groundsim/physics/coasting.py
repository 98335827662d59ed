"""Where objects will be if nothing thrusts: the ground's forecast, and the fragments of a break-up."""

from typing import NamedTuple

import numpy as np

from groundsim.physics.flight import AIR_AREA, DRAG_AREA, SUN_AREA, Flight
from groundsim.physics.jit import Array

_SPEED_SPREAD, _AREA_SPREAD = 0.9, 1.0  # of their logarithms
_LIGHTER = 5.0  # a fragment's usual area per mass, over its satellite's


class Cloud(NamedTuple):
    time_s: float
    states: Array
    crafts: Array  # rows as in flight.py

    def at(self, time_s: float, flight: Flight) -> "Cloud":
        states, crafts = self.states.copy(), self.crafts.copy()
        flight.fly(states, np.zeros((len(states), 3)), crafts, self.time_s, time_s)
        return Cloud(max(time_s, self.time_s), states, crafts)

    def rows(self, *rows: int) -> "Cloud":
        return Cloud(self.time_s, self.states[list(rows)], self.crafts[list(rows)])

    def joined(self, other: "Cloud") -> "Cloud":
        return Cloud(
            self.time_s, np.vstack([self.states, other.states]), np.vstack([self.crafts, other.crafts])
        )


def fragments(parent: Cloud, count: int, speed_m_s: float, random: np.random.Generator) -> Cloud:
    """Thrown every way, with log-normal speeds about this median."""
    states, crafts = np.repeat(parent.states, count, axis=0), np.repeat(parent.crafts, count, axis=0)
    ways = random.standard_normal((count, 3))
    speeds = speed_m_s * random.lognormal(0.0, _SPEED_SPREAD, (count, 1))
    states[:, 3:] += speeds * ways / np.linalg.norm(ways, axis=1, keepdims=True)
    crafts[:, [DRAG_AREA, AIR_AREA, SUN_AREA]] *= _LIGHTER * random.lognormal(0.0, _AREA_SPREAD, (count, 1))
    return Cloud(parent.time_s, states, crafts)
