"""The longest onboard steps, with planning, signing and the log, as a share of the control period.

A ring flies a month of faults on the real Earth. Six planes under the `earth` objective fly its first days,
which hold their plans. Time is the processor's, so other work on the machine does not count.
"""

import tempfile
import time
from pathlib import Path

import numpy as np

from groundsim.inputs.scenario.load import load_scenario
from groundsim.run.hosts.base import Answers
from groundsim.run.hosts.in_process import InProcessHost
from groundsim.run.loop.runner import fly
from interfaces.bus import Tick
from interfaces.earth import DAY_S

_FAULTS: tuple[tuple[float, dict[str, object]], ...] = (
    (0, {"kind": "links", "loss": 0.2}),
    (0.1, {"kind": "derelict", "satellite": 1}),
    (0.5, {"kind": "conjunction", "satellite": 3, "warning_s": 43_200, "probability": 1e-3}),
    (1, {"kind": "destroy", "satellite": 7}),
    (4, {"kind": "reboot", "satellite": 4, "duration_s": 600, "damage_checkpoint": True}),
    (6, {"kind": "nav-spoof", "satellite": 5, "duration_s": 20_000}),
    (8, {"kind": "forge-records", "satellite": 9, "duration_s": 40_000}),
    (10, {"kind": "jam", "satellite": 10, "duration_s": 30_000}),
    (12, {"kind": "misvote", "satellite": 2, "duration_s": 90_000}),
    (12.2, {"kind": "break-up", "satellite": 11}),
    (15, {"kind": "clock", "satellite": 6, "offset_s": 3600}),
    (17, {"kind": "thruster", "satellite": 5, "scale": 0}),
    (19, {"kind": "spare", "satellite": 101, "between": [6, 8]}),
    (22, {"kind": "thruster-stuck", "satellite": 9, "duration_s": 3000}),
    (25, {"kind": "lie", "satellite": 3, "duration_s": 20_000, "offset_deg": 20}),
)


class _Stopwatch(InProcessHost):
    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.seconds: list[float] = []

    def exchange(self, time_s: float, ticks: dict[int, Tick]) -> Answers:
        commands = []
        for satellite, tick in ticks.items():
            began = time.thread_time()
            commands += super().exchange(time_s, {satellite: tick}).commands
            self.seconds.append(time.thread_time() - began)
        return Answers(commands)


def _flown(name: str, days: float) -> dict[str, float]:
    events = [event | {"after_s": day * DAY_S} for day, event in _FAULTS if day < days]
    stage = {"stage[1].events": events, "stage[1].duration_days": days, "stage[1].timeout_days": days}
    scenario = load_scenario(name, stage)
    with tempfile.TemporaryDirectory() as scratch:
        fly(scenario, host=(watch := _Stopwatch(Path(scratch))))
    return {
        "steps": len(watch.seconds),
        "median ms": 1e3 * float(np.median(watch.seconds)),
        "99.9th percentile ms": 1e3 * float(np.percentile(watch.seconds, 99.9)),
        "worst ms": 1e3 * max(watch.seconds),
        "worst % of period": 100 * max(watch.seconds) / scenario.control.period_s,
    }


def measure() -> dict[str, float]:
    cases = {"ring": _flown("real-earth-loss", 30), "earth": _flown("star-6x11", 2)}
    return {f"{case} {name}": value for case, row in cases.items() for name, value in row.items()}
