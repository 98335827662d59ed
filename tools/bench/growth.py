"""Growth of resident memory over a million steps, with faults and replans throughout.

A ring of three is flown, and all that its members are sent is fed to their twins in a process with no
simulator. The steps are those of the three together, and so is the growth. Only satellite 3 reboots, so
whatever the other two hoard stays with them.
"""

import pickle
import subprocess
import sys
import tempfile
from math import ceil, inf
from pathlib import Path
from typing import IO

import psutil

from groundsim.inputs.scenario.load import Document, build_scenario
from groundsim.run.hosts.base import Answers
from groundsim.run.hosts.in_process import InProcessHost
from groundsim.run.loop.runner import fly
from interfaces.bus import Tick
from interfaces.codec import decode, encode
from interfaces.config import FlightConfig
from interfaces.earth import DAY_S

STEPS, WARM_UP_STEPS = 1_000_000, 60_000
PERIOD_S, COUNT = 60, 3
DAYS = ceil((STEPS + WARM_UP_STEPS) / COUNT * PERIOD_S / DAY_S)


class _Tee(InProcessHost):
    def __init__(self, pipe: IO[bytes]) -> None:
        super().__init__(None)
        self._pipe = pipe

    def start(self, config: FlightConfig) -> None:
        pickle.dump(config, self._pipe)
        super().start(config)

    def kill(self, satellite: int, damage_checkpoint: bool = False) -> None:
        pickle.dump(satellite, self._pipe)
        super().kill(satellite, damage_checkpoint)

    def exchange(self, time_s: float, ticks: dict[int, Tick]) -> Answers:
        pickle.dump({satellite: encode(tick) for satellite, tick in ticks.items()}, self._pipe)
        return super().exchange(time_s, ticks)


def _document() -> Document:
    faults: list[dict[str, object]] = [
        {"kind": "payload", "satellite": 3, "intensity": 0},
        {"kind": "jam", "satellite": 3, "duration_s": 20_000},
        {"kind": "nav-spoof", "satellite": 2, "duration_s": 5000},
        {"kind": "payload", "satellite": 3, "intensity": 10},
        {"kind": "conjunction", "satellite": 2, "warning_s": 43_200, "probability": 1e-3},
        {"kind": "reboot", "satellite": 3, "duration_s": 600},
        {"kind": "replay", "satellite": 2, "duration_s": 5000},
        {"kind": "lie", "satellite": 3, "duration_s": 5000, "offset_deg": 30},
    ]
    events = [faults[day % len(faults)] | {"after_s": day * DAY_S} for day in range(DAYS)]
    data = {
        "orbit": {"altitude_km": 780, "inclination_deg": 86.4},
        "constellation": {"phases_deg": [0, 20, 40], "min_elevation_deg": 8.2, "anchored": [1]},
        "control": {"mode": "drift", "period_s": PERIOD_S, "transfer_days": 2},
        "world": {"gravity": "j2", "position_noise_m": 5, "velocity_noise_m_s": 0.01},
        "stage": [{"duration_days": DAYS, "events": [{"kind": "links", "loss": 0.1}, *events]}],
    }
    return Document(data, Path("growth.toml"))


def _feed(folder: Path) -> None:
    host, process, warm_mb = InProcessHost(folder), psutil.Process(), inf
    steps = plans = plan = 0
    while steps < STEPS + WARM_UP_STEPS:
        item = pickle.load(sys.stdin.buffer)
        if isinstance(item, FlightConfig):
            host.start(item)
            continue
        if isinstance(item, int):
            host.kill(item)
            continue
        ticks = {satellite: decode(data, Tick) for satellite, data in item.items()}
        for satellite, command in host.exchange(0.0, ticks).commands:
            encode(command)
            if satellite == 2:
                plans, plan = plans + (command.telemetry.plan != plan), command.telemetry.plan
        steps += len(ticks)
        if steps >= WARM_UP_STEPS and warm_mb == inf:
            warm_mb = process.memory_info().rss / 1e6
    print(process.memory_info().rss / 1e6 - warm_mb, plans)
    sys.stdin.buffer.read()


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as scratch:
        words, pipe = [sys.executable, "-m", "tools.bench.growth", scratch], subprocess.PIPE
        with subprocess.Popen(words, stdin=pipe, stdout=pipe) as twins:
            assert twins.stdin
            fly(build_scenario(_document()), host=_Tee(twins.stdin))
            growth, plans = twins.communicate()[0].split()
    return {"growth MB": float(growth), "plans": int(plans)}


if __name__ == "__main__":
    _feed(Path(sys.argv[1]))
