"""Follows every satellite's telemetry and events as an operator does, without ever waiting for one."""

import zmq

from groundsim.run.hosts.folders import Fleet
from interfaces.codec import encode
from interfaces.step import Counters, Event, Telemetry
from interfaces.transport import Reply, Request
from onboard.process.network.sockets import Socket, admit, connect, offer, open_socket, readable
from onboard.process.tally import Tally

UNHEARD = Telemetry("safe", "no telemetry yet", 0.0, 0.0, 0.0, 1.0, True, False, 0, 0, Counters())


class Watch:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet, self._context = fleet, zmq.Context()
        self._sockets: dict[int, Socket] = {}
        self._replies: dict[int, Reply] = {}
        self._seen: dict[int, int] = {}  # the number of each one's last event
        self._events: dict[int, list[Event]] = {}

    def follow(self, satellite: int) -> None:
        station = self._fleet.station(satellite)
        if earlier := self._sockets.get(satellite):
            earlier.close()
        socket = open_socket(self._context, zmq.DEALER, self._fleet.operator_keys())
        socket.sndhwm = 1
        self._sockets[satellite] = connect(socket, station.operator_address, station.key)

    def drop(self, satellite: int) -> None:
        self._sockets.pop(satellite).close()
        self._replies.pop(satellite, None)
        self._seen.pop(satellite, None)

    def has_heard(self, satellite: int) -> Reply | None:
        return self._replies.get(satellite)

    def telemetry(self, satellite: int) -> Telemetry:
        reply = self._replies.get(satellite)
        return reply.telemetry if reply and reply.telemetry else UNHEARD

    def take_events(self, satellite: int) -> tuple[Event, ...]:
        return tuple(self._events.pop(satellite, ()))

    def poll(self) -> None:
        """Take the answers to the last requests, and ask again."""
        if self._fleet.refresh():  # a key may be new
            for satellite in list(self._sockets):
                self.follow(satellite)
        for satellite, socket in self._sockets.items():
            while readable(socket):
                if reply := admit(socket.recv(), Tally(), Reply):
                    self._take(satellite, reply)
            offer(socket, encode(Request(after=self._seen.get(satellite, 0))))

    def _take(self, satellite: int, reply: Reply) -> None:
        last, self._replies[satellite] = self._replies.get(satellite), reply
        if last is None or last.boot != reply.boot:
            self._seen[satellite] = 0
            return  # it was asked for the events after a number of its last boot
        for number, _, kind, text in reply.events:
            if number > self._seen[satellite]:
                self._seen[satellite] = number
                self._events.setdefault(satellite, []).append(Event(kind, text))

    def close(self) -> None:
        self._context.destroy()
