"""The coefficients of a world's gravity field. EGM2008's are those that brahe ships."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from groundsim.physics.library import brahe
from groundsim.physics.model import World
from groundsim.physics.secular import ZONALS
from interfaces.earth import MU_M3_S2, RADIUS_M


@cache
def egm2008(degree: int) -> NDArray[np.complex128]:
    """C + iS by degree and order: fully normalised, tide-free, and scaled to our mu and radius."""
    model = brahe().GravityModel.from_model_type(brahe().GravityModelType.EGM2008_120)
    table = np.zeros((degree + 1, degree + 1), np.complex128)
    for n in range(degree + 1):
        scale = model.gm / MU_M3_S2 * (model.radius / RADIUS_M) ** n
        table[n, : n + 1] = [scale * complex(*model.get(n, m)) for m in range(n + 1)]
    return table


def zonals(world: World) -> list[float]:
    """J_n by degree."""
    if not world.gravity_degree:
        return list(ZONALS[: world.zonal_degree + 1])
    column = egm2008(world.gravity_degree)[:, 0].real.tolist()
    return [-size * math.sqrt(2 * n + 1) if n else 0.0 for n, size in enumerate(column)]


def beyond_zonals(degree: int, zonal_degree: int) -> NDArray[np.complex128]:
    """EGM2008 less the point mass and the zonals that the integrator has built in."""
    table = egm2008(degree).copy()
    table[0, 0] -= 1
    for n in range(2, zonal_degree + 1):
        table[n, 0] += ZONALS[n] / math.sqrt(2 * n + 1)
    return table
