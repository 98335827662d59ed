"""Carries link frames straight between satellites."""

import time

import zmq

from interfaces.bus import Delivery
from interfaces.codec import encode
from interfaces.deployment import Network, Peer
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
        self._peers: dict[int, Peer] = {}
        self._outlets: dict[int, Socket] = {}
        self._owners = _owners(network)
        self._inlet = gate.listen(zmq.PULL, network.link_address, {key: key for key in self._owners})
        self._inlet.rcvtimeo = IDLE_MS
        self.trust(network)

    def trust(self, network: Network) -> None:
        """Talk to these peers from now on. The links with those that are as before go on undisturbed."""
        peers = {peer.satellite: peer for peer in network.peers if peer.satellite not in network.revoked}
        for satellite in [one for one in self._outlets if peers.get(one) != self._peers[one]]:
            self._outlets.pop(satellite).close()
        self._peers, self._owners = peers, _owners(network)
        self._gate.admit(self._inlet, {key: key for key in self._owners})

    def admits(self, satellite: int) -> bool:
        return satellite in self._peers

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
            key, parcel = receive(self._inlet, self._tally, Parcel)
        except zmq.Again:
            return
        if key not in self._owners:  # it connected before its key was revoked or replaced
            self._tally.add("unauthenticated")
        elif parcel is not None:
            mailbox.put(self._owners[key], *parcel)


def _owners(network: Network) -> dict[str, int]:
    return {peer.key: peer.satellite for peer in network.peers if peer.satellite not in network.revoked}
