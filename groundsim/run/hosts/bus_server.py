"""The simulator's end of the bus."""

import zmq

from groundsim.run.hosts.folders import Fleet
from interfaces.bus import Command, Hello, Stop, Tick
from interfaces.codec import encode
from onboard.process.network.gate import Gate
from onboard.process.network.sockets import bind, offer, receive
from onboard.process.tally import Tally

FAREWELL_MS = 500  # for the last messages to leave


class BusServer:
    def __init__(self, fleet: Fleet) -> None:
        self.routes: dict[int, bytes] = {}  # of the satellites that have said hello
        self.tally = Tally()
        self._gate = Gate(fleet.bus_keys(), self.tally)
        self._fleet = fleet
        try:
            self._socket = self._gate.listen(zmq.ROUTER, fleet.ground.bus_address, self._names())
            own = {station.bus_address for station in fleet.ground.satellites if station.bus_address}
            for address in sorted(own - {fleet.ground.bus_address}):
                bind(self._socket, address)
        except BaseException:
            self._gate.close()
            raise
        self._socket.linger = FAREWELL_MS
        self._timeout_ms = -1
        self._gate.start()

    def _names(self) -> dict[str, str]:
        stations = self._fleet.ground.satellites
        return {key: str(one.satellite) for one in stations for key in (one.key, one.next_key) if key}

    def send(self, satellite: int, message: Tick | Stop) -> None:
        if route := self.routes.get(satellite):
            offer(self._socket, encode(message), route)

    def receive(self, timeout_ms: int) -> tuple[int, Hello | Command | None] | None:
        """The next message, which is None if it is refused, and the satellite whose key it came under."""
        if timeout_ms != self._timeout_ms:
            self._socket.rcvtimeo = self._timeout_ms = timeout_ms
        try:
            route = self._socket.recv()
        except zmq.Again:
            if self._fleet.refresh():  # a satellite may be changing its key
                self._gate.admit(self._socket, self._names())
            return None
        message: Hello | Command | None
        name, message = receive(self._socket, self.tally, Command, Hello)
        satellite = int(name)
        if isinstance(message, Hello):
            if message.satellite != satellite:
                self.tally.add("unauthenticated")
                return satellite, None
            self.routes[satellite] = route
        return satellite, message

    def close(self) -> None:
        self._gate.close()
