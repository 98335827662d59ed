"""When a burn was and how large: a steady acceleration, fitted to the residuals around it."""

from itertools import product
from math import hypot, tau
from typing import NamedTuple

import numpy as np

from groundsim.physics.jit import Array
from groundsim.shadow.residuals import ELEMENTS, ENERGY, Residuals

_LEAST_NOISE_M_S = 2e-4
_SLOW_ERROR_M_S = 1e-3
_TRIES = 9  # of each end of a burn, in one round of the search
_WORTH = 12.0  # a longer burn must take this many variances from the misfit
_INSIDE = 0.05  # weight of the samples within a burn, which need not have been steady


class Nature(NamedTuple):
    """How fast the elements may change with no thruster."""

    orbit_s: float
    drag_m_s2: float  # the track's usual
    storm_m_s2: float
    sideways_m_s2: float = 3e-6  # the Sun, the Moon, and the wander of the pole

    @property
    def rise_m_s2(self) -> float:
        """Beyond the usual drag: sunlight, tides, and a lull in that drag."""
        return 4e-7 + self.drag_m_s2

    @property
    def fall_m_s2(self) -> float:
        return 4e-7 + self.storm_m_s2


class Manoeuvre(NamedTuple):
    start_s: float
    end_s: float
    delta_v_m_s: tuple[float, float, float]  # radial, transverse, normal
    sigma_m_s: tuple[float, float, float]

    @property
    def size_m_s(self) -> float:
        return hypot(*self.delta_v_m_s)


def _effect(times_s: Array, angles: Array, start_s: float, end_s: float) -> Array:
    """Gauss's equations for a near-circular orbit: by sample, element, and axis of a burn of 1 m/s."""
    first, last = np.interp([start_s, end_s], times_s, angles)
    last = max(last, first + 1e-6)
    reached = angles.clip(first, last)
    cosine = (np.sin(reached) - np.sin(first)) / (last - first)
    sine = (np.cos(first) - np.cos(reached)) / (last - first)
    effect = np.zeros((len(times_s), ELEMENTS, 3))
    effect[:, ENERGY, 1] = (reached - first) / (last - first)
    effect[:, 1, 0], effect[:, 1, 1], effect[:, 3, 2] = sine, 2 * cosine, cosine
    effect[:, 2, 0], effect[:, 2, 1], effect[:, 4, 2] = -cosine, 2 * sine, sine
    return effect


class _Window:
    """Samples around a burn, to which a level and a natural slope are fitted along with it."""

    def __init__(self, residuals: Residuals, nature: Nature, first: int, last: int) -> None:
        part = slice(first, last + 1)
        self.times_s, self._angles = residuals.times_s[part], residuals.angles[part]
        self._noise = residuals.white_m_s + _LEAST_NOISE_M_S
        self._sums = residuals.sums[part].copy()
        self._sums[:, ENERGY] += nature.drag_m_s2 * (self.times_s - self.times_s[0])
        in_plane, across = nature.rise_m_s2 / 2, nature.sideways_m_s2 / 3
        self._slopes = np.array([in_plane, in_plane, in_plane, across, across])

    def fit(self, start_s: float, end_s: float, inside: float = 1.0) -> tuple[float, Array, Array]:
        """The misfit in variances, the delta-v, and its sigma."""
        effect = _effect(self.times_s, self._angles, start_s, end_s)
        weights = np.where((self.times_s > start_s) & (self.times_s < end_s), inside**2, 1.0)
        weights /= (total := weights.sum())
        columns = np.concatenate([effect, self._sums[:, :, None]], axis=2) / self._noise[:, None]
        columns -= np.einsum("s,sec->ec", weights, columns)
        elapsed_s = self.times_s - weights @ self.times_s
        moments = total * np.einsum("s,sec->ec", weights * elapsed_s, columns)
        stiffness = total * weights @ elapsed_s**2 + (self._noise / self._slopes) ** 2
        flat = (columns * np.sqrt(total * weights)[:, None, None]).reshape(-1, 4)
        normal = flat.T @ flat - moments.T @ (moments / stiffness[:, None])
        covariance = np.linalg.inv(normal[:3, :3] + 1e-6 * np.eye(3))
        delta_v = covariance @ normal[:3, 3]
        return float(normal[3, 3] - delta_v @ normal[:3, 3]), delta_v, np.sqrt(np.abs(np.diag(covariance)))

    def best(self, before: int, after: int) -> tuple[int, int]:
        """The samples between which the burn fits best. It starts by `before` and ends from `after` on."""
        times_s = self.times_s
        ranges = [(0, before), (after, len(times_s) - 1)]
        while True:
            grids = [np.unique(np.linspace(*ends, _TRIES).round()).astype(int).tolist() for ends in ranges]
            pairs = [(first, last) for first, last in product(*grids) if first < last]
            pair = min(pairs, key=lambda pair: self.fit(times_s[pair[0]], times_s[pair[1]])[0])
            if all(high - low < _TRIES for low, high in ranges):
                return pair
            for end, (grid, chosen) in enumerate(zip(grids, pair, strict=True)):
                place = grid.index(chosen)
                ranges[end] = grid[max(place - 1, 0)], grid[min(place + 1, len(grid) - 1)]


def locate(
    residuals: Residuals, nature: Nature, peak: int, width: int, quiet: tuple[int, int]
) -> tuple[int, int]:
    """The samples around the burn that shows at interval `peak`. The window grows until it holds it all."""
    first, last = peak, peak + 1
    low, high = first, last
    while True:
        margin = max(2 * width, 4, (last - first) // 2)
        wanted = max(min(first - margin, low), quiet[0]), min(max(last + margin, high), quiet[1])
        if wanted == (low, high):
            return first, last
        low, high = wanted
        window = _Window(residuals, nature, low, high)
        ends = window.best(min(peak + width // 2, high - 1) - low, max(peak + 1 - width // 2, low + 1) - low)
        first, last = low + ends[0], low + ends[1]


def measure(
    residuals: Residuals, nature: Nature, span: tuple[int, int], quiet: tuple[int, int], limit_m_s: float
) -> Manoeuvre | None:
    """The burn within `span`; None if the orbit is the same after it, as after a run of bad samples."""
    times_s = residuals.times_s
    start_s, end_s = float(times_s[span[0]]), float(times_s[span[1]])
    low, high = np.searchsorted(times_s, [start_s - 2 * nature.orbit_s, end_s + 2 * nature.orbit_s]).tolist()
    window = _Window(residuals, nature, max(low, quiet[0]), min(high, quiet[1]))
    # Within its first and last intervals, which may be gaps, the direction of the change gives the time.
    first, last = (np.linspace(times_s[index], times_s[index + 1], 25) for index in (span[0], span[1] - 1))
    moments_s = np.linspace(start_s, end_s - 1e-3, int(np.clip((end_s - start_s) / 30, 25, 200)))
    moment_s = min(moments_s, key=lambda time_s: window.fit(time_s, time_s + 1e-3)[0])
    if span[1] - span[0] > 1:
        for _ in range(2):
            start_s = min(first[:-1], key=lambda time_s: window.fit(time_s, end_s)[0])
            end_s = min(last[1:], key=lambda time_s: window.fit(start_s, time_s)[0])
    if window.fit(moment_s, moment_s + 1e-3)[0] < window.fit(start_s, end_s)[0] + _WORTH:
        start_s, end_s = moment_s, moment_s + 1e-3
    _, delta_v, sigma = window.fit(start_s, end_s, _INSIDE)
    # The fit knows only white noise. Slow errors count too, most for thrust that cancels round the orbit,
    # and an error in the time of a transverse burn looks like a radial part.
    turned, late = (
        tau * s / nature.orbit_s for s in (end_s - start_s, float(np.median(np.diff(times_s))) / 4)
    )
    sigma = np.hypot(sigma, _SLOW_ERROR_M_S * np.array([max(turned, 1), 1, max(turned, 1)]))
    sigma[0] = hypot(sigma[0], 2 * late * delta_v[1])
    delta_v[np.abs(delta_v) < 3 * sigma] = 0.0
    if np.linalg.norm(delta_v) < limit_m_s / 2:
        return None
    return Manoeuvre(float(start_s), float(end_s), tuple(delta_v.tolist()), tuple(sigma.tolist()))
