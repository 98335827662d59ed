"""The small forces of the real Earth: the rest of its field, the thermosphere, the Sun and the Moon.

They move a satellite by metres in one step, and hardly change over metres. So they are found at a few
Gauss nodes along the path that it would take without them, and reach the integrator as a polynomial in time.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.polynomial.polynomial import polyder, polyval, polyvander

from groundsim.physics.forces import add_drag, add_thrust, set_gravity
from groundsim.physics.harmonics import field_at, field_table
from groundsim.physics.integrator import MAX_STEP_S, NO_FORCING, step
from groundsim.physics.jit import Array
from groundsim.physics.model import World
from groundsim.physics.sky import MOON_MU_M3_S2, SUN_MU_M3_S2, Sky, add_sunlight, add_tide
from groundsim.physics.thermosphere import Thermosphere
from interfaces.earth import ROTATION_RAD_S
from interfaces.timescale import Epoch

_FASTEST_ORBIT_RAD_S = 1.2e-3
_MOST_WAVE_RAD = 8.0  # of the field's shortest wave in one step
_AIR_NODES = 2  # density is dear, and smooth along an orbit


class _Rule(NamedTuple):
    """Gauss nodes in a step that runs from -1 to 1."""

    nodes: Array
    weights: Array
    edges: Array  # of the share of the step that each node stands for, from that node
    position: Array  # at the nodes, from position, velocity and acceleration at both ends; so is the next
    velocity: Array
    to_powers: Array  # from values at the nodes to the polynomial through them


@cache
def _rule(count: int) -> _Rule:
    nodes, weights = leggauss(count)
    bounds = np.append(0.0, np.cumsum(weights)) - 1
    powers = np.eye(6)
    quintic = np.linalg.inv([polyval(end, polyder(powers, order)) for end in (-1, 1) for order in range(3)])
    edges = np.column_stack([bounds[:-1] - nodes, bounds[1:] - nodes])
    position, velocity = (polyval(nodes, polyder(quintic, order)).T for order in range(2))
    parts = nodes, weights, edges, position, velocity, np.linalg.inv(polyvander(nodes, count - 1))
    return _Rule(*(np.ascontiguousarray(part, np.float64) for part in parts))


@cache
def _spread(given: int, wanted: int) -> Array:
    """From values at the nodes of one rule to those of another."""
    return np.asarray(polyvander(_rule(wanted).nodes, given - 1) @ _rule(given).to_powers)


class Surroundings:
    def __init__(self, world: World) -> None:
        self._zonal_degree = world.zonal_degree
        self._greenwich_rad = Epoch.at(world.epoch_utc_s).greenwich_rad
        self._field = field_table(world.gravity_degree, world.zonal_degree) if world.gravity_degree else None
        self._air = Thermosphere(world) if world.thermosphere else None
        self._sky = Sky(world.epoch_utc_s) if world.sun_and_moon else None
        self._wave_rad_s = _FASTEST_ORBIT_RAD_S * max(world.gravity_degree + 1, 8)
        self.longest_step_s = min(MAX_STEP_S, _MOST_WAVE_RAD / self._wave_rad_s)

    def forcing(
        self, state: Array, thrust_rtn: Array, areas_per_mass: Array, time_s: float, step_s: float
    ) -> tuple[Array, Array | float]:
        """The polynomial for `step`, and the delta-v that the thermosphere takes in that step.

        `areas_per_mass` has a row for the thermosphere and a row for sunlight.
        """
        count, half_s = state.shape[1], step_s / 2
        rule = _rule(2 + int(0.65 * self._wave_rad_s * abs(step_s) + 0.5))
        middle_s, ends = time_s + half_s, self._ends(state, thrust_rtn, step_s)
        path = np.concatenate([rule.position @ ends, rule.velocity @ ends / half_s]).reshape(6, -1)
        accel = np.zeros((4, path.shape[1]))
        lost_m_s: Array | float = 0.0
        if self._field is not None:
            angles = self._greenwich_rad + ROTATION_RAD_S * (middle_s + half_s * rule.nodes)
            field_at(self._field, path, np.cos(angles).repeat(count), np.sin(angles).repeat(count), accel)
        if self._sky:
            sun = self._sky.sun(middle_s)
            add_tide(path, sun, SUN_MU_M3_S2, accel)
            add_tide(path, self._sky.moon(middle_s), MOON_MU_M3_S2, accel)
            add_sunlight(path, half_s * rule.edges, sun, areas_per_mass[1], accel)
        if self._air:
            coarse = _rule(_AIR_NODES)
            places = coarse.position @ ends
            densities = [
                self._air.densities(places[:, index], middle_s + half_s * node)
                for index, node in enumerate(coarse.nodes.tolist())
            ]
            thickness = _spread(_AIR_NODES, len(rule.nodes)) @ densities * areas_per_mass[0]
            slowing = np.empty(thickness.size)
            add_drag(path, thickness.ravel(), accel, slowing)
            lost_m_s = half_s * (rule.weights @ slowing.reshape(-1, count))
        return rule.to_powers @ accel[:3].reshape(3, -1, count), lost_m_s

    def _ends(self, state: Array, thrust_rtn: Array, step_s: float) -> Array:
        """By axis: position and its two derivatives at each end of the step, under zonals and thrust."""
        ends = np.empty((2, 9, state.shape[1]))
        ends[:, :6] = state
        step(ends[1, :6], thrust_rtn, np.zeros(state.shape[1]), NO_FORCING, self._zonal_degree, step_s)
        for end in ends:
            set_gravity(end[:6], self._zonal_degree, end[6:])
            add_thrust(end[:6], thrust_rtn, end[6:])
        ends[:, 3:] *= step_s / 2
        ends[:, 6:] *= step_s / 2
        return ends.reshape(6, 3, -1).transpose(1, 0, 2)
