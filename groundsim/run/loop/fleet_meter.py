"""Measures what no plane can alone: the passes between planes, and the Earth that they leave uncovered."""

from dataclasses import replace
from typing import NamedTuple

from groundsim.inputs.scenario.ground import GroundDemand
from groundsim.inputs.scenario.model import Scenario
from groundsim.physics.formation import uncovered_by_latitude
from groundsim.physics.jit import Array
from groundsim.physics.passes import PassMeter
from groundsim.run.loop.demand import is_even, people, weighted
from groundsim.run.loop.results import StageResult
from interfaces.earth import DAY_S


class Sighting(NamedTuple):
    """All planes at one moment."""

    knots: Array  # of that moment, and those that have not been handed on before
    footprints: Array


class _Uncovered(NamedTuple):
    earth: float | None = None
    demand: float | None = None
    people_minutes_per_day: float | None = None


class FleetMeter:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario, control = scenario, scenario.control
        self._passes = PassMeter(
            control.min_separation_m, control.radial_clearance_m, scenario.world.zonal_degree
        )
        self._start = _Uncovered()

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
        start, end = self._start, self._uncovered(sighting)
        return replace(
            stage,
            closest_approach_km=passes.closest[0].distance_km if passes.closest else None,
            unsafe_passes=passes.unsafe,
            close_passes=passes.close,
            closest_passes=passes.closest,
            earth_uncovered_start=start.earth,
            earth_uncovered_end=end.earth,
            demand_uncovered_start=start.demand,
            demand_uncovered_end=end.demand,
            people_minutes_per_day_start=start.people_minutes_per_day,
            people_minutes_per_day_end=end.people_minutes_per_day,
        )

    def _uncovered(self, sighting: Sighting) -> _Uncovered:
        scenario = self._scenario
        if len(scenario.planes) == 1 and is_even(scenario.ground):
            return _Uncovered()
        shares, count = uncovered_by_latitude(sighting.footprints), people(scenario)
        share = weighted(shares, scenario.ground)
        return _Uncovered(weighted(shares, GroundDemand()), share, count and count * share * DAY_S / 60)
