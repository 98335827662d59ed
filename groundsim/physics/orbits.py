"""Orbit geometry: from mean elements to a state, the frame of the home slots, and lines of sight."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import legval, legvander
from numpy.typing import NDArray

from groundsim.physics.forces import ZONALS
from groundsim.physics.integrator import coast
from groundsim.physics.jit import Array, kernel
from groundsim.scenario.model import MeanOrbit
from interfaces.earth import J2, LINK_CLEARANCE_M, MU_M3_S2, RADIUS_M

FIT_ORBITS = 16
FIT_SAMPLES = 24 * FIT_ORBITS + 1
LEAST_TILT_RAD = math.radians(1)  # nearer the equator the node is too ill-defined to measure


def initial_state(orbit: MeanOrbit, zonal_degree: int) -> Array:
    """The inertial position and velocity of a near-circular orbit with these mean elements."""
    state = _osculating_state(orbit, J2 if zonal_degree >= 2 else 0.0)
    # Energy sets the period: the metres that first-order theory leaves in it would spread a plane out.
    kinetic = _mean_energy(orbit, zonal_degree) - _potential(state[:3], zonal_degree)
    state[3:] *= math.sqrt(2 * kinetic) / np.linalg.norm(state[3:])
    return state


def _eccentric_anomaly(mean_anomaly: float, eccentricity: float) -> float:
    anomaly = math.pi  # Newton's method converges from here at any eccentricity
    for _ in range(20):
        error = anomaly - eccentricity * math.sin(anomaly) - mean_anomaly % math.tau
        anomaly -= error / (1 - eccentricity * math.cos(anomaly))
    return anomaly


def _osculating_state(orbit: MeanOrbit, j2: float) -> Array:
    """Kepler's ellipse plus the short-period terms of J2, in variables regular at e = 0 and i = 0."""
    axis, eccentricity = orbit.semi_major_axis_m, orbit.eccentricity
    roundness = math.sqrt(1 - eccentricity**2)
    anomaly = _eccentric_anomaly(orbit.mean_anomaly_rad, eccentricity)
    radius = axis * (1 - eccentricity * math.cos(anomaly))
    climb = math.sqrt(MU_M3_S2 * axis) * eccentricity * math.sin(anomaly) / radius
    speed = math.sqrt(MU_M3_S2 * axis) * roundness / radius
    true_anomaly = math.atan2(roundness * math.sin(anomaly), math.cos(anomaly) - eccentricity)
    argument = orbit.arg_perigee_rad + true_anomaly

    semi_latus = axis * roundness**2
    size = j2 / 4 * (RADIUS_M / semi_latus) ** 2
    size_m_s = 2 * size * semi_latus * math.sqrt(MU_M3_S2 / axis**3)
    cos_i, sin_i = math.cos(orbit.inclination_rad), math.sin(orbit.inclination_rad)
    cos_2u, sin_2u = math.cos(2 * argument), math.sin(2 * argument)
    bulge = 3 * cos_i**2 - 1
    radius += size * (semi_latus * sin_i**2 * cos_2u - 3 * radius * roundness * bulge)
    climb -= size_m_s * sin_i**2 * sin_2u
    speed += size_m_s * (sin_i**2 * cos_2u + 1.5 * bulge)
    argument -= size / 2 * (7 * cos_i**2 - 1) * sin_2u
    node = orbit.raan_rad + 3 * size * cos_i * sin_2u
    tilt = orbit.inclination_rad + 3 * size * cos_i * sin_i * cos_2u

    to_node = np.array([math.cos(node), math.sin(node), 0.0])
    to_apex = np.array([-math.sin(node) * math.cos(tilt), math.cos(node) * math.cos(tilt), math.sin(tilt)])
    radial = to_node * math.cos(argument) + to_apex * math.sin(argument)
    transverse = to_apex * math.cos(argument) - to_node * math.sin(argument)
    return np.concatenate([radius * radial, climb * radial + speed * transverse])


def _zonal_terms(radius_m: float, zonal_degree: int) -> list[float]:
    return [ZONALS[degree] * (RADIUS_M / radius_m) ** degree for degree in range(zonal_degree + 1)]


def _potential(position: Array, zonal_degree: int) -> float:
    radius = float(np.linalg.norm(position))
    return MU_M3_S2 / radius * (float(legval(position[2] / radius, _zonal_terms(radius, zonal_degree))) - 1)


def _mean_energy(orbit: MeanOrbit, zonal_degree: int) -> float:
    """Round a circle, a Legendre polynomial of sin(latitude) averages P(0) P(cos i)."""
    axis = orbit.semi_major_axis_m
    terms = _zonal_terms(axis, zonal_degree) * legvander(0.0, zonal_degree)[0]
    zonal = float(legval(math.cos(orbit.inclination_rad), terms)) / math.sqrt(1 - orbit.eccentricity**2) ** 3
    return MU_M3_S2 / axis * (zonal - 0.5)


@dataclass(frozen=True)
class SlotFrame:
    """The frame that turns with a plane's home slots. Phase 0 is at the node at time 0."""

    radius_m: float
    inclination_rad: float
    node_rad: float
    node_rate_rad_s: float
    rate_rad_s: float  # mean rate of the argument of latitude

    def phases(self, states: Array, time_s: float) -> Array:
        """True phases in [0, 2 pi), with the swing that eccentricity and J2 give them."""
        return _phases(states, self.node_rad + self.node_rate_rad_s * time_s, self.rate_rad_s * time_s)

    def orbit_at(self, phase_rad: float, time_s: float) -> MeanOrbit:
        """The circular orbit of a slot, with this time as its epoch."""
        node = (self.node_rad + self.node_rate_rad_s * time_s) % math.tau
        argument = (phase_rad + self.rate_rad_s * time_s) % math.tau
        return MeanOrbit(self.radius_m, 0.0, self.inclination_rad, node, 0.0, argument)


def slot_frame(orbit: MeanOrbit, zonal_degree: int) -> SlotFrame:
    radius, inclination = orbit.semi_major_axis_m, orbit.inclination_rad
    rates = node_rate(radius, inclination, zonal_degree), _slot_rate(radius, inclination, zonal_degree)
    return SlotFrame(radius, inclination, orbit.raan_rad, *rates)


@lru_cache(maxsize=4096)
def node_rate(radius_m: float, inclination_rad: float, zonal_degree: int) -> float:
    """The mean rate of the node of a circular orbit, in rad/s."""
    if zonal_degree < 2:
        return 0.0
    tilt = min(max(inclination_rad, LEAST_TILT_RAD), math.pi - LEAST_TILT_RAD)
    times, track = _free_flight(radius_m, tilt, zonal_degree)
    pole = np.cross(track[:, :3], track[:, 3:])
    rate = _mean_rate(times, np.arctan2(pole[:, 0], -pole[:, 1]))
    return rate * math.cos(inclination_rad) / math.cos(tilt)


@lru_cache(maxsize=4096)
def _slot_rate(radius_m: float, inclination_rad: float, zonal_degree: int) -> float:
    if zonal_degree < 2:
        return math.sqrt(MU_M3_S2 / radius_m**3)
    times, track = _free_flight(radius_m, inclination_rad, zonal_degree)
    nodes = node_rate(radius_m, inclination_rad, zonal_degree) * times
    angles = [_phases(track[sample : sample + 1], node, 0.0)[0] for sample, node in enumerate(nodes)]
    return _mean_rate(times, np.array(angles))


def _free_flight(radius_m: float, inclination_rad: float, zonal_degree: int) -> tuple[Array, Array]:
    interval_s = FIT_ORBITS * math.tau * math.sqrt(radius_m**3 / MU_M3_S2) / (FIT_SAMPLES - 1)
    start = initial_state(MeanOrbit(radius_m, 0.0, inclination_rad, 0.0, 0.0, 0.0), zonal_degree)
    times = np.arange(FIT_SAMPLES, dtype=np.float64) * interval_s
    return times, coast(start, zonal_degree, interval_s, FIT_SAMPLES)


def _mean_rate(times: Array, angles: Array) -> float:
    """The slope of a line fitted through a window, which keeps periodic terms out of it."""
    return float(np.polyfit(times, np.unwrap(angles), 1, w=np.hanning(len(times)))[0])


@kernel
def _phases(states: Array, node_rad: float, turned_rad: float) -> Array:
    node_x, node_y = math.cos(node_rad), math.sin(node_rad)
    phases = np.empty(len(states))
    for row in range(len(states)):
        x, y, z = states[row, 0], states[row, 1], states[row, 2]
        vx, vy, vz = states[row, 3], states[row, 4], states[row, 5]
        hx, hy, hz = y * vz - z * vy, z * vx - x * vz, x * vy - y * vx
        sine = (hx * node_y - hy * node_x) * z + hz * (node_x * y - node_y * x)
        cosine = (node_x * x + node_y * y) * math.sqrt(hx * hx + hy * hy + hz * hz)
        phase = (math.atan2(sine, cosine) - turned_rad) % math.tau
        phases[row] = phase if phase < math.tau else 0.0  # a tiny negative angle rounds up to 2 pi
    return phases


@kernel
def line_of_sight(position_a: Array, position_b: Array) -> bool:
    """Whether the segment between two positions (or states) clears the atmosphere."""
    a_a = a_b = b_b = 0.0
    for axis in range(3):
        a_a += position_a[axis] ** 2
        a_b += position_a[axis] * position_b[axis]
        b_b += position_b[axis] ** 2
    least_square = min(a_a, b_b)
    if a_b < least_square:  # the lowest point lies between the ends
        least_square = (a_a * b_b - a_b * a_b) / (a_a + b_b - 2 * a_b)
    return least_square >= (RADIUS_M + LINK_CLEARANCE_M) ** 2


@kernel
def visibility(states: Array) -> NDArray[np.bool_]:
    """line_of_sight for every pair of rows."""
    visible = np.empty((len(states), len(states)), dtype=np.bool_)
    for a in range(len(states)):
        for b in range(a + 1):
            visible[a, b] = visible[b, a] = line_of_sight(states[a], states[b])
    return visible
