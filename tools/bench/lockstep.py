"""A lockstep frame of 25 satellite processes beside a bare msgpack echo, and their start and memory.

Both sides get the ticks of one recorded quiet run, and pass the same number of link frames of the same
size over CURVE. The echo only unpacks and packs; ours also runs the flight core and writes its log.
"""

import multiprocessing
import statistics
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

import msgpack
import psutil
import zmq

from groundsim.inputs.scenario.load import load_scenario
from groundsim.run.hosts.base import Answers
from groundsim.run.hosts.in_process import InProcessHost
from groundsim.run.hosts.processes import ProcessHost
from groundsim.run.loop.commission import flight_configs
from groundsim.run.loop.runner import fly
from interfaces.bus import Tick
from interfaces.codec import encode
from interfaces.transport import Parcel

SATELLITES = 25
SETTLING_FRAMES = 100
BLOCK_FRAMES = 50  # the two sides take turns, so that both meet the same load
QUIET = {"constellation.count": SATELLITES, "stage[1].events": None, "stage[1].duration_days": 1.5}

Ticks = dict[int, Tick]


class _Recording(InProcessHost):
    def __init__(self) -> None:
        super().__init__(None)
        self.frames: list[tuple[float, Ticks]] = []
        self.command = self.parcel = b""

    def exchange(self, time_s: float, ticks: Ticks) -> Answers:
        answers = super().exchange(time_s, ticks)
        self.frames.append((time_s, ticks))
        for _, command in answers.commands[:1]:
            self.command = encode(command)
        return answers

    def _carry(self, source: int, peer: int, ticket: int, data: bytes) -> None:
        super()._carry(source, peer, ticket, data)
        self.parcel = encode(Parcel(ticket, data))


def _socket(context: Any, kind: int, keys: tuple[bytes, bytes], address: str | None = None) -> Any:
    socket = context.socket(kind)
    socket.linger = 0
    socket.curve_publickey, socket.curve_secretkey = keys
    if address is None:
        socket.curve_server = True
        socket.bind("tcp://127.0.0.1:*")
    else:
        socket.curve_serverkey = keys[0]
        socket.connect(address)
    return socket


def _echo(satellite: int, bus_address: str, keys: tuple[bytes, bytes], command: bytes, parcel: bytes) -> None:
    context = zmq.Context()
    bus, inlet = _socket(context, zmq.DEALER, keys, bus_address), _socket(context, zmq.PULL, keys)
    bus.send(msgpack.packb((satellite, inlet.last_endpoint.decode())))
    outlets = [_socket(context, zmq.PUSH, keys, address) for address in msgpack.unpackb(bus.recv())]
    answer, frame, heard = msgpack.unpackb(command), msgpack.unpackb(parcel), 0
    pack = msgpack.Packer().pack
    while True:
        msgpack.unpackb(bus.recv())
        for _ in range(heard):
            msgpack.unpackb(inlet.recv())
        for outlet in outlets:
            outlet.send(pack(frame))
        bus.send(pack(answer))
        heard = len(outlets)


class _Echo:
    def __init__(self, command: bytes, parcel: bytes) -> None:
        keys = zmq.curve_keypair()
        self._context = zmq.Context()
        self._bus = _socket(self._context, zmq.ROUTER, keys)
        shared = self._bus.last_endpoint.decode(), keys, command, parcel
        starter = multiprocessing.get_context("forkserver")
        starter.set_forkserver_preload([__spec__.name if __spec__ else "__main__"])
        self._processes = [
            starter.Process(target=_echo, args=(n, *shared), daemon=True) for n in range(SATELLITES)
        ]
        for process in self._processes:
            process.start()
        greetings = (self._bus.recv_multipart() for _ in self._processes)
        members = sorted((*msgpack.unpackb(data), route) for route, data in greetings)
        self._routes = [route for _, _, route in members]
        for index, route in enumerate(self._routes):
            neighbours = members[index - 1][1], members[(index + 1) % SATELLITES][1]
            self._bus.send_multipart([route, msgpack.packb(neighbours)])

    def exchange(self, time_s: float, ticks: Ticks) -> None:
        for route, tick in zip(self._routes, ticks.values(), strict=True):
            self._bus.send(route, zmq.SNDMORE)
            self._bus.send(encode(tick))
        for _ in ticks:
            self._bus.recv()
            msgpack.unpackb(self._bus.recv())

    def close(self) -> None:
        for process in self._processes:
            process.kill()
            process.join()
        self._context.destroy()


def _timed(exchange: Callable[[float, Ticks], object], frames: list[tuple[float, Ticks]]) -> list[float]:
    times = []
    for time_s, ticks in frames:
        began = time.perf_counter()
        exchange(time_s, ticks)
        times.append(time.perf_counter() - began)
    return times


def measure() -> dict[str, float]:
    scenario, recording = load_scenario("low-thrust-loss", QUIET), _Recording()
    fly(scenario, host=recording)
    configs, frames = flight_configs(scenario), recording.frames
    ours: list[float] = []
    bare: list[float] = []
    with tempfile.TemporaryDirectory() as folder, closing(_Echo(recording.command, recording.parcel)) as echo:
        began = time.perf_counter()
        with closing(ProcessHost(Path(folder), configs, say=print)) as host:
            for config in configs.values():
                host.start(config)
            host.exchange(*frames[0])
            start_s = time.perf_counter() - began
            _timed(host.exchange, frames[1:SETTLING_FRAMES])
            for first in range(SETTLING_FRAMES, len(frames), BLOCK_FRAMES):
                ours += _timed(host.exchange, frames[first : first + BLOCK_FRAMES])
                bare += _timed(echo.exchange, frames[first : first + BLOCK_FRAMES])
            satellites = [psutil.Process(pid) for pid in host.pids.values()]
            processes = [*satellites, psutil.Process(satellites[0].ppid())]
            shared_bytes = sum(process.memory_full_info().pss for process in processes)
    return {
        "ours_s": statistics.median(ours),
        "echo_s": statistics.median(bare),
        "ratio": statistics.median(ours) / statistics.median(bare),
        "start_25_s": start_s,
        "pss_25_mb": shared_bytes / 1e6,
    }
