"""Lays out the folders, keys and ports of a run with real processes."""

import os
import resource
import socket
from collections.abc import Callable, Collection, Mapping
from contextlib import ExitStack
from pathlib import Path

from groundsim.run.compare import Tolerance, first_difference
from groundsim.run.hosts.folders import LOOPBACK, Addresses, Fleet, provisioned_home, without
from interfaces.config import FlightConfig
from interfaces.deployment import CONFIG_NAME, Standalone, Storage
from interfaces.errors import InputError
from onboard.process.settings import load_deployment, load_keys

_ROUNDING = Tolerance(relative=1e-9, absolute=1e-11)
LOCAL_STORAGE = Storage(sync=False, log_folder="../../logs")  # a simulated reboot cuts no power


class Site:
    def __init__(
        self,
        folder: Path,
        configs: Mapping[int, FlightConfig],
        external: Collection[int],
        provisioned: Path | None,
        cleanup: ExitStack,
        say: Callable[[str], None],
        standalone: Mapping[int, Standalone] | None = None,
        unforeseen: Collection[int] = (),
    ) -> None:
        allow_descriptors(4 * len(configs) + 256)
        self.homes = {satellite: folder / "satellites" / str(satellite) for satellite in configs}
        self.admitted: dict[int, set[int]] = {}  # by an external satellite, where its folder shows that
        if provisioned is None:
            addresses = {satellite: Addresses(reserve(cleanup), reserve(cleanup)) for satellite in configs}
            self.fleet = Fleet.create(folder, reserve(cleanup), addresses, self.homes, simulated=True)
            for late in unforeseen:
                self.fleet.put(self.fleet.station(late)._replace(mate=configs[late].roster[0].satellite))
        else:
            self.fleet = Fleet(provisioned)
            if not any(station.signing_key for station in self.fleet.ground.satellites):
                say(f"note: {provisioned} has no signing keys, so records are unsigned, as in release 1.0.0")
        for satellite, config in configs.items():
            flight = config if satellite in unforeseen else without(config, unforeseen)
            self.fleet.station(satellite)
            storage = LOCAL_STORAGE
            if provisioned is not None:
                source = provisioned_home(self.fleet.folder.parent, satellite)
                if satellite in external:
                    if self.fleet.station(satellite).standalone and not standalone:
                        raise InputError(f"{source}: it takes no ticks from a bus; add --standalone")
                    self.homes[satellite] = source
                    if (source / CONFIG_NAME).is_file():
                        deployment = load_deployment(source)[0]
                        admitted = {peer.satellite for peer in deployment.network.peers}
                        added = {one.satellite for one in self.fleet.ground.satellites if one.mate}
                        self.admitted[satellite] = admitted | added
                        if _differs(deployment.flight, flight):
                            say(f"Warning: {source / CONFIG_NAME} differs from the scenario in [flight].")
                    continue
                key_file = (source / storage.key_file).resolve()
                load_keys(key_file)
                storage = storage._replace(
                    key_file=str(key_file), changes=str(key_file.with_name(storage.changes))
                )
                if Path(storage.changes).exists():
                    say(f"note: satellite {satellite} keeps the changes made in flight: {storage.changes}")
            alone = standalone[satellite] if standalone else None
            self.fleet.write_deployment(self.homes[satellite], flight, storage, not alone, alone)
            self.checkpoint(satellite).unlink(missing_ok=True)

    def checkpoint(self, satellite: int) -> Path:
        return self.homes[satellite] / LOCAL_STORAGE.checkpoint


def _differs(provisioned: FlightConfig, wanted: FlightConfig) -> bool:
    """A folder from release 1.0.0 has no epoch, and its rates are rounded otherwise."""
    dated = provisioned._replace(epoch=provisioned.epoch or wanted.epoch)
    return dated.epoch != wanted.epoch or first_difference(dated, wanted, _ROUNDING) is not None


def reserve(cleanup: ExitStack) -> str:
    """A loopback address that stays ours for the whole run, even while its satellite is dead.

    The holder never listens, so ZeroMQ can bind the same port, but the kernel offers it to no one else.
    """
    holder = cleanup.enter_context(socket.socket())
    holder.bind((LOOPBACK, 0))
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    port = holder.getsockname()[1]
    if os.uname().sysname != "Linux":  # only Linux lets two sockets share a port in this way
        holder.close()
    return f"tcp://{LOOPBACK}:{port}"


def allow_descriptors(number: int) -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < number:
        resource.setrlimit(resource.RLIMIT_NOFILE, (number if hard < 0 else min(number, hard), hard))
