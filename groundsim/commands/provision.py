"""ringkeeper provision: write a folder per satellite, for boards."""

import argparse
import ipaddress
from collections.abc import Collection
from pathlib import Path

from groundsim.bench.boards.provision import BASE_PORT, provision
from groundsim.inputs.scenario.load import load_scenario
from groundsim.run.hosts.folders import LOOPBACK, provisioned_home
from groundsim.run.loop.commission import flight_configs
from interfaces.errors import InputError

INJECTED = ("forge", "replay", "lie")  # the events that a satellite has to act out itself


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
        help=f"let the bus inject faults (default: only if the scenario has {', '.join(INJECTED)} events)",
    )


def run(arguments: argparse.Namespace) -> int:
    scenario = load_scenario(arguments.scenario)
    configs = flight_configs(scenario)
    ground = _address("--ground", arguments.ground)
    hosts = _hosts(arguments.host, configs)
    if len({ipaddress.ip_address(host).is_loopback for host in (ground, *hosts.values())}) > 1:
        raise InputError("a board cannot reach a loopback address; give --ground and each --host a real one")
    faults = arguments.fault_injection
    if faults is None:
        faults = any(event.kind in INJECTED for stage in scenario.stages for event in stage.events)
    fleet = provision(arguments.out, configs, hosts, ground, arguments.base_port, faults)
    for note in scenario.notes:
        print(f"Note: {note}")
    for station in fleet.ground.satellites:
        home = provisioned_home(arguments.out, station.satellite)
        print(f"{home}  links {station.link_address}  operator {station.operator_address}")
    print(f"{fleet.folder}  bus {fleet.ground.bus_address}")
    print(f"Each folder holds secret keys. Fault injection is {'on' if faults else 'off'}.")
    return 0


def _hosts(pairs: list[str], satellites: Collection[int]) -> dict[int, str]:
    ids = {str(satellite): satellite for satellite in satellites}
    hosts = {}
    for pair in pairs:
        name, equals, address = pair.partition("=")
        if not equals:
            raise InputError(f"--host {pair}: expected ID=ADDRESS, such as 3=192.0.2.13")
        if name not in ids:
            raise InputError(f"--host {pair}: the scenario has no satellite {name}")
        if ids[name] in hosts:
            raise InputError(f"--host {pair}: satellite {name} is given twice")
        hosts[ids[name]] = _address(f"--host {pair}", address)
    return hosts


def _address(option: str, text: str) -> str:
    try:
        address = ipaddress.IPv4Address(text)
    except ValueError:
        raise InputError(f"{option}: expected an IPv4 address, got {text!r}") from None
    if address.is_unspecified or address.is_multicast:
        raise InputError(f"{option}: others connect to this address, so it cannot be {text}")
    return str(address)
