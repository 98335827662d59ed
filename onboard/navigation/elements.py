"""Turns an inertial fix into the quantities that guidance uses, with J2's short-period swings removed."""

from math import atan2, cos, hypot, sin, sqrt, tau

import numpy as np

from interfaces.earth import MU_M3_S2, RADIUS_M
from interfaces.step import Vector
from onboard.kernels import Array, inner, kernel

# The curvilinear state: altitude offset and arc length from phase 0 in the turning frame, and their rates.
HEIGHT, ARC, CLIMB, SPEED = range(4)
# Then the mean arc length and its rate, eccentricity, inclination, node, mean argument of latitude,
# and the eccentricity vector toward the node and toward the top of the orbit.
MEAN_ARC, DRIFT, ECCENTRICITY, INCLINATION, NODE, ARGUMENT, TO_NODE, TO_APEX = range(4, 12)
SIZE = 12


@inner
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inner
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel("b1(UniTuple(f8, 3), UniTuple(f8, 3), f8, f8[::1], f8, f8[::1])")
def observe(position: Vector, velocity: Vector, time: float, model: Array, near: float, out: Array) -> bool:
    """Fill `out`, with arcs within half a turn of `near`. False if the fix is no orbit near ours.

    `model` is the configuration's Frame.
    """
    radius, rate, node, node_rate, j2 = model[0], model[1], model[2], model[3], model[4]
    distance = sqrt(_dot(position, position))
    if not 0.5 * radius < distance < 2 * radius:
        return False
    up = (position[0] / distance, position[1] / distance, position[2] / distance)
    climb = _dot(velocity, up)
    level = (velocity[0] - climb * up[0], velocity[1] - climb * up[1], velocity[2] - climb * up[2])
    speed = sqrt(_dot(level, level))
    if not speed > 0.5 * radius * rate:
        return False
    forward = (level[0] / speed, level[1] / speed, level[2] / speed)

    # Energy is conserved under J2, so it gives a mean semi-major axis free of its swings.
    flattening = j2 * (RADIUS_M / radius) ** 2
    sin2_inclination = up[2] ** 2 + forward[2] ** 2
    potential = (1 + j2 * (RADIUS_M / distance) ** 2 * (0.5 - 1.5 * up[2] ** 2)) / distance
    mean_bulge = flattening * (1 - 1.5 * sin2_inclination)
    inverse_axis = 2 * potential - _dot(velocity, velocity) / MU_M3_S2 - mean_bulge / radius

    sine, cosine = 2 * up[2] * forward[2], forward[2] ** 2 - up[2] ** 2  # sin^2(i) times sin(2u), cos(2u)
    distance += radius * (1.5 * mean_bulge - 0.25 * flattening * cosine)
    climb += 0.5 * flattening * radius * rate * sine
    node += node_rate * time
    toward_node = (cos(node), sin(node), 0.0)
    angle = atan2(-_dot(toward_node, forward), _dot(toward_node, up)) - flattening * sine / 8

    speed_squared = MU_M3_S2 * (2 / distance - inverse_axis) - climb**2
    speed = sqrt(max(speed_squared, 0.0))
    e_cos, e_sin = distance * speed_squared / MU_M3_S2 - 1, distance * speed * climb / MU_M3_S2
    eccentricity = hypot(e_cos, e_sin)
    if not eccentricity < 0.5:
        return False
    root = sqrt(1 - eccentricity**2)
    centre = 2 * atan2(e_sin, 1 + root + e_cos) + root * e_sin / (1 + e_cos)  # true minus mean anomaly

    lead = angle - model[5] - rate * time - near / radius
    out[HEIGHT] = distance - radius
    out[ARC] = near + radius * (lead - tau * np.rint(lead / tau))
    out[CLIMB] = climb
    out[SPEED] = radius * speed / distance - sqrt(MU_M3_S2 / radius)
    out[MEAN_ARC] = out[ARC] - radius * centre
    # The last factor is how the secular rates of J2 change with altitude.
    out[DRIFT] = sqrt(MU_M3_S2 / radius) * ((radius * inverse_axis) ** 1.5 - 1) * (1 + 4 * mean_bulge)
    out[ECCENTRICITY] = eccentricity

    pole = _cross(up, forward)
    nod = 0.75 * flattening * pole[2]  # J2 rocks the plane twice an orbit
    pole_x = pole[0] + nod * (forward[2] * forward[0] - up[2] * up[0])
    pole_y = pole[1] + nod * (forward[2] * forward[1] - up[2] * up[1])
    out[INCLINATION] = atan2(hypot(pole_x, pole_y), pole[2] + nod * cosine)
    out[NODE] = atan2(pole_x, -pole_y)
    toward_node = (cos(out[NODE]), sin(out[NODE]), 0.0)
    cosine, sine = _dot(toward_node, up), -_dot(toward_node, forward)
    out[ARGUMENT] = atan2(sine, cosine) - centre
    out[TO_NODE], out[TO_APEX] = e_cos * cosine + e_sin * sine, e_cos * sine - e_sin * cosine
    return True


@kernel("void(f8[::1], f8, f8, f8, f8)")
def reckon(state: Array, radius: float, radial: float, transverse: float, duration: float) -> None:
    """Advance a curvilinear state under two-body gravity and constant thrust, by leapfrog."""
    steps = min(int(abs(duration) / 5) + 1, 2000)
    step = duration / steps
    slot_speed = sqrt(MU_M3_S2 / radius)
    distance, climb = radius + state[HEIGHT], state[CLIMB]
    momentum = distance**2 * (slot_speed + state[SPEED]) / radius
    for _ in range(steps):
        distance += climb * step / 2
        momentum += distance * transverse * step / 2
        climb += (momentum**2 / distance**3 - MU_M3_S2 / distance**2 + radial) * step
        state[ARC] += (radius * momentum / distance**2 - slot_speed) * step
        momentum += distance * transverse * step / 2
        distance += climb * step / 2
    state[HEIGHT], state[CLIMB] = distance - radius, climb
    state[SPEED] = radius * momentum / distance**2 - slot_speed
