"""Flies the long missions whose figures the manual gives, and checks each against its bounds.

python tools/checks/missions.py [NAME ...]
"""

import sys
from collections.abc import Callable, Iterator
from datetime import datetime
from itertools import pairwise
from typing import Any, NamedTuple

from groundsim.inputs.scenario.load import load_scenario
from groundsim.run.loop.results import StageResult
from groundsim.run.loop.runner import fly
from interfaces.earth import DAY_S, RADIUS_M


class Figure(NamedTuple):
    name: str
    value: float
    most: float


Figures = Callable[[StageResult], list[Figure]]


class Mission(NamedTuple):
    label: str
    scenario: str
    overrides: dict[str, Any]
    figures: Figures


def _gap_errors_deg(stage: StageResult) -> list[float]:
    phases = sorted(satellite.mean_phase_deg or 0.0 for satellite in stage.satellites)
    return [abs(ahead - behind - 360 / len(phases)) for behind, ahead in pairwise([*phases, phases[0] + 360])]


def _healing(altitude_km: float) -> Figures:
    least_m_s = 11.34 * (RADIUS_M + altitude_km * 1e3) / (RADIUS_M + 780e3)  # the same angles, at this height

    def figures(stage: StageResult) -> list[Figure]:
        return [
            Figure("days", stage.end_s / DAY_S, 7.5),
            Figure(
                "delta-v over least and drag", stage.delta_v_m_s / (least_m_s + (stage.drag_m_s or 0)), 1.03
            ),
            Figure("gap error, deg", max(_gap_errors_deg(stage)), 0.1),
            Figure("hole, deg", stage.uncovered_deg_end, 0.0),
        ]

    return figures


def _slot_error(stage: StageResult) -> Figure:
    return Figure("slot error, deg", max(one.max_slot_error_deg or 0.0 for one in stage.satellites), 0.1)


def _quiet(stage: StageResult) -> list[Figure]:
    beyond = max(one.delta_v_m_s - (one.drag_m_s or 0.0) for one in stage.satellites)
    return [Figure("m/s beyond drag", beyond, 0.03), _slot_error(stage)]


def _storm(stage: StageResult) -> list[Figure]:
    return [
        Figure("delta-v over drag", stage.delta_v_m_s / (stage.drag_m_s or 1e-9), 1.05),
        _slot_error(stage),
    ]


def losses() -> Iterator[Mission]:
    for seed in range(1, 11):
        yield Mission(f"seed {seed}", "real-earth-loss", {"seed": seed}, _healing(780))


def orbits() -> Iterator[Mission]:
    for altitude, inclination, elevation, year in (
        (560, 97.6, 2, 2014),
        (650, 10, 5, 2002),
        (1200, 55, 19, 2019),
    ):
        overrides = {"orbit.altitude_km": altitude, "orbit.inclination_deg": inclination}
        overrides |= {"constellation.min_elevation_deg": elevation}
        label = f"{altitude} km, {inclination} deg, {year}"
        yield Mission(
            label, "real-earth-loss", overrides | {"epoch": datetime(year, 7, 1)}, _healing(altitude)
        )


def receivers() -> Iterator[Mission]:
    cases: dict[str, dict[str, Any]] = {
        "Earth-fixed, GPS time, 0 to 1 s old": {
            "fix_frame": "earth-fixed",
            "fix_time": "gps",
            "fix_age_s": 1,
        },
        "correlated for an hour": {"noise_correlation_s": 3600},
        "five times the noise it was told": {"position_noise_m": 25, "velocity_noise_m_s": 0.05},
    }
    for label, overrides in cases.items():
        told = {"navigation": {"position_noise_m": 5, "velocity_noise_m_s": 0.01}}
        world = {f"world.{key}": value for key, value in overrides.items()}
        yield Mission(label, "real-earth-loss", told | world, _healing(780))


def holding() -> Iterator[Mission]:
    yield Mission("30 quiet days", "real-earth-loss", {"stage": [{"duration_days": 30}]}, _quiet)
    yield Mission("the storm of May 2024", "storm", {}, _storm)


GROUPS = {group.__name__: group for group in (losses, orbits, receivers, holding)}


def judge(mission: Mission) -> bool:
    scenario = load_scenario(mission.scenario, mission.overrides)
    outcome = fly(scenario)
    stage = outcome.stages[-1]
    fixes = len(stage.satellites) * stage.end_s / scenario.control.period_s
    rejected = sum(one.counters["fixes_rejected"] for one in stage.satellites)
    figures = [
        *mission.figures(stage),
        Figure("% rejected", 100 * rejected / fixes, 0.1),
        Figure("safe modes", sum(happening.kind == "safe" for happening in outcome.happenings), 0),
    ]
    texts = [f"{name} {value:.4g}" + f" (MISSES {most:g})" * (value > most) for name, value, most in figures]
    unsettled = "" if stage.settled else "NOT SETTLED; "
    print(f"  {mission.label}: {unsettled}{stage.delta_v_m_s:.2f} m/s; {'; '.join(texts)}", flush=True)
    return stage.settled and all(figure.value <= figure.most for figure in figures)


def main(names: list[str]) -> int:
    if unknown := set(names) - set(GROUPS):
        print(f"{min(unknown)}: expected some of: {', '.join(GROUPS)}", file=sys.stderr)
        return 2
    held = True
    for name in names or GROUPS:
        print(name)
        held &= all([judge(mission) for mission in GROUPS[name]()])  # noqa: C419  (fly on after a miss)
    return 0 if held else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
