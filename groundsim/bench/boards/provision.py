"""Turns flight configurations into one folder for each board and one for the ground."""

import shutil
import tempfile
from collections.abc import Iterable, Mapping
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from groundsim.run.hosts.folders import LOOPBACK, Addresses, Fleet, new_station, provisioned_home, without
from interfaces.config import FlightConfig
from interfaces.deployment import Standalone, Station, Storage
from interfaces.errors import InputError
from interfaces.neighbours import authors
from onboard.process.alone.line import split_address

UNIT_NAME = "ringkeeper-onboard@.service"
BASE_PORT = 24600  # below the range that kernels hand out by themselves


class Alone(NamedTuple):
    """For satellites with no bus. An address that is None is one of the bench, on the ground's machine."""

    time_scale: float = 1.0
    gpsd: str | None = None
    thruster: str | None = None


class Ports:
    """Hands out each host's ports in turn, after the base port and after those in use."""

    def __init__(self, base: int, used: Iterable[str] = ()) -> None:
        self._base = base
        self._last: dict[str, int] = {}
        for host, port in sorted(map(split_address, used)):
            self._last[host] = max(port, base)

    def take(self, host: str) -> str:
        self._last[host] = self._last.get(host, self._base) + 1
        return f"tcp://{host}:{self._last[host]}"

    def addresses(self, host: str, ground_host: str, bus: str | None, alone: Alone | None) -> Addresses:
        link, operator = self.take(host), self.take(host)
        if alone is None:
            return Addresses(link, operator, bus)
        gpsd, thruster = (address or self.take(ground_host) for address in (alone.gpsd, alone.thruster))
        return Addresses(link, operator, bus, Standalone(gpsd, thruster, alone.time_scale))

    def check(self) -> None:
        if not 0 < self._base <= (highest := 65535 + self._base - max(self._last.values())):
            raise InputError(f"--base-port: must be from 1 to {highest}, got {self._base}")


def provision(
    folder: Path,
    configs: Mapping[int, FlightConfig],
    hosts: Mapping[int, str],
    ground_host: str = LOOPBACK,
    base_port: int = BASE_PORT,
    fault_injection: bool = False,
    buses: Mapping[int, str] | None = None,
    alone: Alone | None = None,
) -> Fleet:
    """The bus gets `base_port`. On each host, satellites take the ports after it, two each."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder}: already exists, and its keys may be in use; choose another folder")
    ports = Ports(base_port)
    addresses = {
        satellite: ports.addresses(
            hosts.get(satellite, ground_host), ground_host, (buses or {}).get(satellite), alone
        )
        for satellite in configs
    }
    ports.check()
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as scratch:  # so that a failure leaves no half of a fleet
        draft = Path(scratch)
        homes = {satellite: provisioned_home(draft, satellite) for satellite in configs}
        fleet = Fleet.create(draft, f"tcp://{ground_host}:{base_port}", addresses, homes)
        for satellite, flight in configs.items():
            standalone = addresses[satellite].standalone
            fleet.write_deployment(homes[satellite], flight, Storage(), fault_injection, standalone)
        (draft / UNIT_NAME).write_text(files("groundsim.bench.boards").joinpath(UNIT_NAME).read_text())
        for item in list(draft.iterdir()):
            shutil.move(item, folder)
    return Fleet(folder)


def add_satellite(
    folder: Path,
    flight: FlightConfig,
    host: str | None,
    fault_injection: bool = False,
    bus: str | None = None,
    alone: Alone | None = None,
) -> Station:
    """A folder for a spare that the fleet was provisioned without. The others have yet to admit it."""
    fleet, satellite = Fleet(folder), flight.satellite
    stations, home = fleet.ground.satellites, provisioned_home(fleet.folder.parent, satellite)
    known = {station.satellite for station in stations}
    if satellite in known or home.exists():
        raise InputError(f"--add {satellite}: {folder} has it already, and its key may be in use")
    if satellite not in flight.spares:
        raise InputError(f"--add {satellite}: it must join in a spare or call-up event of the scenario")
    flight = without(flight, set(authors(flight)) - known)
    if missing := set(authors(flight)) - known - {satellite}:
        raise InputError(f"{folder}: has no satellite {min(missing)}, so it is not of this scenario")
    ground_host, base_port = split_address(fleet.ground.bus_address)
    benches = [address for station in stations if station.standalone for address in station.standalone[:2]]
    ports = Ports(base_port, [*benches, *(station.operator_address for station in stations)])
    addresses = ports.addresses(host or ground_host, ground_host, bus, alone)
    ports.check()
    station = new_station(satellite, addresses, home)._replace(mate=flight.roster[0].satellite)
    if not any(other.signing_key for other in stations):  # it signs when the others do
        station = station._replace(signing_key=None)
    fleet.put(station)
    fleet.write_deployment(home, flight, Storage(), fault_injection, addresses.standalone)
    return station
