"""ringkeeper provision: write a folder per satellite, for boards."""

import argparse
import ipaddress
import shlex
from collections.abc import Callable, Collection
from pathlib import Path

from groundsim.bench.boards.provision import BASE_PORT, Alone, add_satellite, provision
from groundsim.bench.boards.rig.host import FASTEST
from groundsim.inputs.scenario.load import load_scenario
from groundsim.run.hosts.folders import LOOPBACK, Fleet, provisioned_home
from groundsim.run.loop.commission import flight_configs
from interfaces.deployment import Station
from interfaces.errors import InputError
from onboard.process.alone.line import split_address

# The events that a satellite has to act out itself, or takes from the bus in the operator's stead.
INJECTED = (
    "forge", "replay", "lie", "stall", "misvote", "forge-records", "sighting",
    "conjunction", "break-up", "order",
)  # fmt: skip


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="a TOML file, or the name of a bundled one")
    parser.add_argument("--out", metavar="DIR", type=Path, required=True, help="a new folder")
    parser.add_argument(
        "--host",
        metavar="ID=ADDRESS",
        action="extend",
        nargs="+",
        default=[],
        help="IPv4 address of a satellite's board; the others stay on the ground's machine",
    )
    parser.add_argument(
        "--ground", metavar="ADDRESS", default=LOOPBACK, help=f"IPv4 address of the bus (default {LOOPBACK})"
    )
    parser.add_argument(
        "--base-port", metavar="N", type=int, default=BASE_PORT, help=f"first port (default {BASE_PORT})"
    )
    parser.add_argument(
        "--fault-injection",
        action=argparse.BooleanOptionalAction,
        help="let the bus inject faults (default: only if the scenario has events that need it)",
    )
    add = parser.add_argument
    add(
        "--bus",
        metavar="ID=ADDRESS:PORT",
        action="extend",
        nargs="+",
        default=[],
        help="a satellite's own bus",
    )
    add("--add", metavar="ID", type=int, help="add this spare of the scenario to the fleet that is in DIR")
    add("--standalone", action="store_true", help="no bus: each has its own clock, receiver and thruster")
    add("--gpsd", metavar="ADDRESS:PORT", help="where each finds its gpsd (default: a port of the bench)")
    add("--thruster", metavar="ADDRESS:PORT", help="likewise, its thruster's driver")
    add("--speed", metavar="X", type=float, help="for a bench: their clocks run this many times faster")


def run(arguments: argparse.Namespace) -> int:
    scenario = load_scenario(arguments.scenario)
    configs = flight_configs(scenario)
    ground = _address("--ground", arguments.ground)
    if (new := arguments.add) is not None:
        if new not in configs:
            raise InputError(f"--add {new}: the scenario has no such satellite")
        ground = split_address(Fleet(arguments.out).ground.bus_address)[0]
    hosts = _by_satellite("--host", arguments.host, configs, _address)
    buses, alone = _by_satellite("--bus", arguments.bus, configs, _endpoint), _alone(arguments)
    if len({ipaddress.ip_address(host).is_loopback for host in (ground, *hosts.values())}) > 1:
        raise InputError("a board cannot reach a loopback address; give --ground and each --host a real one")
    faults = arguments.fault_injection
    if faults is None:
        faults = not alone and any(e.kind in INJECTED for stage in scenario.stages for e in stage.events)
    if new is not None:
        station = add_satellite(arguments.out, configs[new], hosts.get(new), faults, buses.get(new), alone)
        print(_described(arguments.out, station))
        print(f"Tell the others: ringkeeper operate {shlex.quote(str(arguments.out))} all admit {new}")
        return 0
    fleet = provision(arguments.out, configs, hosts, ground, arguments.base_port, faults, buses, alone)
    for note in scenario.notes:
        print(f"Note: {note}")
    for station in fleet.ground.satellites:
        print(_described(arguments.out, station))
    print(f"{fleet.folder}  bus {fleet.ground.bus_address}")
    print(f"Each folder holds secret keys. Fault injection is {'on' if faults else 'off'}.")
    return 0


def _described(folder: Path, station: Station) -> str:
    own = f"  bus {station.bus_address}" if station.bus_address else ""
    if station.standalone:
        own = f"  gpsd {station.standalone.gpsd_address}  thruster {station.standalone.thruster_address}"
    home = provisioned_home(folder, station.satellite)
    return f"{home}  links {station.link_address}  operator {station.operator_address}{own}"


def _alone(arguments: argparse.Namespace) -> Alone | None:
    given = {
        name: value for name in ("gpsd", "thruster", "speed") if (value := vars(arguments)[name]) is not None
    }
    if not arguments.standalone:
        if given:
            raise InputError(f"--{min(given)} needs --standalone")
        return None
    if arguments.bus:
        raise InputError("--standalone satellites have no bus, so it excludes --bus")
    if not 0.01 <= (speed := given.pop("speed", 1.0)) <= FASTEST:
        raise InputError(f"--speed: must be from 0.01 to {FASTEST:g}, got {speed:g}")
    return Alone(speed, **{name: _endpoint(f"--{name}", text) for name, text in given.items()})


def _by_satellite(
    option: str, pairs: list[str], satellites: Collection[int], parse: Callable[[str, str], str]
) -> dict[int, str]:
    ids = {str(satellite): satellite for satellite in satellites}
    hosts = {}
    for pair in pairs:
        name, equals, address = pair.partition("=")
        if not equals:
            raise InputError(f"{option} {pair}: expected ID=ADDRESS, such as 3=192.0.2.13")
        if name not in ids:
            raise InputError(f"{option} {pair}: the scenario has no satellite {name}")
        if ids[name] in hosts:
            raise InputError(f"{option} {pair}: satellite {name} is given twice")
        hosts[ids[name]] = parse(f"{option} {pair}", address)
    return hosts


def _address(option: str, text: str) -> str:
    try:
        address = ipaddress.IPv4Address(text)
    except ValueError:
        raise InputError(f"{option}: expected an IPv4 address, got {text!r}") from None
    if address.is_unspecified or address.is_multicast:
        raise InputError(f"{option}: others connect to this address, so it cannot be {text}")
    return str(address)


def _endpoint(option: str, text: str) -> str:
    host, _, port = text.removeprefix("tcp://").rpartition(":")
    if not (host and port.isascii() and port.isdigit() and len(port) < 6 and 0 < int(port) < 65536):
        raise InputError(f"{option}: expected ADDRESS:PORT, such as 127.0.0.1:2947, got {text!r}")
    return f"tcp://{_address(option, host)}:{int(port)}"
