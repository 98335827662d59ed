"""The main loop of a satellite's process."""

import contextlib
import secrets
import signal
import sys
import time
from pathlib import Path
from types import FrameType

from interfaces.bus import Delivery, Hello, Tick
from interfaces.deployment import Network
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
from onboard.process.storage.ledger import Entry, Ledger
from onboard.process.storage.recorder import Recorder
from onboard.process.systemd import Notifier
from onboard.process.tally import Tally

FRAME_WAIT_S = 20  # in lockstep; long, so that no load on the machine can change a result
BRIEF_WAIT_S, UNSETTLED_S = 0.2, 30.0  # in its place, for so long after a change of keys, which loses frames
_PARTING_S = 0.1  # for the operator's reply to leave under the old key


def warn(text: str) -> None:
    with contextlib.suppress(OSError):  # standard error may be on the disk that is full
        print(f"ringkeeper-onboard: {text}", file=sys.stderr, flush=True)


class Satellite:
    def __init__(self, ledger: Ledger, folder: Path) -> None:
        _, network, flight, storage, fault_injection, standalone = ledger.deployment
        self._ledger, self._tally = ledger, Tally()
        self._hello = Hello(flight.satellite, secrets.randbits(62))
        self._checkpoint = folder / storage.checkpoint
        self._stopping: str | None = None
        self._unsettled_s = 0.0
        self._notifier = Notifier()
        self._gate = Gate(ledger.keys, self._tally)
        try:
            # Listening comes first: a second process for the same satellite fails before it opens a file.
            self._radio = Radio(self._gate, network, self._tally)
            recorder = Recorder(folder / storage.log_folder / log_name(flight.satellite), storage)
            store = FileStore(self._checkpoint, storage.sync)
            self._node = Node(flight, store, recorder, self._transmit, fault_injection, self._tally)
            self._trust(network, ledger.keys)
            Desk(self._gate, ledger, self._node, self._hello.boot)
            self._gate.start()
            self._bus = (
                OwnBus(standalone, self._node, lambda: self._radio.fileno())
                if standalone
                else BusClient(self._gate, network, self._hello, self._tally)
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
                while self._ledger.queue:
                    self._adopt(self._ledger.queue[0])
                    self._ledger.queue.popleft()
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

    def _transmit(self, peer: int, ticket: int, frame: bytes) -> None:
        self._radio.transmit(peer, ticket, frame)

    def _trust(self, network: Network, keys: Keys) -> None:
        signers = {satellite: from_z85(key) if key else None for satellite, key in network.signers}
        self._node.notary = Notary(self._hello.satellite, keys.seed, signers) if signers else None
        self._node.barred = frozenset(network.revoked)

    def _adopt(self, entry: Entry) -> None:
        """Put a change into effect on the network, and hand it to the next step."""
        network, change = entry.deployment.network, entry.amendment.change
        if change.admit or change.revoke or change.new_key:
            self._unsettled_s = time.monotonic() + UNSETTLED_S
        if entry.keys != self._gate.keys:
            self._reopen(network, entry.keys)
        self._radio.trust(network)
        self._trust(network, entry.keys)
        if isinstance(self._bus, BusClient):
            self._bus.network = network
        self._node.amendments.append(entry.amendment)

    def _reopen(self, network: Network, keys: Keys) -> None:
        """A socket keeps the key that it was opened with. The flight core and the log go on as they are."""
        time.sleep(_PARTING_S)
        self._radio.drain(self._node.mailbox)
        if isinstance(self._bus, BusClient):
            self._bus.close()
        self._gate.close()
        self._gate = Gate(keys, self._tally)
        self._radio = Radio(self._gate, network, self._tally)
        Desk(self._gate, self._ledger, self._node, self._hello.boot)
        self._gate.start()
        if isinstance(self._bus, BusClient):
            self._bus = BusClient(self._gate, network, self._hello, self._tally)
            self._bus.fresh = False  # it is the same bus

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
        mailbox, expected = (
            self._node.mailbox,
            tuple([one for one in named if self._radio.admits(one.source)]),
        )
        for _ in range(FRAME_WAIT_S):
            brief = bool(self._ledger.queue) or time.monotonic() < self._unsettled_s
            if self._radio.wait_for(mailbox, expected, BRIEF_WAIT_S if brief else 1.0):
                return True
            if self._stopping or brief:
                return False
            self._notifier.beat()
        source = next(entry.source for entry in expected if not mailbox.holds(entry))
        warn(f"satellite {self._node.config.satellite}: no frame came from {source}; check link addresses")
        return False

    def _on_signal(self, number: int, _: FrameType | None) -> None:
        self._stopping = signal.Signals(number).name
