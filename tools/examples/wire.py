"""The bus's end of docs/protocol.md, for the examples. It imports nothing of Ringkeeper."""

import json
import subprocess
import sys
import tomllib
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NoReturn

import msgpack
import zmq
from zmq.auth.thread import ThreadAuthenticator

PATIENCE_MS = 600_000
RECORDS = json.loads((Path(__file__).parents[2] / "docs/protocol.json").read_text())["records"]

Table = dict[str, Any]


def named(record: str, values: list[Any]) -> Table:
    return {field["name"]: value for field, value in zip(RECORDS[record]["fields"], values, strict=False)}


def toml(path: Path) -> Table:
    return tomllib.loads(path.read_text())


def flights_of(folder: Path, lost: int | None) -> dict[int, Table]:
    """The flight configuration of each satellite that starts: all but the lost one and the spares."""
    if not (folder / "ground/ground.toml").is_file():
        refuse(f"{folder}: no ground/ground.toml here; ringkeeper provision makes one")
    fleet = sorted(station["satellite"] for station in toml(folder / "ground/ground.toml")["satellites"])
    if lost is not None and lost not in fleet:
        refuse(f"--lose: {folder} has no satellite {lost}")
    flights = {key: toml(folder / f"sat-{key}/onboard.toml")["flight"] for key in fleet if key != lost}
    if any(flight["roster"] != next(iter(flights.values()))["roster"] for flight in flights.values()):
        refuse(f"{folder}: it has several planes, and this example flies one")
    return {key: flight for key, flight in flights.items() if key not in flight["spares"]}


def refuse(why: str) -> NoReturn:
    print(why, file=sys.stderr)
    sys.exit(2)


class Bus:
    """Starts ringkeeper-onboard for these satellites, and exchanges ticks for commands in lockstep."""

    def __init__(self, folder: Path, satellites: Iterable[int], cleanup: ExitStack) -> None:
        ground = toml(folder / "ground/ground.toml")
        self.members = {station["key"]: station["satellite"] for station in ground["satellites"]}
        self.routes: dict[int, bytes] = {}
        context = zmq.Context()
        cleanup.callback(context.destroy, 1000)
        guard = ThreadAuthenticator(context)
        guard.start()
        cleanup.callback(guard.stop)
        guard.configure_curve_callback(credentials_provider=self)
        self.socket = context.socket(zmq.ROUTER)
        self.socket.rcvtimeo = PATIENCE_MS
        self.socket.curve_server = True
        self.socket.curve_secretkey = toml(folder / "ground/bus.key")["secret_key"].encode()
        self.socket.bind(ground["bus_address"])
        self.processes = []
        for satellite in satellites:
            words = [sys.executable, "-m", "onboard", "--quiet", str(folder / f"sat-{satellite}")]
            self.processes.append(cleanup.enter_context(subprocess.Popen(words)))
            cleanup.callback(self.processes[-1].terminate)

    def callback(self, domain: str, key: bytes) -> bool:
        return key.decode() in self.members

    def send(self, satellite: int, kind: str, fields: Table) -> None:
        if satellite in self.routes:
            self.socket.send_multipart([self.routes[satellite], msgpack.packb([1, kind, fields])])

    def exchange(self, ticks: dict[int, Table]) -> dict[int, Table]:
        for satellite, tick in ticks.items():
            self.send(satellite, "tick", tick)
        commands: dict[int, Table] = {}
        while len(commands) < len(ticks):
            route, message = self.socket.recv_multipart(copy=False)
            satellite = self.members[str(message.get("User-Id"))]
            _, kind, fields = msgpack.unpackb(message.bytes)
            self.routes[satellite] = route.bytes
            if satellite not in ticks:
                continue
            if kind == "hello":
                self.send(satellite, "tick", ticks[satellite])
            elif (command := named("Command", fields))["number"] == ticks[satellite]["number"]:
                commands[satellite] = command
        return dict(sorted(commands.items()))

    def stop(self) -> None:
        for satellite in self.routes:
            self.send(satellite, "stop", {})
        for process in self.processes:
            process.wait(PATIENCE_MS / 1000)
