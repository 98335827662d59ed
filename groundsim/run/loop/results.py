"""A stage's figures, as summary.json holds them."""

from dataclasses import dataclass
from typing import Any

from groundsim.physics.passes import Pass
from groundsim.run.loop.meter import SatelliteResult
from groundsim.run.loop.outcome import Kind, Verdict, worst
from groundsim.run.loop.spares import CallUpResult
from groundsim.run.loop.tracking import ConjunctionResult


@dataclass
class StageResult:
    name: str
    settled: bool
    start_s: float
    end_s: float
    planning_rounds: int
    cost_start: float
    cost_end: float
    uncovered_deg_start: float
    uncovered_deg_end: float
    delta_v_m_s: float
    least_delta_v_m_s: float
    control_effort_m2_s3: float
    min_separation_km: float | None
    max_altitude_offset_km: float
    max_thrust_share: float
    order_kept: bool
    satellites: list[SatelliteResult]
    # None in a run folder of release 1.0.0.
    drag_m_s: float | None = None
    limit_violations: int | None = None
    neighbours_off_s: float | None = None  # in which two ring neighbours both had their payloads off
    # Of the whole fleet, so None in one plane's result too.
    closest_approach_km: float | None = None  # also None for a lone satellite
    unsafe_passes: int | None = None
    close_passes: int | None = None  # within the separation, safe or not
    closest_passes: list[Pass] | None = None
    # Shares of the time. They are also None for one plane, unless it has demand on the ground.
    earth_uncovered_start: float | None = None
    earth_uncovered_end: float | None = None
    demand_uncovered_start: float | None = None
    demand_uncovered_end: float | None = None
    people_minutes_per_day_start: float | None = None  # of outage; also None without a map
    people_minutes_per_day_end: float | None = None
    call_ups: list[CallUpResult] | None = None
    outcome: Kind | None = None
    outcome_reason: str | None = None
    conjunctions: list[ConjunctionResult] | None = None


_SUMMED = (
    "cost_start", "cost_end", "uncovered_deg_start", "uncovered_deg_end",
    "delta_v_m_s", "least_delta_v_m_s", "control_effort_m2_s3", "drag_m_s",
    "limit_violations", "neighbours_off_s",
)  # fmt: skip
_GREATEST = ("planning_rounds", "max_altitude_offset_km", "max_thrust_share")


def combine(planes: list[StageResult]) -> StageResult:
    """One stage over all planes."""
    separations = [plane.min_separation_km for plane in planes if plane.min_separation_km is not None]
    figures: dict[str, Any] = {key: sum(getattr(plane, key) for plane in planes) for key in _SUMMED}
    figures |= {key: max(getattr(plane, key) for plane in planes) for key in _GREATEST}
    verdict = worst([Verdict(plane.outcome or "unsettled", plane.outcome_reason or "") for plane in planes])
    return StageResult(
        name=planes[0].name,
        settled=all(plane.settled for plane in planes),
        start_s=planes[0].start_s,
        end_s=planes[0].end_s,
        min_separation_km=min(separations, default=None),
        call_ups=[call for plane in planes for call in plane.call_ups or ()],
        order_kept=all(plane.order_kept for plane in planes),
        satellites=[satellite for plane in planes for satellite in plane.satellites],
        outcome=verdict.kind,
        outcome_reason=verdict.reason,
        conjunctions=[one for plane in planes for one in plane.conjunctions or ()],
        **figures,
    )
