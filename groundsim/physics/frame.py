"""From the simulator's inertial frame, TEME at the scenario's epoch, to EME2000."""

import math
from datetime import UTC, datetime, timedelta

import numpy as np

from groundsim.physics.jit import Array

_X, _Y, _Z = range(3)
_J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)
_ARCSECOND = math.radians(1 / 3600)

# The four largest terms of IAU 1980 nutation: argument at J2000 (deg) and its rate (deg per century), then
# the amplitudes in longitude and obliquity (arcseconds). The rest moves a low orbit by under 10 m.
_NUTATION = np.array(
    [
        (125.04452, -1934.136261, -17.1996, 9.2025),
        (2 * 280.4665, 2 * 36000.7698, -1.3187, 0.5736),
        (2 * 218.3165, 2 * 481267.8813, -0.2274, 0.0977),
        (2 * 125.04452, 2 * -1934.136261, 0.2062, -0.0895),
    ]
)


def teme_to_eme2000(epoch: datetime) -> Array:
    centuries = (epoch - _J2000) / timedelta(days=36525)
    arguments = np.radians(_NUTATION[:, 0] + _NUTATION[:, 1] * centuries)
    longitude, nod = _NUTATION[:, 2] @ np.sin(arguments), _NUTATION[:, 3] @ np.cos(arguments)
    obliquity = 84381.448 - 46.8150 * centuries
    zeta, theta, z = (
        ((cubic * centuries + square) * centuries + linear) * centuries  # IAU 1976 precession
        for linear, square, cubic in (
            (2306.2181, 0.30188, 0.017998),
            (2004.3109, -0.42665, -0.041833),
            (2306.2181, 1.09468, 0.018203),
        )
    )
    to_true = _turn(_Z, -longitude * math.cos(obliquity * _ARCSECOND))
    to_mean = _turn(_X, -obliquity) @ _turn(_Z, longitude) @ _turn(_X, obliquity + nod)
    return _turn(_Z, zeta) @ _turn(_Y, -theta) @ _turn(_Z, z) @ to_mean @ to_true


def _turn(axis: int, arcseconds: float) -> Array:
    """Turns the frame, not the vector."""
    cosine, sine = math.cos(arcseconds * _ARCSECOND), math.sin(arcseconds * _ARCSECOND)
    others = [(axis + 1) % 3, (axis + 2) % 3]
    matrix = np.eye(3)
    matrix[np.ix_(others, others)] = [[cosine, sine], [-sine, cosine]]
    return matrix
