"""The main loop of a satellite's process."""

import contextlib
import secrets
import signal
import sys
from pathlib import Path
from types import FrameType

from interfaces.bus import Delivery, Hello, Tick
from interfaces.deployment import Deployment
from interfaces.log import log_name
from onboard.process.alone.own_bus import OwnBus
from onboard.process.network.bus_client import BusClient, Garbled
from onboard.process.network.desk import Desk
from onboard.process.network.gate import Gate
from onboard.process.network.radio import Radio
from onboard.process.node import Node
from onboard.process.settings import Keys, from_z85
from onboard.process.signing import Notary
from onboard.process.storage.checkpoints import FileStore
from onboard.process.storage.recorder import Recorder
from onboard.process.systemd import Notifier
from onboard.process.tally import Tally

FRAME_WAIT_S = 20  # in lockstep; long, so that no load on the machine can change a result


def warn(text: str) -> None:
    with contextlib.suppress(OSError):  # standard error may be on the disk that is full
        print(f"ringkeeper-onboard: {text}", file=sys.stderr, flush=True)


class Satellite:
    def __init__(self, deployment: Deployment, folder: Path, keys: Keys) -> None:
        _, network, flight, storage, fault_injection, standalone = deployment
        tally = Tally()
        boot = secrets.randbits(62)
        self._checkpoint = folder / storage.checkpoint
        self._stopping: str | None = None
        self._notifier = Notifier()
        self._gate = Gate(keys, tally)
        try:
            # Listening comes first: a second process for the same satellite fails before it opens a file.
            self._radio = Radio(self._gate, network, tally)
            recorder = Recorder(folder / storage.log_folder / log_name(flight.satellite), storage)
            store = FileStore(self._checkpoint, storage.sync)
            signers = {signer.satellite: from_z85(signer.signing_key) for signer in network.signers}
            notary = Notary(flight.satellite, keys.seed, signers) if signers else None
            self._node = Node(flight, store, recorder, self._radio.transmit, fault_injection, tally, notary)
            Desk(self._gate, network, self._node, boot)
            self._gate.start()
            self._bus = (
                OwnBus(standalone, self._node, self._radio.fileno)
                if standalone
                else BusClient(self._gate, network, Hello(flight.satellite, boot), tally)
            )
        except BaseException:
            self._gate.close()
            raise
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._on_signal)

    def fly(self) -> str:
        """Answer ticks until told to stop. Returns why it stopped."""
        self._notifier.tell("READY=1")
        try:
            while self._stopping is None:
                message = self._bus.receive()
                if message is None:
                    self._radio.drain(self._node.mailbox)
                elif isinstance(message, Tick):
                    self._step(message)
                elif isinstance(message, Garbled):
                    self._refuse(message)
                else:
                    self._stopping = message.reason or "the run is over"
                    with contextlib.suppress(OSError):  # the next run must not resume from this one
                        self._checkpoint.unlink()
                if self._gate.alive:
                    self._notifier.beat()
            return self._stopping
        finally:
            self._notifier.tell("STOPPING=1")
            self._bus.close()
            self._node.close(self._stopping)
            self._gate.close()

    def _step(self, tick: Tick) -> None:
        node, reconnected = self._node, self._bus.fresh
        if not (tick.wait and tick.deliver and node.is_new(tick, reconnected)):
            self._radio.drain(node.mailbox)
        elif not self._await(tick.deliver) and self._stopping:
            return
        self._bus.send(node.answer(tick, reconnected))

    def _refuse(self, garbled: Garbled) -> None:
        refusal = self._node.refuse(*garbled)
        if garbled.number is not None:
            self._bus.refuse(refusal)

    def _await(self, named: tuple[Delivery, ...]) -> bool:
        mailbox = self._node.mailbox
        for _ in range(FRAME_WAIT_S):
            if self._radio.wait_for(mailbox, named, 1.0):
                return True
            if self._stopping:
                return False
            self._notifier.beat()
        source = next(entry.source for entry in named if not mailbox.holds(entry))
        warn(f"satellite {self._node.config.satellite}: no frame came from {source}; check link addresses")
        return False

    def _on_signal(self, number: int, _: FrameType | None) -> None:
        self._stopping = signal.Signals(number).name
