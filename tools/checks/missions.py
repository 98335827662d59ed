"""Flies the long missions whose figures the manual gives, and checks each against its bounds.

python -m tools.checks.missions [GROUP ...]
"""

import sys
from cmath import exp
from collections.abc import Callable, Iterator
from datetime import datetime
from math import inf, pi, radians, tau
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from groundsim.inputs.scenario.load import load_scenario
from groundsim.inputs.scenario.model import Scenario
from groundsim.physics.jit import Array
from groundsim.physics.orbits import slot_frame
from groundsim.run.hosts.in_process import InProcessHost
from groundsim.run.loop.commission import flight_configs
from groundsim.run.loop.results import StageResult
from groundsim.run.loop.runner import fly
from groundsim.run.runfolder import prepare, read_history
from interfaces.earth import DAY_S, RADIUS_M
from onboard.navigation.field import response
from tools.checks.optimum import optimum_m_s


class Flown(NamedTuple):
    scenario: Scenario
    stage: StageResult
    folder: Path


class Figure(NamedTuple):
    name: str
    value: float
    most: float


class Mission(NamedTuple):
    label: str
    scenario: str
    overrides: dict[str, Any]
    figures: Callable[[Flown], list[Figure]]


def _mean_phases_deg(stage: StageResult) -> Array:
    return np.sort([satellite.mean_phase_deg or 0.0 for satellite in stage.satellites])


def _closed(stage: StageResult) -> list[Figure]:
    phases = _mean_phases_deg(stage)
    gaps = np.diff(phases, append=phases[0] + 360) - 360 / len(phases)
    return [
        Figure("days", stage.end_s / DAY_S, 7.5),
        Figure("gap error, deg", float(np.abs(gaps).max()), 0.1),
        Figure("hole, deg", stage.uncovered_deg_end, 0.0),
    ]


def _healed(flown: Flown) -> list[Figure]:
    stage, radius_m = flown.stage, flown.scenario.planes[0].orbit.semi_major_axis_m
    least_m_s = 11.34 * radius_m / (RADIUS_M + 780e3)  # the same angles as at 780 km
    share = stage.delta_v_m_s / (least_m_s + (stage.drag_m_s or 0.0))
    return [Figure("over the minimum and drag", share, 1.03), *_closed(stage)]


def _electric(flown: Flown) -> list[Figure]:
    stage = flown.stage
    return [
        Figure("over HiGHS", stage.delta_v_m_s / optimum_m_s(flown.scenario, stage), 1.05),
        Figure("from frozen", max(one.eccentricity_from_frozen or 0.0 for one in stage.satellites), 1e-4),
        *_closed(stage),
    ]


def _held(flown: Flown) -> list[Figure]:
    stage = flown.stage
    return [
        Figure("over drag", stage.delta_v_m_s / (stage.drag_m_s or 1e-9), 1.05),
        Figure("slot error, deg", max(one.max_slot_error_deg or 0.0 for one in stage.satellites), 0.1),
    ]


def _quiet(flown: Flown) -> list[Figure]:
    beyond = max(one.delta_v_m_s - (one.drag_m_s or 0.0) for one in flown.stage.satellites)
    return [Figure("m/s beyond drag", beyond, 0.03), _held(flown)[1]]


def _resonance_cost(flown: Flown) -> float:
    """The fleet's impulsive minimum with the field's slow resonances, over that without them."""
    scenario, span_s, plain, forced = flown.scenario, flown.scenario.control.transfer_s, 0.0, 0.0
    configs = flight_configs(scenario)
    for one in flown.stage.satellites:
        config = configs[one.id]
        frame, own, greenwich_rad = (
            config.frame,
            config.plane,
            config.epoch.greenwich_rad if config.epoch else 0,
        )
        terms = response(
            frame.radius_m, own.inclination_rad, frame.rate_rad_s, own.node_rate_rad_s
        ).resonances
        end = mean = 0.0  # what they add to the drift rate
        for multiple, order, pull, rate in terms:
            wave = (
                pull
                / (1j * rate)
                * exp(1j * (multiple * config.home_rad + order * (own.node_rad - greenwich_rad)))
            )
            turn = 1j * rate * span_s
            end, mean = end + (wave * exp(turn)).real, mean + (wave * (exp(turn) - 1) / turn).real
        cruise = radians(one.shift_deg) * frame.radius_m / span_s
        plain, forced = plain + 2 * abs(cruise), forced + abs(cruise - mean) + abs(cruise - mean + end)
    return forced / plain


def _respaced(flown: Flown) -> list[Figure]:
    stage, phases = flown.stage, _mean_phases_deg(flown.stage)
    return [
        Figure("days", stage.end_s / DAY_S, 8.5),
        Figure("over the minimum", stage.delta_v_m_s / stage.least_delta_v_m_s, 1.05),
        Figure("of which the resonance", _resonance_cost(flown), inf),
        Figure("rms, deg", float(np.std(phases - np.arange(len(phases)) * 360 / len(phases))), 0.05),
    ]


def _held_tight(flown: Flown) -> list[Figure]:
    plane, rows = flown.scenario.planes[0], read_history(flown.folder, 0)[::37]
    frame = slot_frame(plane.orbit, flown.scenario.world.zonal_degree)
    phases = [frame.places(np.array([row["state"]]), float(row["t_s"])).mean_phases[0] for row in rows]
    homes = {satellite.id: satellite.home_rad for satellite in plane.satellites}
    errors = (np.array(phases) - [homes[satellite] for satellite in rows["satellite"]] + pi) % tau - pi
    return [Figure("rms, km", float(np.sqrt(np.mean(errors**2))) * frame.radius_m / 1e3, 1.0)]


def losses() -> Iterator[Mission]:
    for seed in range(1, 11):
        yield Mission(f"seed {seed}", "real-earth-loss", {"seed": seed}, _healed)


def orbits() -> Iterator[Mission]:
    for height, tilt, elevation, year in ((560, 97.6, 2, 2014), (650, 10, 5, 2002), (1200, 55, 19, 2019)):
        overrides = {
            "orbit.altitude_km": height,
            "orbit.inclination_deg": tilt,
            "constellation.min_elevation_deg": elevation,
            "epoch": datetime(year, 7, 1),
        }
        yield Mission(f"{height} km, {tilt} deg, {year}", "real-earth-loss", overrides, _healed)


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
    told = {"navigation": {"position_noise_m": 5, "velocity_noise_m_s": 0.01}}
    for label, overrides in cases.items():
        world = {f"world.{key}": value for key, value in overrides.items()}
        yield Mission(label, "real-earth-loss", told | world, _healed)


def electric() -> Iterator[Mission]:
    for seed in range(1, 11):
        epoch = datetime.fromordinal(datetime(2024, 3, 20).toordinal() + 36 * (seed - 1))
        yield Mission(
            f"seed {seed}, {epoch:%Y-%m-%d}", "electric-loss", {"seed": seed, "epoch": epoch}, _electric
        )


def holding() -> Iterator[Mission]:
    yield Mission("30 quiet days", "real-earth-loss", {"stage": [{"duration_days": 30}]}, _quiet)
    yield Mission("the storm of May 2024", "storm", {}, _held)
    cubesats = {
        "orbit": {"altitude_km": 400, "inclination_deg": 51.6},
        "constellation": {"count": 2, "min_elevation_deg": 5},
        "spacecraft": {"mass_kg": 12, "thrust_n": 0.00035, "isp_s": 2000, "area_m2": 0.15},
        "stage": [{"duration_days": 300}],
    }
    yield Mission("two CubeSats at 400 km for 300 days, under J2", "iridium-like", cubesats, _held)


def operators() -> Iterator[Mission]:
    oneweb = {
        "orbit": {"altitude_km": 1222, "inclination_deg": 87.9, "frozen": True},
        "constellation": {"count": 46, "min_elevation_deg": 55},
        "control.transfer_days": 8.0,
    }
    # A resonance with a period of three weeks helps or hinders, by the date.
    for epoch in (datetime(2026, 6, 16), datetime(2026, 6, 16, 0, 54)):
        yield Mission(
            f"46 at 1,222 km become 45, {epoch:%Y-%m-%d %H:%M}",
            "electric-loss",
            oneweb | {"epoch": epoch},
            _respaced,
        )
    iridium = {"control.deadband_deg": 0.01, "stage": [{"duration_days": 79}]}
    yield Mission("79 days in a deadband of 0.01 deg", "real-earth-loss", iridium, _held_tight)


GROUPS = {group.__name__: group for group in (losses, orbits, receivers, electric, holding, operators)}


def judge(mission: Mission) -> bool:
    scenario = load_scenario(mission.scenario, mission.overrides)
    with TemporaryDirectory() as folder:
        prepare(Path(folder), overwrite=False)
        outcome = fly(scenario, Path(folder), host=InProcessHost(None))
        stage = outcome.stages[-1]
        figures = mission.figures(Flown(scenario, stage, Path(folder)))
    fixes = len(stage.satellites) * stage.end_s / scenario.control.period_s
    figures += [
        Figure(
            "% rejected", 100 * sum(one.counters["fixes_rejected"] for one in stage.satellites) / fixes, 0.1
        ),
        Figure("safe modes", sum(happening.kind == "safe" for happening in outcome.happenings), 0),
        Figure("limits broken", stage.limit_violations or 0, 0),
    ]
    texts = [f"{name} {value:.4g}" + f" (MISSES {most:g})" * (value > most) for name, value, most in figures]
    unsettled = "" if stage.settled else "NOT SETTLED; "
    print(f"  {mission.label}: {unsettled}{stage.delta_v_m_s:.2f} m/s; {'; '.join(texts)}", flush=True)
    return stage.settled and all(figure.value <= figure.most for figure in figures)


def main(names: list[str]) -> int:
    if unknown := set(names) - set(GROUPS):
        print(f"{min(unknown)}: expected some of: {', '.join(GROUPS)}", file=sys.stderr)
        return 2
    misses = 0
    for name in names or GROUPS:
        print(name)
        misses += sum(not judge(mission) for mission in GROUPS[name]())
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
