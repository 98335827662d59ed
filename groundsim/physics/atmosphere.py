"""A static atmosphere, exponential in layers, that turns with the Earth."""

import math

import numpy as np

from groundsim.physics.jit import kernel
from interfaces.earth import RADIUS_M

FLATTENING = 1 / 298.257223563

# Base height (m), density there (kg/m^3), scale height (m). docs/physics.md gives the source.
LAYERS = np.array(
    [
        (100e3, 5.297e-7, 5.877e3),
        (110e3, 9.661e-8, 7.263e3),
        (120e3, 2.438e-8, 9.473e3),
        (130e3, 8.484e-9, 12.636e3),
        (140e3, 3.845e-9, 16.149e3),
        (150e3, 2.070e-9, 22.523e3),
        (180e3, 5.464e-10, 29.740e3),
        (200e3, 2.789e-10, 37.105e3),
        (250e3, 7.248e-11, 45.546e3),
        (300e3, 2.418e-11, 53.628e3),
        (350e3, 9.518e-12, 53.298e3),
        (400e3, 3.725e-12, 58.515e3),
        (450e3, 1.585e-12, 60.828e3),
        (500e3, 6.967e-13, 63.822e3),
        (600e3, 1.454e-13, 71.835e3),
        (700e3, 3.614e-14, 88.667e3),
        (800e3, 1.170e-14, 124.64e3),
        (900e3, 5.245e-15, 181.05e3),
        (1000e3, 3.019e-15, 268.00e3),
    ]
)


@kernel
def density(x: float, y: float, z: float) -> float:
    """In kg/m^3, by height above the ellipsoid; constant below the lowest layer."""
    radius = math.sqrt(x * x + y * y + z * z)
    height = radius - RADIUS_M * (1 - FLATTENING * (z / radius) ** 2)
    layer = len(LAYERS) - 1
    while layer > 0 and height < LAYERS[layer, 0]:
        layer -= 1
    above = max(height - LAYERS[layer, 0], 0.0)
    return float(LAYERS[layer, 1]) * math.exp(-above / LAYERS[layer, 2])
