"""When a burn was and how large: a steady acceleration, fitted to the residuals around it."""

from itertools import product
from math import hypot, sin, tau
from typing import NamedTuple

import numpy as np

from groundsim.bench.shadow.residuals import ECCENTRICITY, ELEMENTS, ENERGY, TILT, Residuals
from groundsim.physics.jit import Array

_LEAST_NOISE_M_S = 2e-4
_SLOW_ERROR_M_S = 3e-4
_BRIEF_S = 1e-3
_TRIES = 9  # of each end of a burn, in one round of the search
_WORTH = 12.0  # a longer burn must take this many variances from the misfit
_INSIDE = 0.05  # weight of the samples within a burn, which need not have been steady


class Nature(NamedTuple):
    """How fast the elements may change with no thruster."""

    orbit_s: float
    drag_m_s2: float  # the track's usual
    storm_m_s2: float
    least_m_s: float  # a step that the unknown part of the field could make
    sideways_m_s2: float = 2e-6  # the Sun, the Moon and the tides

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

    def fit(
        self, start_s: float, end_s: float, doubted: tuple[float, float] = (0, 0)
    ) -> tuple[float, Array, Array]:
        """The misfit in variances, the delta-v, and its sigma."""
        effect = _effect(self.times_s, self._angles, start_s, end_s)
        weights = np.where((self.times_s > doubted[0]) & (self.times_s < doubted[1]), _INSIDE**2, 1.0)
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


def _timed(window: _Window, first: Array, last: Array) -> tuple[float, float]:
    """Start and end, from times across the first and the last interval. An impulse is preferred."""
    start_s, end_s = whole = float(first[0]), float(last[-1])
    if first[0] < last[0]:
        for _ in range(2):
            start_s = min(first[:-1], key=lambda time_s: window.fit(time_s, end_s)[0])
            end_s = min(last[1:], key=lambda time_s: window.fit(start_s, time_s)[0])
    moments_s = np.linspace(whole[0], whole[1] - _BRIEF_S, int(np.clip((whole[1] - whole[0]) / 30, 25, 200)))
    moment_s = min(moments_s, key=lambda time_s: window.fit(time_s, time_s + _BRIEF_S)[0])
    brief = window.fit(moment_s, moment_s + _BRIEF_S)[0] < window.fit(start_s, end_s)[0] + _WORTH
    return (moment_s, moment_s + _BRIEF_S) if brief else (start_s, end_s)


def measure(
    residuals: Residuals,
    nature: Nature,
    span: tuple[int, int],
    quiet: tuple[int, int],
    scatter: dict[int, Array],
) -> Manoeuvre:
    """The burn within `span`. `scatter` is the noise of a step between means of so many samples."""
    times_s, step_s = residuals.times_s, residuals.step_s
    start_s, end_s = float(times_s[span[0]]), float(times_s[span[1]])
    wide_enough = [width for width in scatter if width >= (end_s - start_s) / step_s] or [max(scatter)]
    width = min(wide_enough, key=lambda width: float(np.linalg.norm(scatter[width])))
    margin = max(width, 4)
    window = _Window(residuals, nature, max(span[0] - margin, quiet[0]), min(span[1] + margin, quiet[1]))
    whole = start_s, end_s
    first, last = (np.linspace(times_s[index], times_s[index + 1], 25) for index in (span[0], span[1] - 1))
    start_s, end_s = _timed(window, first, last)
    _, delta_v, sigma = window.fit(start_s, end_s, doubted=whole)
    step_s = float(np.diff(times_s[span[0] : span[1] + 1]).max())
    # The fit knows only white noise. Radial and normal thrust cancel round an orbit, so that a small error
    # stands for much of them; and an error in the time of a transverse burn looks like a radial part.
    turned = max(tau * (end_s - start_s) / nature.orbit_s, 1e-6)
    lasting = max(abs(2 * sin(turned / 2) / turned), 1e-3)
    timing = abs(delta_v[1]) * min(tau * step_s / nature.orbit_s, 1) / max(turned, 1)
    slow = scatter[width] + _SLOW_ERROR_M_S
    radial, normal = hypot(slow[ECCENTRICITY][0], timing) / lasting, slow[TILT][0] / lasting
    sigma = np.maximum(sigma, [radial, slow[ENERGY], normal])
    if step_s > nature.orbit_s / 2:  # the same place comes round again, so the time is not known
        start_s, end_s = whole
    delta_v[np.abs(delta_v) < 3 * sigma] = 0.0
    return Manoeuvre(float(start_s), float(end_s), tuple(delta_v.tolist()), tuple(sigma.tolist()))
