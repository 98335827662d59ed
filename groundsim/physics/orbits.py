"""Orbit geometry: from mean elements to a state, the frame of the home slots, and lines of sight."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legval
from numpy.typing import NDArray

from groundsim.physics.jit import Array, kernel
from groundsim.physics.model import MeanOrbit
from groundsim.physics.secular import ZONALS, mean_energy, secular_rates
from interfaces.earth import J2, LINK_CLEARANCE_M, MU_M3_S2, RADIUS_M


def initial_state(orbit: MeanOrbit, zonal_degree: int) -> Array:
    """The inertial position and velocity of a near-circular orbit with these mean elements, under zonals."""
    state = _osculating_state(orbit, J2 if zonal_degree >= 2 else 0.0)
    return with_energy(state, mean_energy(orbit, zonal_degree), zonal_degree)


def with_energy(state: Array, energy: float, zonal_degree: int) -> Array:
    """Energy sets the period: the metres that first-order theory leaves in it would spread a plane out."""
    speed = math.sqrt(2 * (energy - _potential(state[:3], zonal_degree)))
    return np.concatenate([state[:3], state[3:] * (speed / np.linalg.norm(state[3:]))])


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


def _potential(position: Array, zonal_degree: int) -> float:
    radius = float(np.linalg.norm(position))
    terms = [ZONALS[degree] * (RADIUS_M / radius) ** degree for degree in range(zonal_degree + 1)]
    return MU_M3_S2 / radius * (float(legval(position[2] / radius, terms)) - 1)


def mean_circle(state: Array, zonal_degree: int) -> tuple[float, float]:
    """The semi-major axis that mean_energy gives this state, and its inclination."""
    pole = np.cross(state[:3], state[3:])
    tilt = math.acos(pole[2] / np.linalg.norm(pole))
    energy = float(state[3:] @ state[3:]) / 2 + _potential(state[:3], zonal_degree)
    axis = -MU_M3_S2 / (2 * energy)
    for _ in range(2):
        axis *= mean_energy(MeanOrbit(axis, 0.0, tilt, 0.0, 0.0, 0.0), zonal_degree) / energy
    return axis, tilt


class Places(NamedTuple):
    phases: Array
    mean_phases: Array  # without the swing of eccentricity and the short-period terms of J2
    eccentricities: Array  # without those terms too


@dataclass(frozen=True)
class SlotFrame:
    """The frame that turns with a plane's home slots. Phase 0 is at the node at time 0."""

    radius_m: float
    inclination_rad: float
    node_rad: float
    node_rate_rad_s: float
    rate_rad_s: float  # mean rate of the argument of latitude
    j2: float

    def phases(self, states: Array, time_s: float) -> Array:
        """True phases in [0, 2 pi), with the swing that eccentricity and J2 give them."""
        return self.places(states, time_s).phases

    def places(self, states: Array, time_s: float) -> Places:
        node = self.node_rad + self.node_rate_rad_s * time_s
        table = _places(states, node, self.rate_rad_s * time_s, self.j2)
        return Places(table[0], table[1], table[2])

    def orbit_at(self, phase_rad: float, time_s: float) -> MeanOrbit:
        """The circular orbit of a slot, with this time as its epoch."""
        node = (self.node_rad + self.node_rate_rad_s * time_s) % math.tau
        argument = (phase_rad + self.rate_rad_s * time_s) % math.tau
        return MeanOrbit(self.radius_m, 0.0, self.inclination_rad, node, 0.0, argument)


def slot_frame(orbit: MeanOrbit, zonal_degree: int) -> SlotFrame:
    radius, inclination = orbit.semi_major_axis_m, orbit.inclination_rad
    rates = secular_rates(radius, inclination, zonal_degree)
    return SlotFrame(radius, inclination, orbit.raan_rad, *rates, J2 if zonal_degree >= 2 else 0.0)


def eccentricity_vectors(states: Array, zonal_degree: int) -> NDArray[np.complex128]:
    """Without the short-period terms of J2. The real part is toward the node, the other northward."""
    table = _places(np.ascontiguousarray(states), 0.0, 0.0, J2 if zonal_degree >= 2 else 0.0)
    position, pole = states[:, :3], np.cross(states[:, :3], states[:, 3:])
    ahead = np.cross(pole, position)[:, 2] / np.linalg.norm(pole, axis=1)
    return np.asarray((table[3] - 1j * table[4]) * np.exp(1j * np.arctan2(position[:, 2], ahead)))


@kernel
def _places(states: Array, node_rad: float, turned_rad: float, j2: float) -> Array:
    node_x, node_y = math.cos(node_rad), math.sin(node_rad)
    table = np.empty((5, len(states)))
    for row in range(len(states)):
        x, y, z = states[row, 0], states[row, 1], states[row, 2]
        vx, vy, vz = states[row, 3], states[row, 4], states[row, 5]
        hx, hy, hz = y * vz - z * vy, z * vx - x * vz, x * vy - y * vx
        radius, momentum = math.sqrt(x * x + y * y + z * z), math.sqrt(hx * hx + hy * hy + hz * hz)
        sine = (hx * node_y - hy * node_x) * z + hz * (node_x * y - node_y * x)
        phase = math.atan2(sine, (node_x * x + node_y * y) * momentum) - turned_rad

        # Undo the short-period terms of _osculating_state. These two carry a factor sin^2(i).
        up, ahead = z / radius, (hx * y - hy * x) / (momentum * radius)
        sin_2u, cos_2u = 2 * up * ahead, ahead * ahead - up * up
        bulge, size = 3 * (hz / momentum) ** 2 - 1, j2 / 4 * (RADIUS_M / radius) ** 2
        size_m_s = 2 * size * momentum / radius
        climb = (x * vx + y * vy + z * vz) / radius + size_m_s * sin_2u
        speed = momentum / radius - size_m_s * (cos_2u + 1.5 * bulge)
        radius *= 1 - size * (cos_2u - 3 * bulge)
        e_cos, e_sin = radius * speed * speed / MU_M3_S2 - 1, radius * speed * climb / MU_M3_S2
        roundness = math.sqrt(max(1 - e_cos * e_cos - e_sin * e_sin, 0.0))
        centre = 2 * math.atan2(e_sin, 1 + roundness + e_cos) + roundness * e_sin / (1 + e_cos)

        # Wrapped twice, because a tiny negative angle rounds up to 2 pi.
        table[0, row] = phase % math.tau % math.tau
        table[1, row] = (phase - size / 2 * sin_2u - centre) % math.tau % math.tau
        table[2, row] = math.sqrt(e_cos * e_cos + e_sin * e_sin)
        table[3, row], table[4, row] = e_cos, e_sin
    return table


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
