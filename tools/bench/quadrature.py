"""The paper's cost and gradient as it writes them: double integrals over an orbit and the ground track."""

from collections.abc import Callable
from math import pi, tau

import numpy as np

from onboard.kernels import Array

Demand = Callable[[Array], Array]


def _footprints(phase: Array, half_width: Array, peak: Array, cells: int) -> tuple[Array, Array, Array]:
    """Cell centres in the turning frame, each satellite's intensity there, and its derivative by phase."""
    centres = (np.arange(cells, dtype=np.float64) + 0.5) * tau / cells
    offset = (centres - phase[:, None] + pi) % tau - pi

    def intensity(at: Array) -> Array:
        return np.maximum(peak[:, None] * (1 - np.abs(at) / half_width[:, None]), 0.0)

    # The mean slope over each cell: sampling the slope's jumps would converge far more slowly.
    slope = (intensity(offset - pi / cells) - intensity(offset + pi / cells)) * cells / tau
    return centres, intensity(offset), slope


def _shortfall(centres: Array, intensity: Array, demand: Demand, times: int) -> Array:
    turned = np.arange(times)[:, None] * tau / times
    return np.asarray(intensity.sum(axis=0) - demand((centres + turned) % tau))


def cost(phase: Array, half_width: Array, peak: Array, demand: Demand, cells: int, times: int) -> float:
    centres, intensity, _ = _footprints(phase, half_width, peak, cells)
    return float(np.mean(_shortfall(centres, intensity, demand, times) ** 2) * pi)


def gradient(phase: Array, half_width: Array, peak: Array, demand: Demand, cells: int, times: int) -> Array:
    centres, intensity, slope = _footprints(phase, half_width, peak, cells)
    return np.asarray(slope @ _shortfall(centres, intensity, demand, times).mean(axis=0) * tau / cells)
