"""Makes a fleet's keys and writes the folders that satellites and the ground run from."""

import hashlib
import os
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

from groundsim.run.draft import drafting
from interfaces.config import FlightConfig
from interfaces.deployment import (
    CONFIG_NAME,
    Deployment,
    Ground,
    KeyFile,
    Network,
    Peer,
    Signer,
    Standalone,
    Station,
    Storage,
)
from interfaces.errors import InputError
from interfaces.neighbours import authors, contacts
from interfaces.schema import to_mapping
from onboard.process.settings import Keys, load_file, load_keys, to_z85
from onboard.process.signing import public_key

LOOPBACK = "127.0.0.1"
GROUND_FOLDER = "ground"
GROUND_NAME = "ground.toml"


class Addresses(NamedTuple):
    link: str
    operator: str
    bus: str | None = None
    standalone: Standalone | None = None


class Fleet:
    """The ground's folder: every address and public key, and the secret keys of bus and operator."""

    def __init__(self, folder: Path) -> None:
        """`folder` is a provisioned folder, a run folder, or the ground folder in either."""
        self.folder = folder if (folder / GROUND_NAME).is_file() else folder / GROUND_FOLDER
        if not (self.folder / GROUND_NAME).is_file():
            raise InputError(
                f"{folder}: no {GROUND_FOLDER}/{GROUND_NAME} here; ringkeeper provision makes one"
            )
        self._read()

    def _read(self) -> None:
        self._version = _version(self.folder / GROUND_NAME)
        self.ground = load_file(self.folder / GROUND_NAME, Ground)
        self._stations = {station.satellite: station for station in self.ground.satellites}

    def refresh(self) -> bool:
        """Read ground.toml again if it has changed, and is sound. True if so."""
        with suppress(OSError, InputError):
            if _version(self.folder / GROUND_NAME) != self._version:
                self._read()
                return True
        return False

    @classmethod
    def create(
        cls,
        folder: Path,
        bus_address: str,
        addresses: Mapping[int, Addresses],
        homes: Mapping[int, Path],
        simulated: bool = False,
    ) -> "Fleet":
        """Make new keys. A satellite's secret key goes to its folder in `homes`, and nowhere else."""
        own, stations = folder / GROUND_FOLDER, []
        for satellite, home in homes.items():
            seed = simulated_seed(satellite) if simulated else None
            stations.append(new_station(satellite, addresses[satellite], home, seed))
        bus, operator = new_keys(own / "bus.key"), new_keys(own / "operator.key")
        ground = Ground(1, bus_address, bus.public, operator.public, tuple(stations))
        _write(own / GROUND_NAME, ground)
        return cls(own)

    def station(self, satellite: int) -> Station:
        if satellite not in self._stations:
            known = ", ".join(map(str, list(self._stations)[:30]))
            raise InputError(f"{self.folder / GROUND_NAME}: no satellite {satellite}; it has {known}")
        return self._stations[satellite]

    def put(self, *stations: Station) -> None:
        """Add these to ground.toml, or replace them there."""
        self.refresh()
        self._save(
            self.ground._replace(
                satellites=tuple((self._stations | {s.satellite: s for s in stations}).values())
            )
        )

    def adopt(self, name: str, ground: Ground) -> None:
        """Store `ground`, and if it names the next key of that name, let that take the old one's place."""
        self._save(ground)
        coming = self.folder / f"{name}.next"
        if coming.exists() and load_keys(coming).public in (ground.bus_key, ground.operator_key):
            coming.replace(self.folder / name)

    def _save(self, ground: Ground) -> None:
        with drafting(self.folder / GROUND_NAME) as draft:
            _write(draft, ground)
        self._read()

    def bus_keys(self) -> Keys:
        return self._keys("bus.key", self.ground.bus_key)

    def operator_keys(self) -> Keys:
        return self._keys("operator.key", self.ground.operator_key)

    def write_deployment(
        self,
        home: Path,
        flight: FlightConfig,
        storage: Storage,
        fault_injection: bool,
        standalone: Standalone | None = None,
    ) -> None:
        own = self.station(flight.satellite)
        others = list(map(self.station, contacts(flight)))
        signing = {satellite: self.station(satellite).signing_key for satellite in authors(flight)}
        network = Network(
            own.bus_address or self.ground.bus_address,
            self.ground.bus_key,
            own.link_address,
            own.operator_address,
            self.ground.operator_key,
            tuple(Peer(other.satellite, other.link_address, other.key) for other in others),
            tuple(Signer(*pair) for pair in signing.items()) if any(signing.values()) else (),
            tuple(other.satellite for other in others if other.revoked),
        )
        _write(home / CONFIG_NAME, Deployment(1, network, flight, storage, fault_injection, standalone))

    def _keys(self, name: str, public: str) -> Keys:
        keys = load_keys(self.folder / name)
        if keys.public != public and (coming := self.folder / f"{name}.next").exists():
            keys = load_keys(coming)  # it is being replaced
        if keys.public != public:
            raise InputError(f"{self.folder / name}: not the key that {GROUND_NAME} names")
        return keys


def _version(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_ino, status.st_mtime_ns


def new_station(satellite: int, addresses: Addresses, home: Path, seed: bytes | None = None) -> Station:
    """Its secret key goes to `home`, and nowhere else."""
    keys, (link, operator, bus, standalone) = new_keys(home / Storage().key_file, seed), addresses
    return Station(satellite, link, operator, keys.public, to_z85(public_key(keys.seed)), bus, standalone)


def without(config: FlightConfig, unforeseen: Collection[int]) -> FlightConfig:
    """The configuration of one that has not been told of these spares. Each of them knows of itself."""

    def known(spares: tuple[int, ...]) -> tuple[int, ...]:
        return tuple([spare for spare in spares if spare not in unforeseen or spare == config.satellite])

    fleet = config.fleet
    if fleet and unforeseen:
        fleet = fleet._replace(planes=tuple([p._replace(spares=known(p.spares)) for p in fleet.planes]))
    return config._replace(spares=known(config.spares), fleet=fleet)


def provisioned_home(folder: Path, satellite: int) -> Path:
    return folder / f"sat-{satellite}"


def simulated_seed(satellite: int) -> bytes:
    """What a simulated satellite signs with. It is no secret, so that all runs of a scenario log alike."""
    return hashlib.blake2b(b"simulated satellite %d" % satellite, digest_size=32).digest()


def new_keys(path: Path, seed: bytes | None = None) -> Keys:
    keys = Keys.generate()._replace(signing=to_z85(seed) if seed else None)
    path.unlink(missing_ok=True)  # an existing file would keep its permissions
    _write(path, KeyFile(1, keys.secret, keys.signing), 0o600)
    return keys


def _write(path: Path, record: tuple[Any, ...], mode: int = 0o644) -> None:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with open(path, "wb", opener=lambda name, flags: os.open(name, flags, mode)) as stream:
        tomli_w.dump(_without_nil(to_mapping(record)), stream)


def _without_nil(value: Any) -> Any:
    """TOML has no nil, and a field that may be nil has that as its default."""
    if isinstance(value, dict):
        return {key: _without_nil(item) for key, item in value.items() if item is not None}
    return list(map(_without_nil, value)) if isinstance(value, list) else value
