"""Runs every satellite inside the simulator's own process, without sockets."""

from collections import defaultdict
from functools import partial
from pathlib import Path

from groundsim.run.hosts.base import Answers
from groundsim.run.hosts.folders import simulated_seed
from interfaces.bus import Tick
from interfaces.config import FlightConfig
from interfaces.deployment import Storage
from interfaces.log import log_name
from interfaces.neighbours import authors
from onboard.process.node import Node
from onboard.process.signals import uninterrupted
from onboard.process.signing import Notary, public_key
from onboard.process.storage.checkpoints import MemoryStore, damage
from onboard.process.storage.recorder import Recorder

LOG_BATCH_BYTES = 32 << 10


class InProcessHost:
    """Logs go to `folder`/logs, or nowhere if it is None. Checkpoints stay in memory."""

    def __init__(self, folder: Path | None) -> None:
        self.nodes: dict[int, Node] = {}
        self._folder = folder
        self._stores: defaultdict[int, MemoryStore] = defaultdict(MemoryStore)

    def start(self, config: FlightConfig) -> None:
        satellite = config.satellite
        recorder = None
        if self._folder is not None:
            recorder = Recorder(self._folder / "logs" / log_name(satellite), Storage(), LOG_BATCH_BYTES)
        transmit = partial(self._carry, satellite)
        keys = {author: public_key(simulated_seed(author)) for author in authors(config)}
        notary = Notary(satellite, simulated_seed(satellite), keys)
        self.nodes[satellite] = Node(
            config, self._stores[satellite], recorder, transmit, fault_injection=True, notary=notary
        )

    def kill(self, satellite: int, damage_checkpoint: bool = False) -> None:
        if node := self.nodes.pop(satellite, None):
            node.close(None)
        if damage_checkpoint:
            damage(self._stores[satellite])

    def exchange(self, time_s: float, ticks: dict[int, Tick]) -> Answers:
        with uninterrupted:
            return Answers([(one, self.nodes[one].answer(tick)) for one, tick in ticks.items()])

    def close(self) -> None:
        while self.nodes:
            self.nodes.popitem()[1].close("the run is over")

    def _carry(self, source: int, peer: int, ticket: int, data: bytes) -> None:
        if node := self.nodes.get(peer):
            node.mailbox.put(source, ticket, data)
