"""Judges how a stage ended in one plane, by what is true and not by what the satellites believe."""

from collections.abc import Iterable, Mapping
from math import degrees, pi, radians
from typing import Literal, NamedTuple

import numpy as np

from groundsim.physics.jit import Array
from groundsim.run.loop.meter import Coverage, coverage
from groundsim.run.loop.vehicle import Vehicle
from groundsim.run.runfolder import Happening
from interfaces.link import Track
from onboard.planning.problem import Problem, ProblemState
from onboard.ring.table import Table, TableState, placed

Kind = Literal["healed", "partial", "unnoticed", "unsettled"]
KINDS: tuple[Kind, ...] = ("healed", "partial", "unnoticed", "unsettled")  # from best to worst

_HOLE_DEG = 0.3  # less is within the deadbands
_COST_SHARE, _COST_RAD = 0.02, radians(1)  # of the drop that was possible, and as of one member this far off
_MOST_NAMED = 4
_STEERING = Track("steering", 0.0, 0.0, 0.0, 0.0, 0.0, (0.0, 0.0))


class Verdict(NamedTuple):
    kind: Kind
    reason: str


def unsettled(vehicles: Mapping[int, Vehicle]) -> Verdict:
    doing = [
        f"satellite {satellite} is {told.mode}{': ' * bool(told.reason)}{told.reason}"
        if told
        else f"satellite {satellite} is off"
        for satellite, vehicle in vehicles.items()
        if not vehicle.derelict and ((told := vehicle.telemetry) is None or told.mode != "holding")
    ]
    if any(vehicle.telemetry and vehicle.telemetry.awaits_approval for vehicle in vehicles.values()):
        return Verdict("unsettled", "a manoeuvre waits for approval")
    return Verdict("unsettled", _listed(doing) or "the time ran out before all were at rest in their slots")


def judge(
    vehicles: Mapping[int, Vehicle],
    gone: Iterable[int],
    happenings: list[Happening],
    demand: Array,
    start: Coverage,
) -> Verdict:
    """Of a stage that has settled. `gone` fell silent for good while the ring counted on them."""
    if missed := [satellite for satellite in gone if not _is_given_up(satellite, happenings)]:
        return Verdict("unnoticed", f"no member has noticed the loss of {', '.join(map(str, missed))}")
    members = {s: v for s, v in vehicles.items() if v.telemetry and v.telemetry.place != "adrift"}
    if not members:
        return Verdict("partial", "no member has a place in the ring")
    causes = _causes(members)
    if next(iter(members.values())).config.planner.objective == "earth":
        last = next((h for h in reversed(happenings) if h.kind in ("no-plan", "plan")), None)
        causes += ["the planes could not agree on a plan"] * bool(last and last.kind == "no-plan")
        return Verdict("partial", _listed(causes)) if causes else Verdict("healed", "")
    flown, best, curvature = _against_the_best(members, demand)
    slack = max(_COST_SHARE * (start.cost - best.cost), curvature * _COST_RAD**2)
    if flown.uncovered_deg > best.uncovered_deg + _HOLE_DEG or flown.cost > best.cost + slack:
        why = _listed(causes) or "a travel budget, the propellant or an unheard member is in the way"
        short = f"the cost is {flown.cost:.4g}, where {best.cost:.4g} is possible"
        if flown.uncovered_deg > best.uncovered_deg + _HOLE_DEG:
            short = f"{flown.uncovered_deg:.1f} deg stay uncovered, against {best.uncovered_deg:.1f} at best"
        return Verdict("partial", f"{short}: {why}")
    if best.uncovered_deg > _HOLE_DEG:
        return Verdict(
            "healed", f"{len(members)} satellites leave {best.uncovered_deg:.1f} deg uncovered at best"
        )
    return Verdict("healed", "")


def _is_given_up(satellite: int, happenings: list[Happening]) -> bool:
    for happening in reversed(happenings):
        if happening.kind in ("lost", "returned") and happening.text.startswith(f"satellite {satellite} "):
            return happening.kind == "lost"
    return False


def _causes(vehicles: Mapping[int, Vehicle]) -> list[str]:
    causes = []
    for satellite, vehicle in vehicles.items():
        if not (told := vehicle.telemetry):
            continue
        config = vehicle.config
        if told.place == "shunned":
            causes.append(f"satellite {satellite} holds up ballots")
        elif not told.mobile:
            causes.append(f"satellite {satellite} cannot move: {told.reason}")
        elif config.anchored:
            causes.append(f"satellite {satellite} is anchored")
        elif (
            satellite not in config.spares
            and abs(told.target_rad - config.home_rad) > 0.99 * config.max_shift_rad
        ):
            causes.append(f"satellite {satellite} is at its limit of {degrees(config.max_shift_rad):g} deg")
    return causes


def _against_the_best(vehicles: Mapping[int, Vehicle], demand: Array) -> tuple[Coverage, Coverage, float]:
    """The coverage of their targets, that of the plan that no limit hinders, and the cost's curvature."""
    ids, config = list(vehicles), next(iter(vehicles.values())).config._replace(crossings=())
    records = {}
    for place, (satellite, vehicle) in enumerate(vehicles.items()):
        phase = vehicle.telemetry.target_rad if vehicle.telemetry else 0.0
        records[satellite] = placed(satellite, phase, vehicle.half_width_rad, vehicle.intensity)._replace(
            lower_rad=phase - pi,
            upper_rad=phase + pi,
            links=(ids[place - 1], ids[(place + 1) % len(ids)]),
            track=_STEERING if config.control.mode == "drift" else None,
        )
    problem = Problem(config, ProblemState())
    problem.pose(Table(config, TableState(records)))
    problem.solve(0)
    widths, intensities = np.array([(r.half_width_rad, r.intensity) for r in records.values()]).T.copy()
    flown, best = (
        np.array([r.phase_rad for r in records.values()]),
        np.array([problem.target(s) for s in ids]),
    )
    return (
        coverage(flown, widths, intensities, demand),
        coverage(best, widths, intensities, demand),
        problem.curvature(),
    )


def _listed(parts: list[str]) -> str:
    more = len(parts) - _MOST_NAMED
    return "; ".join(parts[:_MOST_NAMED]) + (f"; and {more} more" if more > 0 else "")


def worst(verdicts: list[Verdict]) -> Verdict:
    """Of all planes, in their order."""
    kind = max((verdict.kind for verdict in verdicts), key=KINDS.index)
    named = [
        f"plane {k + 1}: " * (len(verdicts) > 1) + v.reason
        for k, v in enumerate(verdicts)
        if v.kind == kind and v.reason
    ]
    return Verdict(kind, _listed(named))
