"""Flies one case, and reduces it to a row."""

from typing import NamedTuple

from groundsim.inputs.scenario.model import Scenario
from groundsim.outputs.flown import first_strike_s, healing_stages
from groundsim.run.loop.outcome import KINDS
from groundsim.run.loop.runner import Observer, Outcome, fly
from interfaces import __version__
from interfaces.blas import use_one_thread
from interfaces.earth import DAY_S


class Result(NamedTuple):
    """Figures cover the stages from the first event that strikes a satellite."""

    case: int
    status: str  # settled, unsettled or error
    heal_days: float | None = None
    delta_v_m_s: float | None = None
    least_delta_v_m_s: float | None = None
    greatest_satellite_delta_v_m_s: float | None = None
    hole_start_deg: float | None = None
    hole_end_deg: float | None = None
    cost_end: float | None = None
    planning_rounds: int | None = None
    min_separation_km: float | None = None
    order_kept: bool | None = None
    message: str = ""
    drag_m_s: float | None = None
    software: str | None = __version__  # that flew it; release 1.0.0 does not say
    limit_violations: int | None = None
    burns: int | None = None
    closest_approach_km: float | None = None
    unsafe_passes: int | None = None
    earth_uncovered_start: float | None = None
    earth_uncovered_end: float | None = None
    demand_uncovered_start: float | None = None
    demand_uncovered_end: float | None = None
    outcome: str | None = None  # the worst of the stages', with its reason next
    outcome_reason: str | None = None

    @property
    def falls_short(self) -> bool:
        """It settled without having healed."""
        return self.outcome in ("partial", "unnoticed")


def failure(case: int, cause: str | BaseException) -> Result:
    text = cause if isinstance(cause, str) else f"{type(cause).__name__}: {cause}"
    return Result(case, "error", message=text[:500])


def fly_case(case: int, scenario: Scenario, observe: Observer) -> Result:
    use_one_thread()  # a Dask worker runs others' tasks too
    try:
        return _reduce(case, fly(scenario, observe=observe))
    except Exception as error:
        return failure(case, error)


def _reduce(case: int, outcome: Outcome) -> Result:
    strike_s, last = first_strike_s(outcome.happenings), outcome.stages[-1]
    stages = healing_stages(outcome.stages, strike_s) or [last]
    spent: dict[int, float] = {}
    for satellite in (satellite for stage in stages for satellite in stage.satellites):
        spent[satellite.id] = spent.get(satellite.id, 0.0) + satellite.delta_v_m_s
    separations = [stage.min_separation_km for stage in stages if stage.min_separation_km is not None]
    approaches = [stage.closest_approach_km for stage in stages if stage.closest_approach_km is not None]
    worst = max(reversed(stages), key=lambda stage: KINDS.index(stage.outcome or "unsettled"))
    return Result(
        case=case,
        status="settled" if outcome.settled else "unsettled",
        heal_days=(last.end_s - (strike_s or 0.0)) / DAY_S if outcome.settled else None,
        delta_v_m_s=sum(stage.delta_v_m_s for stage in stages),
        least_delta_v_m_s=sum(stage.least_delta_v_m_s for stage in stages),
        greatest_satellite_delta_v_m_s=max(spent.values(), default=0.0),
        hole_start_deg=stages[0].uncovered_deg_start,
        hole_end_deg=last.uncovered_deg_end,
        cost_end=last.cost_end,
        planning_rounds=max(stage.planning_rounds for stage in stages),
        min_separation_km=min(separations, default=None),
        order_kept=all(stage.order_kept for stage in stages),
        message="" if outcome.settled else f"stage '{last.name}' did not settle",
        drag_m_s=sum(stage.drag_m_s or 0.0 for stage in stages),
        limit_violations=sum(stage.limit_violations or 0 for stage in stages),
        burns=sum(satellite.burns or 0 for stage in stages for satellite in stage.satellites),
        closest_approach_km=min(approaches, default=None),
        unsafe_passes=sum(stage.unsafe_passes or 0 for stage in stages),
        earth_uncovered_start=stages[0].earth_uncovered_start,
        earth_uncovered_end=last.earth_uncovered_end,
        outcome=worst.outcome,
        outcome_reason=worst.outcome_reason,
        demand_uncovered_start=stages[0].demand_uncovered_start,
        demand_uncovered_end=last.demand_uncovered_end,
    )
