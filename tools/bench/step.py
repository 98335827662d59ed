"""One whole onboard step, with codec and log, beside plain OSQP's solve alone."""

import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

from groundsim.inputs.scenario.load import load_scenario
from groundsim.run.hosts.base import Answers
from groundsim.run.hosts.in_process import InProcessHost
from groundsim.run.loop.runner import fly
from interfaces.bus import Tick
from interfaces.codec import decode, encode
from interfaces.deployment import Storage
from onboard.process.node import Node
from onboard.process.storage.checkpoints import MemoryStore
from onboard.process.storage.recorder import Recorder
from tools.bench import mpc, peers

SATELLITE = 2
Step = tuple[bytes, list[tuple[int, int, bytes]]]  # a tick, and the link frames that came before it


class Tap(InProcessHost):
    """Keeps all that one satellite is sent."""

    def __init__(self) -> None:
        super().__init__(None)
        self.steps: list[Step] = []
        self._heard: list[tuple[int, int, bytes]] = []

    def exchange(self, time_s: float, ticks: dict[int, Tick]) -> Answers:
        if SATELLITE in ticks:
            self.config = self.nodes[SATELLITE].config
            self.steps.append((encode(ticks[SATELLITE]), self._heard))
            self._heard = []
        return super().exchange(time_s, ticks)

    def _carry(self, source: int, peer: int, ticket: int, data: bytes) -> None:
        super()._carry(source, peer, ticket, data)
        if peer == SATELLITE:
            self._heard.append((source, ticket, data))


def _replay(tap: Tap, log: Path) -> dict[str, list[float]]:
    node = Node(tap.config, MemoryStore(), Recorder(log, Storage()), lambda *frame: None, False)
    seconds: dict[str, list[float]] = defaultdict(list)
    for data, heard in tap.steps:
        began = time.perf_counter()
        for frame in heard:
            node.mailbox.put(*frame)
        tick = decode(data, Tick)
        command = node.answer(tick)
        assert command is not None
        encode(command)
        taken = time.perf_counter() - began
        if tick.sensors.position_m and not any(command.thrust_m_s2):
            seconds[command.telemetry.mode].append(taken)
    node.close("done")
    return seconds


def measure() -> dict[str, float]:
    tap = Tap()
    fly(load_scenario("iridium-like", {"control.transfer_days": 3, "stage[1].duration_days": 6}), host=tap)
    model, error = mpc.waypoint_case()
    solves, runs = [], []
    with tempfile.TemporaryDirectory() as folder:
        for repeat in range(mpc.REPEATS):
            runs.append(_replay(tap, Path(folder) / f"{repeat}.rklog"))
            solves.append(mpc.closed_loop(model, error, peers.plain_osqp(model, mpc.HORIZON))[0])
    figures = {"plain OSQP us": 1e6 * float(np.median(np.min(solves, axis=0)))}
    for name, mode in (("holding", "holding"), ("drifting", "flying")):
        figures[f"{name} us"] = 1e6 * float(np.median(np.min([run[mode] for run in runs], axis=0)))
        figures[f"{name} ratio"] = figures[f"{name} us"] / figures["plain OSQP us"]
    return figures
