"""What the gravity field beyond J2 does to a near-circular orbit's phase and drift rate.

Along such an orbit the potential is a Fourier series in two angles that turn steadily: the argument of
latitude, and the longitude of the node. Each term forces the mean motion at one frequency, so the response
is a series too. It is worked out once, and summing it needs no propagation.
"""

from functools import lru_cache
from math import cos, sin, sqrt, tau
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from interfaces.earth import DAY_S, MU_M3_S2, RADIUS_M, ROTATION_RAD_S
from onboard.kernels import Array, inner, kernel
from onboard.navigation.egm2008 import COEFFICIENTS, DEGREE, UNIT

WAVES = 2 * DEGREE + 1  # a constant, then the cosine and sine of each multiple of an angle
_SAMPLES = 64  # round the orbit
# A resonance slower than this can carry a satellite out of its slot, so it is left in as real motion.
_SLOWEST_RAD_S = tau / (5 * DAY_S)
_FAINTEST_M_S2 = 1e-8

Complex = NDArray[np.complex128]


class Resonance(NamedTuple):
    """A term too slow to average out. It pushes the drift rate by the real part of a turning pull."""

    multiple: int  # of the argument of latitude, as `order` is of the node's longitude
    order: int
    pull_m_s2: complex  # where both angles are zero
    rate_rad_s: float


class Response(NamedTuple):
    # A row for each wave of the node's longitude; columns for the waves of the arc, then of the drift rate.
    series: Array
    arc_m: float  # root mean square, as is the next
    drift_m_s: float
    resonances: tuple[Resonance, ...]


def _forcing(radius_m: float, inclination_rad: float) -> tuple[Complex, Complex]:
    """Potential and radial acceleration, by order and by multiple of the argument of latitude."""
    argument = np.arange(_SAMPLES) * tau / _SAMPLES
    height = sin(inclination_rad) * np.sin(argument)
    # Its powers hold each order's longitude and cosine of latitude, and so stay regular at the poles.
    around = np.cos(argument) + 1j * cos(inclination_rad) * np.sin(argument)
    potential, radial = np.zeros((2, DEGREE + 1, _SAMPLES), np.complex128)
    before, last = np.zeros((2, DEGREE + 1, _SAMPLES), np.complex128)
    last[0] = 1.0
    for degree in range(1, DEGREE + 1):
        order = np.arange(degree)[:, None]
        rise = (2 * degree + 1) / (degree**2 - order**2)
        fall = rise * ((degree - 1) ** 2 - order**2) / abs(2 * degree - 3)
        before[:degree] *= -np.sqrt(fall)
        before[:degree] += np.sqrt(rise * (2 * degree - 1)) * height * last[:degree]
        before[degree] = sqrt(3.0 if degree == 1 else 1 + 0.5 / degree) * around * last[degree - 1]
        before, last = last, before
        if degree >= 2:
            zonal, *rest = COEFFICIENTS[degree - 2]
            weights = np.array([zonal, *(np.array(rest[::2]) - 1j * np.array(rest[1::2]))])
            size = UNIT * MU_M3_S2 / radius_m * (RADIUS_M / radius_m) ** degree
            term = size * weights[:, None] * last[: degree + 1]
            potential[: degree + 1] += term
            radial[: degree + 1] -= (degree + 1) / radius_m * term
    multiples = np.arange(-DEGREE, DEGREE + 1)
    return np.fft.fft(potential)[:, multiples] / _SAMPLES, np.fft.fft(radial)[:, multiples] / _SAMPLES


def _in_waves(terms: Complex) -> Array:
    """The real part of a complex series in two angles, as weights on products of cosines and sines."""
    ahead, behind = terms[:, DEGREE + 1 :], terms[:, DEGREE - 1 :: -1]
    by_order = np.empty_like(terms)
    by_order[:, 0] = terms[:, DEGREE]
    by_order[:, 1::2], by_order[:, 2::2] = ahead + behind, 1j * (ahead - behind)
    waves = np.empty((WAVES, WAVES))
    waves[0], waves[1::2], waves[2::2] = by_order[0].real, by_order[1:].real, -by_order[1:].imag
    return waves


@lru_cache(maxsize=64)
def response(radius_m: float, inclination_rad: float, rate_rad_s: float, node_rate_rad_s: float) -> Response:
    potential, radial = _forcing(radius_m, inclination_rad)
    multiple, order = np.arange(-DEGREE, DEGREE + 1), np.arange(DEGREE + 1)[:, None]
    frequency = multiple * rate_rad_s + order * (node_rate_rad_s - ROTATION_RAD_S)
    integral = -1j * frequency**5 / (frequency**6 + _SLOWEST_RAD_S**6)
    pull = -3j * multiple * potential / radius_m
    drift = pull * integral
    arc = (drift - 2 * radial / rate_rad_s) * integral
    share = np.array([1.0] + [0.5] * (WAVES - 1))  # mean square of each wave
    series = [_in_waves(arc), _in_waves(drift)]
    arc_m, drift_m_s = (sqrt((share[:, None] * waves**2 * share).sum()) for waves in series)
    left = pull * _SLOWEST_RAD_S**6 / (frequency**6 + _SLOWEST_RAD_S**6)
    resonances = tuple(
        Resonance(int(column) - DEGREE, int(row), complex(left[row, column]), float(frequency[row, column]))
        for row, column in np.argwhere(np.abs(left) > _FAINTEST_M_S2)
    )
    return Response(np.hstack(series), arc_m, drift_m_s, resonances)


@inner
def _sum_waves(weights: Array, first: int, cosine: float, sine: float) -> float:
    total, real, imaginary = weights[first], 1.0, 0.0
    for wave in range(first + 1, first + WAVES, 2):
        real, imaginary = real * cosine - imaginary * sine, real * sine + imaginary * cosine
        total += weights[wave] * real + weights[wave + 1] * imaginary
    return float(total)


@kernel("UniTuple(f8, 4)(f8[:, ::1], f8, f8, f8[::1])")
def swings(
    series: Array, argument: float, longitude: float, scratch: Array
) -> tuple[float, float, float, float]:
    """Arc and drift rate less their means: from the zonal terms, then from those that turn with the Earth."""
    scratch[:] = 0.0
    real, imaginary, cosine, sine = 1.0, 0.0, cos(longitude), sin(longitude)
    for row in range(1, len(series), 2):
        real, imaginary = real * cosine - imaginary * sine, real * sine + imaginary * cosine
        for column in range(len(scratch)):
            scratch[column] += series[row, column] * real + series[row + 1, column] * imaginary
    cosine, sine = cos(argument), sin(argument)
    return (
        _sum_waves(series[0], 0, cosine, sine),
        _sum_waves(series[0], WAVES, cosine, sine),
        _sum_waves(scratch, 0, cosine, sine),
        _sum_waves(scratch, WAVES, cosine, sine),
    )
