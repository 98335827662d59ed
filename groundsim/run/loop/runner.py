"""Flies a scenario from its first stage to its last, and fills the run folder."""

import shutil
import time
from collections.abc import Callable
from dataclasses import asdict
from math import degrees, inf
from pathlib import Path
from typing import Any, NamedTuple

from groundsim.inputs.scenario.model import Scenario
from groundsim.run import runfolder
from groundsim.run.hosts.base import Host
from groundsim.run.hosts.in_process import InProcessHost
from groundsim.run.loop import demand
from groundsim.run.loop.crosslinks import contact_between_planes
from groundsim.run.loop.fleet_meter import FleetMeter
from groundsim.run.loop.garbage import seldom_collected
from groundsim.run.loop.recording import TRACE_HEADER, trace_part
from groundsim.run.loop.results import StageResult, combine
from groundsim.run.loop.shards import Shards
from groundsim.run.loop.simulation import Progress, Simulation
from groundsim.run.runfolder import Happening
from interfaces import __version__
from interfaces.schema import to_mapping

Observer = Callable[[str, Progress], None]  # called with the stage's name a few times a second
_SAVE_S = 2.0  # of wall time at least, and ample beside the time that it takes


class Outcome(NamedTuple):
    stages: list[StageResult]  # up to and including the first that did not settle
    happenings: list[Happening]

    @property
    def settled(self) -> bool:
        return all(stage.settled for stage in self.stages)


@seldom_collected()
def fly(
    scenario: Scenario,
    folder: Path | None = None,
    *,
    host: Host | None = None,
    trace: bool = False,
    workers: int = 1,
    longest_gap_s: float = inf,
    observe: Observer = lambda stage, progress: None,
) -> Outcome:
    """Without a host the satellites run in process, on up to `workers` cores. A host is closed afterwards.

    `folder` must have been through runfolder.prepare. What has been flown is kept there even on an error,
    and all but the last seconds of it if the process is killed.
    """
    outcome, meter = Outcome([], []), FleetMeter(scenario)
    planes = range(len(scenario.planes))
    engine: Simulation | Shards
    if host is None and min(workers, len(planes)) > 1 and not contact_between_planes(scenario):
        engine = Shards(scenario, min(workers, len(planes)), folder, trace)
    else:
        host = host or InProcessHost(folder)
        try:
            engine = Simulation(scenario, planes, host, folder, trace, longest_gap_s)
        except BaseException:
            host.close()
            raise

    save_s = -inf

    def run(name: str, until_s: float, stop_when_settled: bool) -> float:
        nonlocal save_s
        while True:
            progress = engine.proceed(until_s, stop_when_settled)
            outcome.happenings.extend(progress.happenings)
            meter.follow(progress.knots, progress.reached_s)
            if folder and (began_s := time.monotonic()) > save_s:
                _save(folder, scenario, outcome)
                save_s = began_s + max(_SAVE_S, 50 * (time.monotonic() - began_s))
            observe(name, progress)
            if progress.done:
                return progress.time_s

    try:
        now = 0.0
        for number, stage in enumerate(scenario.stages):
            engine.begin(number, now)
            meter.begin(engine.sight())
            now = run(stage.name, now + stage.timeout_s, stop_when_settled=True)
            run(stage.name, now, stop_when_settled=False)  # planes that settled early catch up
            results = engine.finish(now)
            outcome.stages.append(meter.finish(combine([results[plane] for plane in planes]), engine.sight()))
            if not outcome.settled:
                break
    finally:
        engine.close()
        outcome.happenings[:] = _timeline(outcome)
        if folder:
            _save(folder, scenario, outcome)
            if trace:
                _join_trace(folder, len(planes))
    return outcome


def _timeline(outcome: Outcome) -> list[Happening]:
    return sorted(dict.fromkeys(outcome.happenings), key=lambda h: (h.time_s, h.satellite))


def _save(folder: Path, scenario: Scenario, outcome: Outcome) -> None:
    runfolder.write_json(folder / runfolder.MANIFEST, _manifest(scenario, outcome))
    stages = [asdict(stage) for stage in outcome.stages]
    complete = len(stages) == len(scenario.stages)
    runfolder.write_json(folder / runfolder.SUMMARY, {"complete": complete, "stages": stages})


def _join_trace(folder: Path, planes: int) -> None:
    with (folder / runfolder.TRACE).open("wb") as whole:
        whole.write(TRACE_HEADER)
        for plane in range(planes):
            if (part := trace_part(folder, plane)).exists():
                with part.open("rb") as rows:
                    shutil.copyfileobj(rows, whole)
                part.unlink()


def _manifest(scenario: Scenario, outcome: Outcome) -> dict[str, Any]:
    planes = [
        {
            "radius_m": plane.orbit.semi_major_axis_m,
            "inclination_deg": degrees(plane.orbit.inclination_rad),
            "raan_deg": degrees(plane.orbit.raan_rad),
            "satellites": [
                {"id": s.id, "name": s.name, "home_deg": degrees(s.home_rad)} for s in plane.satellites
            ],
        }
        for plane in scenario.planes
    ]
    return {
        "software": __version__,
        "name": scenario.name,
        "seed": scenario.seed,
        "epoch": scenario.epoch.isoformat(),
        "planner": to_mapping(scenario.planner),
        "control": to_mapping(scenario.control),
        "world": asdict(scenario.world),
        "planes": planes,
        "sites": [
            {
                "name": s.name,
                "latitude_deg": degrees(s.latitude_rad),
                "longitude_deg": degrees(s.longitude_rad),
            }
            for s in scenario.sites
        ],
        "notes": scenario.notes,
        "happenings": [happening._asdict() for happening in _timeline(outcome)],
        "demand": scenario.demand.tolist(),
        "ground_demand": demand.as_json(scenario),
    }
