"""Serves a fleet's telemetry as a stream of space packets on a loopback port, and takes commands from it."""

import contextlib
import socket
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from groundsim.bench.station.catalogue import RECEIPT, REPORTS, Downlink
from groundsim.bench.station.contact import Watch
from groundsim.bench.station.packets import Received, take_command, telemetry_packet
from groundsim.run.hosts.folders import LOOPBACK
from groundsim.run.hosts.site import allow_descriptors
from interfaces.errors import InputError

_BACKLOG = 8192  # events kept while no ground system is connected
_STALL_S = 2.0  # a ground system that takes nothing for this long is cut off, so that it holds up no other


def listen(port: int, option: str) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0]
        raise InputError(f"{option} {port}: {cause}; choose another port") from None


class Bridge:
    def __init__(self, listener: socket.socket, say: Callable[[str], None]) -> None:
        self._listener, self._say = listener, say
        self._watches: dict[int, Watch] = {}
        self._clients: list[socket.socket] = []
        self._backlog: deque[bytes] = deque(maxlen=_BACKLOG)
        self._counts: Counter[int] = Counter()
        self._lock = threading.Lock()

    def start(self, folder: Path, satellites: Iterable[int], period_s: float, timeout_s: float) -> None:
        self._watches = {each: Watch(folder, each, self._publish, period_s, timeout_s) for each in satellites}
        allow_descriptors(10 * len(self._watches) + 256)
        for watch in self._watches.values():
            watch.start()
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self) -> None:
        for watch in self._watches.values():
            watch.stop()
        with self._lock:
            for end in (self._listener, *self._clients):
                _hang_up(end)

    def _publish(self, kind: Downlink, satellite: int, record: Any) -> None:
        with self._lock:
            packet = telemetry_packet(kind, self._counts[kind.apid], time.time(), satellite, record)
            self._counts[kind.apid] += 1
            if not self._broadcast(packet) and kind is REPORTS["events"]:
                self._backlog.append(packet)

    def _broadcast(self, data: bytes) -> bool:
        for client in list(self._clients):
            try:
                client.sendall(data)
            except OSError:
                self._clients.remove(client)
                _hang_up(client)
        return bool(self._clients)

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                client.settimeout(_STALL_S)
                with self._lock:
                    self._clients.append(client)
                    if self._broadcast(b"".join(self._backlog)):
                        self._backlog.clear()
                threading.Thread(target=self._serve, args=(client,), daemon=True).start()

    def _serve(self, client: socket.socket) -> None:
        stream = bytearray()
        try:
            while data := _receive(client):
                stream += data
                while command := take_command(stream):
                    self._route(command)
        except ValueError as error:  # where the next packet starts is not known
            self._say(f"Closed a connection: {error}")
        finally:
            with self._lock, contextlib.suppress(ValueError):
                self._clients.remove(client)
            client.close()

    def _route(self, command: Received) -> None:
        watch = self._watches.get(command.satellite)
        if watch and command.request:
            watch.give(command)
        else:
            cause = command.fault or f"the bridge serves no satellite {command.satellite}"
            self._publish(RECEIPT, command.satellite, command.receipt("refused", cause))


def _receive(client: socket.socket) -> bytes:
    while True:
        try:
            return client.recv(65536)
        except TimeoutError:
            continue
        except OSError:
            return b""


def _hang_up(end: socket.socket) -> None:
    """Also wakes the thread that waits on it."""
    with contextlib.suppress(OSError):
        end.shutdown(socket.SHUT_RDWR)
