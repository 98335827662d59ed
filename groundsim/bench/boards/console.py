"""The operator's connection to one satellite."""

import time

import zmq

from groundsim.run.hosts.folders import Fleet
from interfaces.codec import decode, encode
from interfaces.step import Order
from interfaces.transport import Reply, Request
from onboard.process.network.sockets import connect, offer, open_socket

POLL_S = 0.05
ATTEMPTS = 3  # another operator may use a challenge first


class Console:
    """Raises TimeoutError when `seconds` pass without a reply."""

    def __init__(self, fleet: Fleet, satellite: int, seconds: float, key: str | None = None) -> None:
        self._station = fleet.station(satellite)
        self._seconds = seconds
        keys = fleet.operator_keys()
        self._context = zmq.Context()
        self._socket = open_socket(self._context, zmq.DEALER, keys)
        connect(self._socket, self._station.operator_address, key or self._station.key)

    def ask(self, request: Request) -> Reply:
        if not offer(self._socket, encode(request)) or not self._socket.poll(int(self._seconds * 1000)):
            doubt = "; its order may or may not have arrived" if request.acts and not request.trial else ""
            raise TimeoutError(
                f"satellite {self._station.satellite} at {self._station.operator_address} gave no reply in "
                f"{self._seconds:g} s: it is not running, is out of reach, or has other keys{doubt}"
            )
        return decode(self._socket.recv(), Reply)

    def order(self, order: Order) -> Reply:
        return self.send(Request(order))

    def send(self, request: Request) -> Reply:
        """One that needs a challenge. Release 1.0.0 answers any but its own orders with a status."""
        reply = self.ask(Request())
        for _ in range(ATTEMPTS):
            reply = self.ask(request._replace(challenge=reply.challenge))
            if reply.verdict != "stale":
                break
        return reply

    def await_step(self, reply: Reply) -> Reply:
        """Ask until no order is pending, or the time is up."""
        deadline = time.monotonic() + self._seconds
        while reply.pending and time.monotonic() < deadline:
            time.sleep(POLL_S)
            reply = self.ask(Request())
        return reply

    def close(self) -> None:
        self._context.destroy()
