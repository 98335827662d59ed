"""What an operator knows of a near-circular orbit without flying it: Brouwer's secular theory."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import legder, legval, legvander
from numpy.typing import NDArray

from groundsim.physics.model import MeanOrbit
from interfaces.earth import J2, MU_M3_S2, RADIUS_M

ZONALS = (0.0, 0.0, J2, -2.53265649e-6, -1.61962159e-6, -2.27296083e-7, 5.40681239e-7)  # EGM96, by degree
NEAR_CRITICAL = 0.05  # in 4 - 5 sin^2(i): 0.7 deg either side of the critical inclination


def _averaged(axis_m: float, zonal_degree: int) -> NDArray[np.float64]:
    """Round a circle, a Legendre polynomial of sin(latitude) averages P(0) P(cos i). A series in cos i."""
    sizes = [ZONALS[degree] * (RADIUS_M / axis_m) ** degree for degree in range(zonal_degree + 1)]
    return np.asarray(sizes * legvander(0.0, zonal_degree)[0])


def mean_energy(orbit: MeanOrbit, zonal_degree: int) -> float:
    """In J/kg. This defines the mean semi-major axis, for starts and for slots alike."""
    axis = orbit.semi_major_axis_m
    zonal = float(legval(math.cos(orbit.inclination_rad), _averaged(axis, zonal_degree)))
    return MU_M3_S2 / axis * (zonal / math.sqrt(1 - orbit.eccentricity**2) ** 3 - 0.5)


@lru_cache(maxsize=4096)
def secular_rates(radius_m: float, inclination_rad: float, zonal_degree: int) -> tuple[float, float]:
    """Of the node and of the argument of latitude, in rad/s: the derivatives of the averaged Hamiltonian."""
    cos_i = math.cos(inclination_rad)
    square = (J2 / 2 * (RADIUS_M / radius_m) ** 2) ** 2 if zonal_degree >= 2 else 0.0
    second = square * (-3 / 8 + 3 * cos_i**2 - 57 / 8 * cos_i**4)  # the J2^2 term, over mu / a
    axis = radius_m * (1 - 2 * second)  # Brouwer's own, whose energy has that term too
    terms = _averaged(axis, zonal_degree)
    by_tilt = float(legval(cos_i, legder(terms))) + square * (6 * cos_i - 57 / 2 * cos_i**3)
    by_size = float(legval(cos_i, terms * (2 * np.arange(len(terms)) + 2))) + 10 * second
    motion = math.sqrt(MU_M3_S2 / axis**3)
    return motion * by_tilt, motion * (1 - by_size - cos_i * by_tilt)


def frozen_eccentricity(radius_m: float, inclination_rad: float, zonals: Sequence[float]) -> float:
    """Where the odd zonals balance the turning of the perigee; positive with the perigee in the north."""
    if len(zonals) <= 3:
        return 0.0
    ratio, sin_i = RADIUS_M / radius_m, math.sin(inclination_rad)
    sines = np.sin(np.linspace(0, math.tau, 2 * len(zonals), endpoint=False))
    higher = [(n - 1) * size * ratio**n if n > 3 and n % 2 else 0.0 for n, size in enumerate(zonals)]
    push = float(np.mean(sines * legval(sin_i * sines, higher))) / (0.75 * zonals[2] * ratio**2)
    # At the critical inclination the perigee stands still, and only J3's share has a balance.
    turning = 4 - 5 * sin_i**2
    return -zonals[3] / zonals[2] * ratio * sin_i / 2 + push * turning / max(turning**2, NEAR_CRITICAL**2)


def offset_north(orbit: MeanOrbit, eccentricity: float) -> MeanOrbit:
    """The same mean phase, with this added to the eccentricity vector 90 deg from the node."""
    if not eccentricity:
        return orbit
    to_node = orbit.eccentricity * math.cos(orbit.arg_perigee_rad)
    to_north = orbit.eccentricity * math.sin(orbit.arg_perigee_rad) + eccentricity
    perigee = math.atan2(to_north, to_node) % math.tau
    return replace(
        orbit,
        eccentricity=math.hypot(to_node, to_north),
        arg_perigee_rad=perigee,
        mean_anomaly_rad=(orbit.mean_anomaly_rad + orbit.arg_perigee_rad - perigee) % math.tau,
    )
