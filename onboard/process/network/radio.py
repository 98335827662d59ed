"""Carries link frames straight between satellites."""

import time

import zmq

from interfaces.bus import Delivery
from interfaces.codec import encode
from interfaces.deployment import Network
from interfaces.transport import Parcel
from onboard.process.mailbox import Mailbox
from onboard.process.network.gate import Gate
from onboard.process.network.sockets import IDLE_MS, Socket, connect, offer, open_socket, readable, receive
from onboard.process.tally import Tally

MAX_DRAIN = 1024  # messages read at a time, so that a flood cannot hold up a step


class Radio:
    def __init__(self, gate: Gate, network: Network, tally: Tally) -> None:
        self._gate = gate
        self._tally = tally
        self._peers = {peer.satellite: peer for peer in network.peers}
        self._outlets: dict[int, Socket] = {}
        names = {peer.key: str(peer.satellite) for peer in network.peers}
        self._inlet = gate.listen(zmq.PULL, network.link_address, names)
        self._inlet.rcvtimeo = IDLE_MS

    def transmit(self, peer: int, ticket: int, frame: bytes) -> None:
        """Never waits. A peer that has yet to start gets the frame when it does."""
        data = encode(Parcel(ticket, frame))
        outlet = self._outlets.get(peer)
        if outlet is not None:
            if offer(outlet, data):
                return
            outlet.close()  # the peer has long been away: its backlog is worth less than this frame
        if known := self._peers.get(peer):
            outlet = open_socket(self._gate.context, zmq.PUSH, self._gate.keys)
            self._outlets[peer] = connect(outlet, known.address, known.key)
            offer(outlet, data)

    def fileno(self) -> int:
        """After a drain, it turns readable when a frame may have come."""
        return self._inlet.fileno()

    def drain(self, mailbox: Mailbox) -> None:
        for _ in range(MAX_DRAIN):
            if not readable(self._inlet):
                return
            self._take(mailbox)

    def wait_for(self, mailbox: Mailbox, named: tuple[Delivery, ...], seconds: float) -> bool:
        """Whether all the `named` frames came in time."""
        deadline = time.monotonic() + seconds
        for entry in named:
            while not mailbox.holds(entry):
                if time.monotonic() > deadline:
                    return False
                self._take(mailbox)
        return True

    def _take(self, mailbox: Mailbox) -> None:
        try:
            name, parcel = receive(self._inlet, self._tally, Parcel)
        except zmq.Again:
            return
        if parcel is not None:
            mailbox.put(int(name), *parcel)
