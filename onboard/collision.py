"""The probability that two objects collide in a short encounter, from their states and covariances.

Over such an encounter both move in straight lines, so the question is one of the plane normal to the relative
velocity: how much of a Gaussian about the miss lies within the two hard bodies' radius of the origin.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from interfaces.uplink import Body, Conjunction

Array = NDArray[np.float64]

AT_REST_M_S = 1e-3  # slower than this, the relative velocity has no direction worth the name
_LEAST_SIGMA = 1e-7  # of the radius: what a variance of zero or less is raised to
_NARROW = 1e-4  # of a sigma: across a shorter chord the density is constant
_SIGMAS = np.arange(-39.0, 40.0, 3.0)  # the density underflows beyond these
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_SYMMETRIC = np.array([[0, 1, 3], [1, 2, 4], [3, 4, 5]])


class Encounter(NamedTuple):
    """A conjunction, seen along the relative velocity."""

    time_s: float  # of closest approach
    axes: Array  # 2 x 3: orthonormal inertial rows, normal to the relative velocity; the first along the miss
    miss_m: Array  # own minus other, in those axes
    covariance_m2: Array  # 2 x 2, of both objects together
    radius_m: float
    speed_m_s: float


def encounter(conjunction: Conjunction) -> Encounter:
    """Objects at rest to each other keep the message's time, and their whole distance as the miss."""
    own, other = conjunction.own, conjunction.other
    apart_m = np.subtract(own.position_m, other.position_m, dtype=float)
    closing_m_s = np.subtract(own.velocity_m_s, other.velocity_m_s, dtype=float)
    speed_m_s = math.hypot(*closing_m_s)
    if speed_m_s < AT_REST_M_S:
        axes, later_s = _triad(apart_m, np.array(own.position_m))[:2], 0.0
    else:
        axes, later_s = _triad(closing_m_s, apart_m)[1:], -float(apart_m @ closing_m_s) / speed_m_s**2
    covariance_m2 = axes @ (_inertial_covariance(own) + _inertial_covariance(other)) @ axes.T
    time_s = conjunction.time_s + later_s
    return Encounter(time_s, axes, axes @ apart_m, covariance_m2, conjunction.radius_m, speed_m_s)


def probability(miss_m: Array, covariance_m2: Array, radius_m: float) -> float:
    """The two-dimensional probability of collision. A negative variance counts as none.

    Along the ellipse's long axis each chord of the disc has a closed form. Across it, the chords are summed
    by Gauss-Legendre panels over which neither factor moves by more than three sigmas, however thin it is.
    """
    if radius_m <= 0:
        return 0.0
    variances, directions = np.linalg.eigh(np.asarray(covariance_m2) / radius_m**2)
    thin, wide = np.sqrt(np.maximum(variances, _LEAST_SIGMA**2))
    across, along = np.abs(np.asarray(miss_m) @ directions) / radius_m
    # The chord at `angle` stands sin(angle) from the centre, and reaches cos(angle) to either side.
    steps = np.arcsin(np.clip(across + thin * _SIGMAS, -1.0, 1.0))
    ends = np.arccos(np.clip(along + wide * _SIGMAS, 0.0, 1.0))
    edges = np.unique(np.clip(np.concatenate([steps, ends, -ends, [0.0]]), steps[0], steps[-1]))
    halves = np.diff(edges)[:, None] / 2
    angles = (edges[:-1, None] + halves * (1 + _NODES)).ravel()
    reach = np.cos(angles)
    chords = _density(np.sin(angles) - across, thin) * _within(reach, along, wide) * reach
    return min(float(chords @ (halves * _WEIGHTS).ravel()), 1.0)


def _density(offset: Array, sigma: float) -> Array:
    return np.exp(-0.5 * (offset / sigma) ** 2) / (sigma * math.sqrt(math.tau))


def _within(reach: Array, mean: float, sigma: float) -> Array:
    """The share of a Gaussian within each `reach` of zero. Its mean is not negative, so tails stay exact."""
    if sigma * _NARROW > 1:
        return 2 * reach * _density(np.array(mean), sigma)
    scale = sigma * math.sqrt(2)
    limits = zip(((mean - reach) / scale).tolist(), ((mean + reach) / scale).tolist(), strict=True)
    return np.array([(math.erfc(near) - math.erfc(far)) / 2 for near, far in limits])


def _inertial_covariance(body: Body) -> Array:
    axes = _triad(np.array(body.position_m), np.array(body.velocity_m_s))
    return np.asarray(axes.T @ np.array(body.covariance_m2)[_SYMMETRIC] @ axes)


def _triad(first: Array, second: Array) -> Array:
    """Right-handed orthonormal rows: along `first`, then toward `second`, or anywhere if that is open."""
    length = math.hypot(*first)
    x = first / length if length > 1e-12 else np.array([1.0, 0.0, 0.0])
    z = np.cross(x, second)
    if math.hypot(*z) <= 1e-9 * max(math.hypot(*second), 1e-3):
        z = np.cross(x, np.eye(3)[np.argmin(np.abs(x))])
    y = np.cross(z, x)
    y /= math.hypot(*y)
    return np.array([x, y, np.cross(x, y)])
