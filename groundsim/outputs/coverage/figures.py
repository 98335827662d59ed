"""The ground coverage of a run in figures, as ground.json holds them."""

import math
from typing import Any, NamedTuple

import numpy as np

from groundsim.outputs.coverage import earth, grid
from groundsim.outputs.coverage.earth import Outages
from groundsim.outputs.flown import Run
from groundsim.physics.jit import Array
from interfaces.earth import DAY_S, MU_M3_S2

_MOST_POINTS = 400
_LEAST_ORBITS = 20  # a shorter run is not averaged by the orbit


class Series(NamedTuple):
    times_s: Array  # the middle of each span
    covered: Array  # mean share of the Earth's area
    longest_outage_s: Array  # of those that ended in the span
    span_s: float


class Ground(NamedTuple):
    flown: Outages
    held: dict[str, Outages]
    moments_s: dict[str, float]  # when each held formation was taken
    series: Series

    @property
    def whole(self) -> bool:
        """Whether every step of the run was measured."""
        return len(self.flown.times_s) == 1


def measure(run: Run, moments_s: dict[str, float]) -> Ground:
    flown = earth.as_flown(run)
    held = {name: earth.held(run, moment_s) for name, moment_s in moments_s.items()}
    orbit_s = math.tau * math.sqrt(run.manifest.planes[0].radius_m ** 3 / MU_M3_S2)
    return Ground(flown, held, moments_s, _series(flown, round(orbit_s / earth.STEP_S)))


def _series(flown: Outages, orbit_steps: int) -> Series:
    """Spans are whole orbits where the run allows, or the swing within an orbit would alias."""
    length, total = flown.times_s.shape[1], flown.times_s.size
    unit = orbit_steps if total >= _LEAST_ORBITS * orbit_steps or len(flown.times_s) > 1 else 1
    steps = min(unit * math.ceil(total / unit / _MOST_POINTS), length)

    def spans(values: Array) -> Array:
        return values[:, : length - length % steps].reshape(-1, steps)

    means = spans(flown.times_s).mean(axis=1), spans(flown.covered).mean(axis=1)
    return Series(*means, spans(flown.ended_s).max(axis=1), steps * earth.STEP_S)


def people_minutes_per_day(people: Array, outages: Outages) -> Array:
    """Of outage, in each cell."""
    return people * outages.cells.uncovered * (DAY_S / 60)


def as_json(run: Run, ground: Ground) -> dict[str, Any]:
    series = ground.series
    return {
        "step_s": earth.STEP_S,
        "cell_deg": grid.CELL_DEG,
        "latitudes_deg": grid.LATITUDES_DEG.tolist(),
        "series": {
            "span_s": series.span_s,
            "t_s": series.times_s.tolist(),
            "covered_share": series.covered.round(6).tolist(),
            "longest_outage_s": series.longest_outage_s.tolist(),
        },
        "flown": _figures(run, ground.flown),
        "held": {
            name: {"moment_s": max(ground.moments_s[name], 0.0), **_figures(run, outages)}
            for name, outages in ground.held.items()
        },
    }


def _figures(run: Run, outages: Outages) -> dict[str, Any]:
    sites = zip(run.manifest.sites, outages.sites.longest_s, outages.sites.uncovered, strict=True)
    minutes = None if run.people is None else float(people_minutes_per_day(run.people, outages).sum())
    return {
        "people_minutes_per_day": minutes,
        "windows_s": (outages.times_s[:, [0, -1]] + np.array([0, earth.STEP_S])).tolist(),
        "covered_share": round(float(outages.covered.mean()), 6),
        "never_covered_share": round(outages.never_covered, 6),
        "longest_outage_s": outages.longest_s,
        "longest_outage_by_latitude_s": outages.cells.longest_s.max(axis=1).tolist(),
        "uncovered_share_by_latitude": outages.cells.uncovered.mean(axis=1).round(6).tolist(),
        "sites": [
            {"name": site.name, "longest_outage_s": float(longest), "uncovered_share": round(float(share), 6)}
            for site, longest, share in sites
        ],
    }
