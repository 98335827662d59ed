"""Finds the burns in a track: steps and ramps in its residuals that noise and nature cannot explain."""

from math import exp, log, sqrt, tau
from typing import NamedTuple

import numpy as np

from groundsim.bench.shadow.burns import Manoeuvre, Nature, locate, measure
from groundsim.bench.shadow.residuals import ECCENTRICITY, ELEMENTS, ENERGY, TILT, Residuals, spread
from groundsim.physics.jit import Array
from interfaces.earth import MU_M3_S2, RADIUS_M

_LEAST_M_S = 3e-3
_ROUGH_BELOW_M, _ROUGH_SCALE_M = 550e3, 150e3  # lower down, mountains pull more than a model knows
_SIGMAS = 6.5
_LEAST_SAMPLES = 2  # on each side of a step
_LONGEST_ORBITS = 4
_SAME_BURN_S = 600.0
# Generous densities in a great geomagnetic storm, kg/m^3, and a light satellite's drag area over its mass.
_STORM = {120e3: 3e-8, 200e3: 6e-10, 300e3: 1.2e-10, 400e3: 3.5e-11, 600e3: 4.5e-12, 1000e3: 1.2e-13}
_AREA_M2_KG = 0.04

Span = tuple[int, int]  # the last sample before a burn, and the first after it


class Search(NamedTuple):
    nature: Nature
    manoeuvres: list[Manoeuvre]
    limit_m_s: float | None  # the least short transverse burn that would be found; None for too few samples


def _nature(residuals: Residuals) -> Nature:
    times_s, energy = residuals.times_s, residuals.sums[:, ENERGY]
    radii = np.linalg.norm(residuals.states[:, :3], axis=1)
    orbit_s = tau * sqrt(radii.mean() ** 3 / MU_M3_S2)
    height_m = float(np.quantile(radii, 0.1)) - RADIUS_M
    density = np.interp(height_m, list(_STORM), [*map(log, _STORM.values())])
    storm = exp(density) * _AREA_M2_KG * MU_M3_S2 / radii.mean() / 2
    lag = int(np.clip(orbit_s / residuals.step_s, 1, max(len(times_s) // 4, 1)))
    times_s, energy = (np.convolve(values, np.ones(lag) / lag, "valid") for values in (times_s, energy))
    usual = -float(np.median((energy[lag:] - energy[:-lag]) / (times_s[lag:] - times_s[:-lag])))
    drag = min(max(usual, 0.0), 3 * storm)
    least_m_s = _LEAST_M_S * exp(max(_ROUGH_BELOW_M - height_m, 0) / _ROUGH_SCALE_M)
    return Nature(orbit_s, drag, max(storm, min(6 * drag, 10 * storm)), least_m_s)


def find(residuals: Residuals) -> Search:
    """Short windows go first, so that a strong burn is cut out before a long window can smear it."""
    nature, times_s = _nature(residuals), residuals.times_s
    step_s = residuals.step_s
    spans: list[Span] = []
    limits: list[float] = []
    scatter: dict[int, Array] = {}
    sigma, width = sqrt(2) * residuals.white_m_s, _LEAST_SAMPLES
    while width <= len(times_s) / 6 and (width * step_s <= _LONGEST_ORBITS * nature.orbit_s or not limits):
        steps = _Steps(residuals, nature, spans, width)
        # Errors that are correlated in time do not average down, so each width has its own measure of noise.
        sigma = scatter[width] = np.maximum(steps.scatter(), sigma / sqrt(2))
        limits.append(_SIGMAS * sigma[ENERGY] + nature.least_m_s + nature.rise_m_s2 * width * step_s)
        while (excess := steps.excess(sigma)).max() > 1:
            peak = int(np.argmax(excess))
            found = locate(residuals, nature, peak, width, (steps.low[peak], steps.high[peak]))
            spans = _merged([*spans, found], times_s)
            steps = _Steps(residuals, nature, spans, width)
        width *= 2
    low, high = _bounds(residuals, spans)
    burns = [measure(residuals, nature, span, (low[span[0]], high[span[1]]), scatter) for span in spans]
    # After a run of bad samples the orbit is what it was.
    lasting = [burn for burn in burns if burn.size_m_s > min(limits) / 2]
    return Search(nature, lasting, min(limits, default=None))


def _merged(spans: list[Span], times_s: Array) -> list[Span]:
    merged: list[Span] = []
    for first, last in sorted(spans):
        if merged and (times_s[first] - times_s[merged[-1][1]] < _SAME_BURN_S or first <= merged[-1][1] + 1):
            merged[-1] = merged[-1][0], max(last, merged[-1][1])
        else:
            merged.append((first, last))
    return merged


def _bounds(residuals: Residuals, spans: list[Span]) -> tuple[list[int], list[int]]:
    """For each sample, the first and the last of the quiet stretch that it is in."""
    cut = residuals.broken.copy()
    for first, last in spans:
        cut[first:last] = True
    samples = np.arange(len(cut) + 1)
    low = np.maximum.accumulate(np.where(np.append(True, cut), samples, 0))
    high = np.minimum.accumulate(np.where(np.append(cut, True), samples, len(cut))[::-1])[::-1]
    return low.tolist(), high.tolist()


class _Steps:
    """For each interval, the mean of the samples after it less that of those before, within its stretch."""

    def __init__(self, residuals: Residuals, nature: Nature, spans: list[Span], width: int) -> None:
        self._nature = nature
        self.low, self.high = _bounds(residuals, spans)
        split = np.arange(1, len(residuals.times_s))
        start = np.maximum(split - width, self.low[:-1])
        stop = np.maximum(np.minimum(split + width, np.array(self.high[:-1]) + 1), split)
        before, after = split - start, stop - split
        self._usable = np.minimum(before, after) >= max(_LEAST_SAMPLES, width // 4)
        after = after.clip(min=1)
        columns = np.column_stack([residuals.sums, residuals.times_s])
        totals = np.vstack([np.zeros(ELEMENTS + 1), np.cumsum(columns, axis=0)])
        steps = (totals[stop] - totals[split]) / after[:, None]
        steps -= (totals[split] - totals[start]) / before[:, None]
        self._steps, self._apart_s = steps[:, :ELEMENTS], steps[:, ELEMENTS]
        self._steps[:, ENERGY] += nature.drag_m_s2 * self._apart_s
        self._noise = np.sqrt(width / 2 * (1 / before + 1 / after))  # against that of two whole windows

    def scatter(self) -> Array:
        if not self._usable.any():
            return np.zeros(ELEMENTS)
        sigma = spread((self._steps / self._noise[:, None])[self._usable])
        sigma[ECCENTRICITY], sigma[TILT] = sigma[ECCENTRICITY].max(), sigma[TILT].max()
        return sigma

    def excess(self, sigma: Array) -> Array:
        """Each step over the most that noise and nature could make of it."""
        nature, energy = self._nature, self._steps[:, ENERGY]
        eccentricity, tilt = (np.linalg.norm(self._steps[:, pair], axis=1) for pair in (ECCENTRICITY, TILT))
        tests = (
            (energy, sigma[ENERGY], nature.rise_m_s2),
            (-energy, sigma[ENERGY], nature.fall_m_s2),
            (eccentricity, sigma[ECCENTRICITY][0], 2 * nature.fall_m_s2),
            (tilt, sigma[TILT][0], nature.sideways_m_s2),
        )
        ratios = [
            size / (_SIGMAS * noise * self._noise + nature.least_m_s + natural * np.abs(self._apart_s))
            for size, noise, natural in tests
        ]
        return np.where(self._usable, np.max(ratios, axis=0), 0.0)
