"""Points on the ground, spread as the demand is, and the workspace in which their outage is found."""

import numpy as np

from interfaces.fleet import ZONES
from onboard.earth.outage import MAX_GAPS, lay_spans, sole_service, total_outage
from onboard.earth.plan import MAX_MOVERS
from onboard.earth.scene import GOAL, HALF_WIDTH, PHASE, Rows
from onboard.kernels import Array

POINTS = 3000
MAX_SPANS = 100_000


class Ground:
    """A point and its antipode are served alike, half an orbit apart, so one hemisphere stands for both."""

    def __init__(self, demand: tuple[int, ...]) -> None:
        weights = np.zeros(ZONES + 1)
        weights[1 : len(demand) + 1] = demand
        self._below = np.cumsum(weights) / weights.sum()
        self._spans = np.zeros((MAX_SPANS, 4))
        self._gaps = np.zeros((MAX_GAPS, 2))
        self._all_firsts = np.zeros(POINTS + 1, dtype=np.int64)
        self._targets = np.zeros(MAX_MOVERS + 1)
        self._gradient = np.zeros(MAX_MOVERS + 1)
        self._firsts, self._points = self._all_firsts[:1], POINTS

    def lay(self, sky: Array, movers: Rows, points: int = POINTS) -> None:
        """Get ready for these rows to move, while the rest are at their goals."""
        stayers = _runs(sky, movers)
        while True:
            latitudes = np.radians(self._latitudes_deg(points))
            kept = lay_spans(sky, movers, stayers, latitudes, self._gaps, self._spans, self._all_firsts)
            if kept >= 0:
                break
            points = points * 3 // 4
        self._firsts, self._points = self._all_firsts[: kept + 1], points

    def outage(self, targets: Array) -> tuple[float, Array]:
        """Share of the demand's time uncovered, within sight of a mover's orbit, and its gradient."""
        gradient = self._gradient[: len(targets) + 1]
        total = total_outage(self._spans, self._firsts, self._padded(targets), gradient)
        return total / self._points, gradient[:-1] / self._points

    def served(self, targets: Array, mover: int, shifts: Array) -> Array:
        """Share of the demand's time that only this mover covers, after each shift, but for a constant."""
        served = np.empty(len(shifts))
        sole_service(self._spans, self._firsts, self._padded(targets), mover, shifts, served)
        return served / self._points

    def gain(self, sky: Array, movers: Rows, targets: Array) -> float:
        """What these targets win over the present goals."""
        self.lay(sky, movers)
        return self.outage(sky[movers, GOAL])[0] - self.outage(targets)[0]

    def _padded(self, targets: Array) -> Array:
        padded = self._targets[: len(targets) + 1]
        padded[:-1], padded[-1] = targets, 0.0
        return padded

    def _latitudes_deg(self, points: int) -> Array:
        shares = (np.arange(points) + 0.5) / points
        zone = np.searchsorted(self._below, shares) - 1
        return np.asarray(zone + (shares - self._below[zone]) / np.diff(self._below)[zone])


def _runs(sky: Array, movers: Rows) -> Rows:
    """First and past-the-last rows of each run of those who stay that shares an orbit and a footprint."""
    stays = sky[:, HALF_WIDTH] > 0
    stays[movers] = False
    alike = (sky[1:, :PHASE] == sky[:-1, :PHASE]).all(axis=1) & (sky[1:, HALF_WIDTH] == sky[:-1, HALF_WIDTH])
    joined = alike & stays[1:] & stays[:-1]
    firsts = np.flatnonzero(stays & ~np.append(False, joined))
    return np.column_stack((firsts, np.flatnonzero(stays & ~np.append(joined, False)) + 1))
