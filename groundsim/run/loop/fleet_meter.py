"""Measures what no plane can alone: the passes between planes, and the Earth that they leave uncovered."""

from dataclasses import replace
from typing import NamedTuple

from groundsim.inputs.scenario.model import Scenario
from groundsim.physics.formation import AREAS, uncovered_by_latitude
from groundsim.physics.jit import Array
from groundsim.physics.passes import PassMeter
from groundsim.run.loop.results import StageResult


class Sighting(NamedTuple):
    """All planes at one moment."""

    knots: Array  # of that moment, and those that have not been handed on before
    footprints: Array


class FleetMeter:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario, control = scenario, scenario.control
        self._passes = PassMeter(
            control.min_separation_m, control.radial_clearance_m, scenario.world.zonal_degree
        )
        self._start: float | None = None

    def begin(self, sighting: Sighting) -> None:
        self._passes.add(sighting.knots)
        self._start = self._uncovered(sighting)

    def follow(self, knots: Array, reached_s: float) -> None:
        """Every plane has come to `reached_s`, and so has had a control step since a period before."""
        self._passes.add(knots)
        self._passes.advance(reached_s - 2 * self._scenario.control.period_s)

    def finish(self, stage: StageResult, sighting: Sighting) -> StageResult:
        self._passes.add(sighting.knots)
        passes = self._passes.finish(stage.end_s)
        return replace(
            stage,
            closest_approach_km=passes.closest[0].distance_km if passes.closest else None,
            unsafe_passes=passes.unsafe,
            close_passes=passes.close,
            closest_passes=passes.closest,
            earth_uncovered_start=self._start,
            earth_uncovered_end=self._uncovered(sighting),
        )

    def _uncovered(self, sighting: Sighting) -> float | None:
        if len(self._scenario.planes) == 1:
            return None
        return float(AREAS @ uncovered_by_latitude(sighting.footprints))
