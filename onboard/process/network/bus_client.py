"""The satellite's end of the bus."""

import time
from typing import NamedTuple

import zmq

from interfaces.bus import Command, Hello, Stop, Tick
from interfaces.codec import MAX_MESSAGE_BYTES, DecodeError, decode, encode, tick_number
from interfaces.deployment import Network
from onboard.process.network.gate import Gate
from onboard.process.network.sockets import IDLE_MS, connect, monitor, offer, open_socket, readable
from onboard.process.tally import Tally

HELLO_S = 1.0
NEVER_MS = 3_600_000  # turning reconnection off would discard what is unread when the bus hangs up
MAX_BACKLOG = 4096
_EXPECTED: tuple[type[Tick | Stop], ...] = (Tick, Stop)


class Garbled(NamedTuple):
    """A message from the bus that did not decode."""

    number: int | None  # if it is a tick, and that much can be read
    why: str


class BusClient:
    """One socket for each connection.

    ZeroMQ's own reconnection would pass old commands to a new bus, and gives up for good after a
    refused key or an oversized message.
    """

    def __init__(self, gate: Gate, network: Network, hello: Hello, tally: Tally) -> None:
        self._gate = gate
        self.network = network  # for the next connection
        self._hello = encode(hello)
        self._tally = tally
        self._dial()

    def receive(self) -> Tick | Stop | Garbled | None:
        """The newest message, or None after a short while without one."""
        try:
            newest = self._read()
        except zmq.Again:
            self._idle()
            return None
        if isinstance(newest, Tick) and newest.wait:
            return newest  # a lockstep bus sends no more until it has the answer
        for _ in range(MAX_BACKLOG):
            if isinstance(newest, Stop) or not readable(self._socket):
                break
            later = self._read()
            if isinstance(later, Tick) and isinstance(newest, Tick) and _is_older(later, newest):
                self._tally.add("replayed")
            elif not (isinstance(later, Garbled) and isinstance(newest, Tick)):
                newest = later
        return newest

    def send(self, command: Command) -> None:
        self.fresh = False
        offer(self._socket, encode(command))

    def refuse(self, command: Command) -> None:
        offer(self._socket, encode(command))

    def close(self) -> None:
        self._socket.disable_monitor()
        self._ended.close()
        self._socket.close()

    def _read(self) -> Tick | Stop | Garbled:
        data = self._socket.recv()
        try:
            return decode(data, *_EXPECTED)
        except DecodeError as error:
            self._tally.add("oversized" if len(data) > MAX_MESSAGE_BYTES else "malformed")
            return Garbled(tick_number(data), str(error).removeprefix("tick: "))

    def _dial(self) -> None:
        self.fresh = True  # no tick has been answered on this connection
        self._socket = open_socket(self._gate.context, zmq.DEALER, self._gate.keys)
        self._socket.reconnect_ivl = NEVER_MS
        self._socket.rcvtimeo = IDLE_MS
        self._ended = monitor(
            self._socket, zmq.EVENT_DISCONNECTED | zmq.EVENT_CLOSED | zmq.EVENT_CONNECT_RETRIED
        )
        connect(self._socket, self.network.bus_address, self.network.bus_key)
        self._greet()

    def _greet(self) -> None:
        self._greeted = time.monotonic()
        self._greeting_failed = not offer(self._socket, self._hello)

    def _idle(self) -> None:
        if self._greeting_failed or readable(self._ended):
            self.close()
            self._dial()
        elif time.monotonic() - self._greeted >= HELLO_S:
            self._greet()


def _is_older(tick: Tick, other: Tick) -> bool:
    return tick.number < other.number and tick.sensors.time_s <= other.sensors.time_s
