"""Turns flight configurations into one folder for each board and one for the ground."""

import shutil
import tempfile
from collections import Counter
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path

from groundsim.run.hosts.folders import LOOPBACK, Addresses, Fleet, provisioned_home
from interfaces.config import FlightConfig
from interfaces.deployment import Storage
from interfaces.errors import InputError

UNIT_NAME = "ringkeeper-onboard@.service"
BASE_PORT = 24600  # below the range that kernels hand out by themselves


def provision(
    folder: Path,
    configs: Mapping[int, FlightConfig],
    hosts: Mapping[int, str],
    ground_host: str = LOOPBACK,
    base_port: int = BASE_PORT,
    fault_injection: bool = False,
) -> Fleet:
    """The bus gets `base_port`. On each host, satellites take the ports after it, two each."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder}: already exists, and its keys may be in use; choose another folder")
    taken: Counter[str] = Counter()
    addresses = {}
    for satellite in configs:
        host = hosts.get(satellite, ground_host)
        port = base_port + 1 + taken[host]
        taken[host] += 2
        addresses[satellite] = Addresses(f"tcp://{host}:{port}", f"tcp://{host}:{port + 1}")
    if not 0 < base_port < 65536 - max(taken.values()):
        raise InputError(f"--base-port: must be from 1 to {65535 - max(taken.values())}, got {base_port}")
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as scratch:  # so that a failure leaves no half of a fleet
        draft = Path(scratch)
        homes = {satellite: provisioned_home(draft, satellite) for satellite in configs}
        fleet = Fleet.create(draft, f"tcp://{ground_host}:{base_port}", addresses, homes)
        for satellite, flight in configs.items():
            fleet.write_deployment(homes[satellite], flight, Storage(), fault_injection)
        (draft / UNIT_NAME).write_text(files("groundsim.bench.boards").joinpath(UNIT_NAME).read_text())
        for item in list(draft.iterdir()):
            shutil.move(item, folder)
    return Fleet(folder)
