"""The files that place a satellite, and the ground, on a network: addresses, public keys and storage."""

from typing import Annotated, NamedTuple

from interfaces.change import z85_key
from interfaces.config import FlightConfig
from interfaces.link import MAX_RING, identity
from interfaces.neighbours import authors, contacts
from interfaces.schema import Doc, SchemaError

CONFIG_NAME = "onboard.toml"
_FORMAT = Doc("Version of this file's format", low=1, high=1)


def _address(text: str) -> Doc:
    return Doc(f"{text}, as tcp://HOST:PORT", most=300)


class Peer(NamedTuple):
    """Another member of the plane, or of a plane that it has links with."""

    satellite: Annotated[int, identity("Its id")]
    address: Annotated[str, _address("Where it listens for link frames")]
    key: Annotated[str, z85_key("Its public key")]


class Signer(NamedTuple):
    """A satellite whose records and notes are taken only with its signature."""

    satellite: Annotated[int, identity("Its id")]
    signing_key: Annotated[
        str | None, z85_key("Its public Ed25519 key; absent for one that does not sign")
    ] = None


class Network(NamedTuple):
    """Whom a satellite talks to."""

    bus_address: Annotated[str, _address("Where the bus listens")]
    bus_key: Annotated[str, z85_key("Public key of the bus")]
    link_address: Annotated[str, _address("Where this satellite listens for link frames")]
    operator_address: Annotated[str, _address("Where it listens for the operator")]
    operator_key: Annotated[str, z85_key("Public key of the operator")]
    peers: Annotated[tuple[Peer, ...], Doc("Every one, spares included", most=3 * MAX_RING)] = ()
    signers: Annotated[
        tuple[Signer, ...],
        Doc("Itself, its plane and its neighbourhood; none if the fleet does not sign", most=9 * MAX_RING),
    ] = ()
    revoked: Annotated[tuple[int, ...], identity("Peers whose keys are shut out", 1024)] = ()
    next_operator_key: Annotated[
        str | None, z85_key("A second key of the operator, while it is replaced")
    ] = None


class Storage(NamedTuple):
    """A satellite's files. Paths are relative to the configuration file."""

    key_file: Annotated[str, Doc("Its secret key, readable by its owner alone")] = "secret.key"
    checkpoint: Annotated[str, Doc("Its checkpoint")] = "checkpoint.rkcp"
    sync: Annotated[bool, Doc("Force each checkpoint to the disk, against loss of power")] = True
    log_folder: Annotated[str, Doc("Where its log goes")] = "logs"
    log_file_bytes: Annotated[int, Doc("A new file starts past this size", "B", 1 << 16, 1 << 40)] = 32 << 20
    log_files: Annotated[int, Doc("Files kept, the current one included", low=2, high=10000)] = 8
    changes: Annotated[str, Doc("What the operator has changed in flight")] = "changes.rkch"


class Standalone(NamedTuple):
    """For a satellite that has no bus, and runs on its own clock."""

    gpsd_address: Annotated[str, _address("Where gpsd listens")]
    thruster_address: Annotated[str, _address("Where the thruster's driver listens")]
    time_scale: Annotated[
        float, Doc("Seconds of its clock in a real one; 1 but on a bench", "", 0.01, 1e4)
    ] = 1.0
    clock_offset_s: Annotated[float, Doc("The least age of a fix when it arrives", "s", low=0, high=30)] = 0.0


class Deployment(NamedTuple):
    """The file onboard.toml: all that ringkeeper-onboard needs but its secret key."""

    format: Annotated[int, _FORMAT]
    network: Annotated[Network, Doc("Addresses and public keys")]
    flight: Annotated[FlightConfig, Doc("What the flight core is told")]
    storage: Annotated[Storage, Doc("Files")] = Storage()
    fault_injection: Annotated[bool, Doc("Obey the faults in a tick; never on a real satellite")] = False
    standalone: Annotated[Standalone | None, Doc("If present, the bus is not used")] = None

    def check(self) -> None:
        """Raise SchemaError for what no single field shows."""
        try:
            self.flight.check()
        except SchemaError as error:
            raise error.inside("flight") from None
        if self.standalone and not (self.flight.epoch and self.flight.roster):
            raise SchemaError("needs flight.epoch, to place a receiver's fixes, and a roster", "standalone")
        peers = self.network.peers
        others = set(contacts(self.flight))
        if odd := others ^ {peer.satellite for peer in peers}:
            cause = "is a member but is not listed" if min(odd) in others else "is not another member"
            if min(odd) in others - set(self.flight.members):
                cause = "is in a plane that it has links with, but is not listed"
            raise SchemaError(f"satellite {min(odd)} {cause}", "network.peers")
        if len(peers) > len(others) or len({peer.key for peer in peers}) < len(peers):
            raise SchemaError("a satellite or a key is listed twice", "network.peers")
        signers = {signer.satellite for signer in self.network.signers}
        if len(signers) < len(self.network.signers):
            raise SchemaError("a satellite is listed twice", "network.signers")
        if signers and (missing := set(authors(self.flight)) - signers):
            raise SchemaError(f"satellite {min(missing)} is not listed; list all or none", "network.signers")


class Station(NamedTuple):
    """A satellite as the ground knows it."""

    satellite: Annotated[int, identity("Its id")]
    link_address: Annotated[str, _address("Where it listens for link frames")]
    operator_address: Annotated[str, _address("Where it listens for the operator")]
    key: Annotated[str, z85_key("Its public key")]
    signing_key: Annotated[str | None, z85_key("Its public Ed25519 key, if it signs")] = None
    bus_address: Annotated[str | None, _address("Where its bus listens, if it has its own")] = None
    standalone: Annotated[Standalone | None, Doc("If it has no bus")] = None
    mate: Annotated[int | None, identity("For one that was not foreseen: a member of its plane")] = None
    revoked: Annotated[bool | None, Doc("Its key is shut out")] = None
    next_key: Annotated[str | None, z85_key("The key that it is changing to")] = None


class Ground(NamedTuple):
    """The file ground.toml: what the simulator and the operator know of a fleet."""

    format: Annotated[int, _FORMAT]
    bus_address: Annotated[str, _address("Where the bus listens")]
    bus_key: Annotated[str, z85_key("Public key of the bus")]
    operator_key: Annotated[str, z85_key("Public key of the operator")]
    satellites: Annotated[tuple[Station, ...], Doc("The fleet, spares included", most=100_000)]


class KeyFile(NamedTuple):
    """A file that holds one secret key."""

    format: Annotated[int, _FORMAT]
    secret_key: Annotated[str, z85_key("The secret key")]
    signing_key: Annotated[str | None, z85_key("Ed25519 seed; if absent, a hash of the secret key")] = None
