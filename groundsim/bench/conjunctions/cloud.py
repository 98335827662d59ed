"""Where an object may be: a Gaussian in equinoctial elements, which bends along the orbit as errors do."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundsim.inputs.tracks.frames import orbit_axes
from groundsim.physics.jit import Array
from interfaces.earth import MU_M3_S2

MAX_ECCENTRICITY = 0.97
_KEPLER_STEPS = 30
_NUDGE = 1e-20  # an imaginary step gives derivatives that are exact to rounding


class UnboundError(ValueError):
    """The state is of no ellipse, or of one too narrow to follow."""


class Cloud:
    """Its points are named by six independent standard normal deviates, and fly as two bodies.

    The elements are taken in the object's own RTN axes at time 0, so no inclination is singular: mean motion
    over its nominal value, the eccentricity vector, the two tilts, and mean longitude.
    """

    def __init__(self, state: Array, covariance: Array) -> None:
        self._axes = orbit_axes(state[None])[0]
        radius, _, _, rising, ahead, _ = (state.reshape(2, 3) @ self._axes.T).ravel().tolist()
        latus = (radius * ahead) ** 2 / MU_M3_S2
        ex, ey = latus / radius - 1, -rising * math.sqrt(latus / MU_M3_S2)
        if (eccentricity := math.hypot(ex, ey)) > MAX_ECCENTRICITY:
            raise UnboundError
        self._axis_m = latus / (1 - eccentricity**2)
        self._rate_rad_s = math.sqrt(MU_M3_S2 / self._axis_m**3)
        self.period_s = math.tau / self._rate_rad_s
        perigee = math.atan2(ey, ex)
        anomaly = math.atan2(
            -math.sqrt(1 - eccentricity**2) * math.sin(perigee), eccentricity + math.cos(perigee)
        )
        self._elements = np.array([1, ex, ey, 0, 0, perigee + anomaly - eccentricity * math.sin(anomaly)])
        slopes = self._states(self._elements + 1j * _NUDGE * np.eye(6), np.zeros(6)).imag.T / _NUDGE
        spread = np.kron(np.eye(2), self._axes.T) @ _square_root(covariance, ahead / radius)
        self._spread = np.linalg.solve(slopes, spread)

    def states(self, deviates: Array, times_s: Array) -> Array:
        """Inertial, a row for each row of deviates and its time. NaN where they give no ellipse."""
        return self._states(self._elements + deviates @ self._spread.T, times_s)

    def linearised(self, deviates: Array, times_s: Array) -> tuple[Array, Array]:
        """The states, and their derivatives by the deviates."""
        nudged = (self._elements + deviates @ self._spread.T)[:, None] + 1j * _NUDGE * self._spread.T
        states = self._states(nudged, times_s[:, None])
        return states[:, 0].real, states.imag.swapaxes(1, 2) / _NUDGE

    def _states(self, elements: NDArray[Any], times_s: Array) -> NDArray[Any]:
        wild = (elements[..., 0].real < 0.1) | (np.hypot(elements[..., 1].real, elements[..., 2].real) > 0.99)
        motion, ex, ey, q, p, longitude = np.moveaxis(
            np.where(wild[..., None], self._elements, elements), -1, 0
        )
        rate, axis = self._rate_rad_s * motion, self._axis_m * motion ** (-2 / 3)
        eccentric = mean = longitude + rate * times_s
        for _ in range(_KEPLER_STEPS):
            cosine, sine = np.cos(eccentric), np.sin(eccentric)
            step = (mean - eccentric + ex * sine - ey * cosine) / (1 - ex * cosine - ey * sine)
            eccentric = eccentric + step / np.maximum(2 * abs(step.real), 1)
            if not (abs(step) > 1e-13).any():
                break
        cosine, sine = np.cos(eccentric), np.sin(eccentric)
        share = 1 / (1 + np.sqrt(1 - ex**2 - ey**2))
        xx, xy, yy = 1 - share * ey**2, share * ex * ey, 1 - share * ex**2
        speed = axis * rate / (1 - ex * cosine - ey * sine)
        scale = 1 + p**2 + q**2
        first = np.stack([1 - p**2 + q**2, 2 * p * q, -2 * p], -1) / scale[..., None] @ self._axes
        second = np.stack([2 * p * q, 1 + p**2 - q**2, 2 * q], -1) / scale[..., None] @ self._axes
        in_plane = (
            (axis * (xx * cosine + xy * sine - ex), axis * (yy * sine + xy * cosine - ey)),
            (speed * (xy * cosine - xx * sine), speed * (yy * cosine - xy * sine)),
        )
        states = np.concatenate([x[..., None] * first + y[..., None] * second for x, y in in_plane], -1)
        return np.where(wild[..., None], np.nan, states)


def _square_root(covariance: Array, rate_rad_s: float) -> Array:
    """Negative variances count as none, and mending the velocity's leaves the position's as it is.

    Without a velocity's, an error along the track is taken for one of timing, and one in height for one of
    eccentricity: neither changes the period.
    """
    variances, axes = np.linalg.eigh(covariance[:3, :3])
    sigmas = np.sqrt(np.maximum(variances, 0))
    root = np.zeros((6, 6))
    root[:3, :3] = axes * sigmas
    if len(covariance) == 3:
        root[3:5] = -rate_rad_s * root[[1, 0]]
        return root
    root[3:, :3] = covariance[3:, :3] @ axes / np.where(sigmas > 1e-7 * sigmas[-1], sigmas, np.inf)
    variances, axes = np.linalg.eigh(covariance[3:, 3:] - root[3:, :3] @ root[3:, :3].T)
    root[3:, 3:] = axes * np.sqrt(np.maximum(variances, 0))
    return root
