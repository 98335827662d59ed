"""Makes conjunction messages: of an object that a scenario aims at a satellite, or by screening fragments."""

from math import cos, sin, tau

import numpy as np

from groundsim.inputs.scenario.model import Debris
from groundsim.physics.coasting import Cloud
from groundsim.physics.flight import Flight
from groundsim.physics.jit import Array
from interfaces.uplink import Body, Conjunction
from onboard.collision import encounter, probability

_OWN_SIGMA_M = 10.0, 100.0, 10.0
_SCREEN_STEP_S, _SCREEN_M = 120.0, 5e3
_LEAST_WARNING_S = 600.0


def body(state: Array, sigma_m: tuple[float, float, float]) -> Body:
    x, y, z, vx, vy, vz = state.tolist()
    return Body((x, y, z), (vx, vy, vz), (sigma_m[0] ** 2, 0.0, sigma_m[1] ** 2, 0.0, 0.0, sigma_m[2] ** 2))


def chance(conjunction: Conjunction) -> tuple[float, float]:
    """The probability, and the miss."""
    seen = encounter(conjunction)
    return probability(seen.miss_m, seen.covariance_m2, seen.radius_m), float(np.linalg.norm(seen.miss_m))


def with_own(conjunction: Conjunction, state: Array) -> Conjunction:
    return conjunction._replace(own=body(state, _OWN_SIGMA_M))


def aimed(name: str, own: Cloud, debris: Debris, flight: Flight, random: np.random.Generator) -> Conjunction:
    """An object on a level orbit, which misses on a random side by as much as gives the probability."""
    state = own.at(own.time_s + debris.warning_s, flight).states[0]
    angle, bearing = random.uniform(0.35, 2.8) * random.choice((-1, 1)), random.uniform(0, tau)
    angle = angle if debris.angle_rad is None else debris.angle_rad
    up = state[:3] / np.linalg.norm(state[:3])
    level = state[3:] - (state[3:] @ up) * up
    velocity = level * cos(angle) + np.cross(up, level) * sin(angle)

    def missing_by(offset_m: Array) -> Conjunction:
        other = body(np.concatenate([state[:3] + offset_m, velocity]), debris.sigma_m)
        time_s = own.time_s + debris.warning_s
        return Conjunction(name, time_s, body(state, _OWN_SIGMA_M), other, debris.radius_m, own.time_s)

    seen = encounter(missing_by(np.zeros(3)))
    way = np.linalg.cholesky(seen.covariance_m2) @ (cos(bearing), sin(bearing)) @ seen.axes
    near, far = 0.0, 10 + debris.radius_m / float(np.linalg.norm(way))
    for _ in range(30):
        middle = (near + far) / 2
        near, far = (
            (middle, far) if chance(missing_by(middle * way))[0] > debris.probability else (near, middle)
        )
    return missing_by(near * way)


def screened(
    satellites: Cloud, pieces: Cloud, span_s: float, debris: Debris, flight: Flight
) -> list[tuple[int, int, Conjunction]]:
    """Every approach within a few kilometres, with the rows of the satellite and of the fragment."""
    found, count, since_s = [], len(satellites.states), satellites.time_s
    cloud = satellites.joined(pieces).at(since_s + _LEAST_WARNING_S, flight)
    while cloud.time_s < since_s + span_s:
        apart = cloud.states[count:][None] - cloud.states[:count, None]
        place, speed = apart[..., :3], apart[..., 3:]
        wait_s = -(place * speed).sum(axis=2) / np.maximum((speed * speed).sum(axis=2), 1e-12)
        miss_m = np.linalg.norm(place + speed * wait_s[..., None], axis=2)
        for row, piece in np.argwhere(
            (wait_s >= 0) & (wait_s < _SCREEN_STEP_S) & (miss_m < _SCREEN_M)
        ).tolist():
            pair = cloud.rows(row, count + piece).at(cloud.time_s + wait_s.item(row, piece), flight)
            own, other = body(pair.states[0], _OWN_SIGMA_M), body(pair.states[1], debris.sigma_m)
            found.append((row, piece, Conjunction("", pair.time_s, own, other, debris.radius_m, since_s)))
        cloud = cloud.at(cloud.time_s + _SCREEN_STEP_S, flight)
    return found
