"""Growth of resident memory over a million steps of one satellite, with faults and replans throughout.

A small ring is flown once, and what one member was sent is then fed to it alone in a new process.
"""

import pickle
import subprocess
import sys
import tempfile
from math import ceil, inf
from pathlib import Path

import psutil

from groundsim.inputs.scenario.load import Document, build_scenario
from groundsim.run.hosts.base import Answers
from groundsim.run.loop.runner import fly
from interfaces.bus import Tick
from interfaces.codec import decode, encode
from interfaces.deployment import Storage
from interfaces.earth import DAY_S
from onboard.process.node import Node
from onboard.process.storage.checkpoints import MemoryStore
from onboard.process.storage.recorder import Recorder
from tools.bench.step import SATELLITE, Tap

STEPS, WARM_UP_STEPS = 1_000_000, 20_000
PERIOD_S = 60
DAYS = ceil((STEPS + WARM_UP_STEPS) * PERIOD_S / DAY_S)


class _Spool(Tap):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self._file = path.open("wb")

    def exchange(self, time_s: float, ticks: dict[int, Tick]) -> Answers:
        answers = super().exchange(time_s, ticks)
        if self.steps:
            if not self._file.tell():
                pickle.dump(self.config, self._file)
            pickle.dump(self.steps.pop(), self._file)
        return answers

    def close(self) -> None:
        super().close()
        self._file.close()


def _document() -> Document:
    faults: list[dict[str, object]] = [
        {"kind": "payload", "satellite": 3, "intensity": 0},
        {"kind": "jam", "satellite": 3, "duration_s": 20_000},
        {"kind": "nav-spoof", "satellite": SATELLITE, "duration_s": 5000},
        {"kind": "payload", "satellite": 3, "intensity": 10},
        {"kind": "reboot", "satellite": 3, "duration_s": 600},
        {"kind": "replay", "satellite": SATELLITE, "duration_s": 5000},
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
    process, warm_mb, plans = psutil.Process(), inf, set()
    with (folder / "spool").open("rb") as file:
        recorder = Recorder(folder / "log.rklog", Storage())
        node = Node(pickle.load(file), MemoryStore(), recorder, lambda *frame: None, True)
        for step in range(STEPS + WARM_UP_STEPS):
            if step == WARM_UP_STEPS:
                warm_mb = process.memory_info().rss / 1e6
            data, heard = pickle.load(file)
            for frame in heard:
                node.mailbox.put(*frame)
            command = node.answer(decode(data, Tick))
            assert command is not None
            encode(command)
            plans.add(command.telemetry.plan)
    print(process.memory_info().rss / 1e6 - warm_mb, len(plans))


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as scratch:
        fly(build_scenario(_document()), host=_Spool(Path(scratch) / "spool"))
        growth, plans = subprocess.check_output([sys.executable, "-m", "tools.bench.growth", scratch]).split()
    return {"growth MB": float(growth), "plans": int(plans)}


if __name__ == "__main__":
    _feed(Path(sys.argv[1]))
