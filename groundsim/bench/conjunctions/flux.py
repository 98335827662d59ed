"""The rate at which a Gaussian relative state enters a sphere about the origin."""

import math

import numpy as np

from groundsim.physics.jit import Array

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_WINDOW_SIGMAS = 4.5
_LEAST_SIGMA = 1e-4  # of the radius
_SMEAR = 1 / 3  # of the radius
# The mean of max(x + a standard normal deviate, 0). numpy has no error function.
_MEANS = np.linspace(-8, 8, 1601)
_POSITIVE_PARTS = np.array(
    [x * math.erfc(-x / math.sqrt(2)) / 2 + math.exp(-x * x / 2) / math.sqrt(math.tau) for x in _MEANS]
)


def entry_rate(mean: Array, slopes: Array, radius_m: float) -> float:
    """Per second, for the state `mean + slopes @ deviates`.

    The position is smeared a little along the path, which only shifts when each point enters. The other two
    axes may then be as thin as they like: the nodes on the sphere crowd into where the density is.
    """
    position, velocity = mean[:3] / radius_m, mean[3:] / radius_m
    placing, moving = slopes[:3] / radius_m, slopes[3:] / radius_m
    smear = _SMEAR * velocity / max(math.hypot(*velocity), 1e-300)
    axes, sigmas, _ = np.linalg.svd(
        np.column_stack([placing, smear, _LEAST_SIGMA * np.eye(3)]), full_matrices=False
    )
    axes, sigmas = axes[:, ::-1], sigmas[::-1]
    centre = position @ axes
    normals, areas = _patch(centre, sigmas)
    deviates = (normals - centre) / sigmas
    density = np.exp(-0.5 * (deviates**2).sum(1)) / (math.tau**1.5 * sigmas.prod())

    # The velocity of those that are at each node, and its scatter.
    gain = axes.T @ moving @ (placing.T @ axes / sigmas)
    scatter = axes.T @ moving @ moving.T @ axes - gain @ gain.T
    inward = -(normals * (velocity @ axes + deviates @ gain.T)).sum(1)
    sigma = np.sqrt(np.maximum((normals @ scatter * normals).sum(1), 1e-30))
    entering = np.maximum(inward, sigma * np.interp(inward / sigma, _MEANS, _POSITIVE_PARTS, left=0))
    return float(areas @ (density * entering))


def _patch(centre: Array, sigmas: Array) -> tuple[Array, Array]:
    """Points of the unit sphere and their areas, near a Gaussian whose first two axes are the thinnest."""
    across = np.clip(centre[0], -1, 1)
    reach = math.sqrt(1 - across**2)
    nearby = np.array(
        [[across, np.clip(centre[1], -reach, reach)], centre[:2] / max(math.hypot(*centre[:2]), 1)]
    )
    least = (((nearby - centre[:2]) / sigmas[:2]) ** 2).sum(1).min()
    window = math.sqrt(least + _WINDOW_SIGMAS**2) * sigmas[:2, None] * [-1, 1] + centre[:2, None]
    low, high = np.arcsin(np.clip(window[0], -1, 1))
    latitudes = (high + low) / 2 + (high - low) / 2 * _NODES
    rings = np.cos(latitudes)[:, None]
    west, east = np.hsplit(np.arcsin(np.clip(window[1] / rings, -1, 1)), 2)
    longitudes = (east + west) / 2 + (east - west) / 2 * _NODES
    areas = (high - low) / 2 * _WEIGHTS[:, None] * rings * (east - west) / 2 * _WEIGHTS
    parts = np.sin(latitudes)[:, None], rings * np.sin(longitudes), rings * np.cos(longitudes)
    half = np.stack(np.broadcast_arrays(*parts), -1).reshape(-1, 3)
    return np.vstack([half, half * [1, 1, -1]]), np.tile(areas.ravel(), 2)
