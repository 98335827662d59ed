"""Free flight of many states at once, each over its own span, in a chosen part of the Earth's field."""

from functools import cache
from math import ceil, cos, sin, sqrt
from typing import Any, NamedTuple

import numpy as np

from groundsim.inputs.tracks.frames import turned
from groundsim.physics.jit import Array, kernel
from groundsim.physics.library import brahe
from interfaces.earth import J2, MU_M3_S2, RADIUS_M, ROTATION_RAD_S

_STEP_S = 15.0
_KICK_S = 40.0  # the field beyond J2 acts as one impulse in each such span


class Field(NamedTuple):
    """EGM2008 to this degree and order."""

    degree: int
    order: int

    @property
    def j2(self) -> float:
        return J2 if self.degree else 0.0

    @property
    def name(self) -> str:
        if self.order:
            return f"EGM2008 to degree {self.degree}"
        return {0: "a point mass", 2: "J2"}.get(self.degree, f"J2 to J{self.degree}")

    def beyond_j2(self, x: float, y: float, z: float) -> Array:
        """The acceleration at an Earth-fixed position."""
        pull, position = _egm2008().compute_spherical_harmonics, np.array([x, y, z])
        return np.asarray(pull(position, self.degree, self.order) - pull(position, 2, 0))


OBLATE = Field(2, 0)


@cache
def _egm2008() -> Any:
    return brahe().GravityModel.from_model_type(brahe().GravityModelType.EGM2008_120)


def coast(states: Array, angles: Array, spans_s: Array, field: Field) -> Array:
    """Inertial states, from when Greenwich stood at `angles`."""
    states = states.copy()
    if field.degree <= 2:
        _drift_all(states, spans_s, field.j2)
        return states
    counts = np.ceil(np.abs(spans_s) / _KICK_S).clip(min=1)
    for index in range(int(counts.max())):
        active = np.flatnonzero(counts > index)
        part, steps_s = states[active], spans_s[active] / counts[active]
        _drift_all(part, steps_s / 2, field.j2)
        now = angles[active] + ROTATION_RAD_S * (index + 0.5) * steps_s
        pulls = np.array([field.beyond_j2(*position) for position in turned(part[:, :3], -now).tolist()])
        part[:, 3:] += turned(pulls, now) * steps_s[:, None]
        _drift_all(part, steps_s / 2, field.j2)
        states[active] = part
    return states


def fly(state: Array, angle: float, span_s: float, field: Field, thrust: tuple[float, float, float]) -> None:
    """Carry one state on in place, under a radial, transverse and normal acceleration."""
    count = ceil(abs(span_s) / _KICK_S)
    for index in range(count):
        step_s = span_s / count
        _drift(state, step_s / 2, field.j2)
        if field.degree > 2:
            now = angle + ROTATION_RAD_S * (index + 0.5) * step_s
            cosine, sine, (x, y, z) = cos(now), sin(now), state[:3].tolist()
            x, y, z = (field.beyond_j2(x * cosine + y * sine, y * cosine - x * sine, z) * step_s).tolist()
            state[3:] += x * cosine - y * sine, x * sine + y * cosine, z
        _push(state, thrust[0] * step_s, thrust[1] * step_s, thrust[2] * step_s)
        _drift(state, step_s / 2, field.j2)


@kernel
def _push(state: Array, radial: float, transverse: float, normal: float) -> None:
    x, y, z, vx, vy, vz = state[0], state[1], state[2], state[3], state[4], state[5]
    hx, hy, hz = y * vz - z * vy, z * vx - x * vz, x * vy - y * vx
    radius, momentum = sqrt(x * x + y * y + z * z), sqrt(hx * hx + hy * hy + hz * hz)
    up, ahead, across = radial / radius, transverse / (radius * momentum), normal / momentum
    state[3] += up * x + ahead * (hy * z - hz * y) + across * hx
    state[4] += up * y + ahead * (hz * x - hx * z) + across * hy
    state[5] += up * z + ahead * (hx * y - hy * x) + across * hz


@kernel
def _drift(state: Array, span_s: float, j2: float) -> None:
    """Classical Runge-Kutta under J2."""
    count = int(abs(span_s) / _STEP_S) + 1
    step = span_s / count
    rate, trial, total = np.zeros(6), np.empty(6), np.empty(6)
    for _ in range(count):
        total[:] = 0.0
        for reach, weight in ((0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)):
            for axis in range(6):
                trial[axis] = state[axis] + reach * step * rate[axis]
            square = trial[0] ** 2 + trial[1] ** 2 + trial[2] ** 2
            central, oblate = -MU_M3_S2 / (square * sqrt(square)), 1.5 * j2 * RADIUS_M**2 / square
            for axis in range(3):
                bulge = (3.0 if axis == 2 else 1.0) - 5 * trial[2] ** 2 / square
                rate[axis], rate[axis + 3] = trial[axis + 3], central * trial[axis] * (1 + oblate * bulge)
            for axis in range(6):
                total[axis] += weight * rate[axis]
        for axis in range(6):
            state[axis] += step / 6 * total[axis]


@kernel
def _drift_all(states: Array, spans_s: Array, j2: float) -> None:
    for row in range(len(states)):
        _drift(states[row], spans_s[row], j2)
