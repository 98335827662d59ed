"""What an operator may change in flight, and how a satellite stores what has been changed."""

from typing import Annotated, NamedTuple

from interfaces.config import FlightConfig, Frame, OwnPlane
from interfaces.link import angle, count, identity
from interfaces.schema import Doc

MAX_SETTINGS = 128
MAX_UNDO = 8


def z85_key(text: str) -> Doc:
    return Doc(f"{text}: 40 characters of Z85", most=40)


class Setting(NamedTuple):
    """A parameter of the flight configuration."""

    name: Annotated[str, Doc("As under [flight] in onboard.toml, such as control.gain", most=64)]
    value: Annotated[str | None, Doc("In JSON; nil for the provisioned one", most=128)] = None


class Reference(NamedTuple):
    """The reference orbit. A satellite's phase now must be nearly the same in the old and the new."""

    frame: Annotated[Frame, Doc("The turning frame")]
    plane: Annotated[OwnPlane, Doc("Its own plane")]


class Member(NamedTuple):
    """A satellite to trust: a new one, one with a new key, or the receiver itself."""

    satellite: Annotated[int, identity("Its id")]
    address: Annotated[str, Doc("Where it listens for link frames, as tcp://HOST:PORT", most=300)]
    key: Annotated[str, z85_key("Its public key")]
    signing_key: Annotated[str | None, z85_key("Its public Ed25519 key, if it signs")] = None
    mate: Annotated[int, count("For a new one: any member of the plane that it joins")] = 0


class Change(NamedTuple):
    """Any part may be nil. It is checked whole, and takes effect whole or not at all."""

    settings: Annotated[tuple[Setting, ...] | None, Doc("Set parameters", most=MAX_SETTINGS)] = None
    undo: Annotated[bool | None, Doc("Go back to the parameters before the last that were set")] = None
    slot_rad: Annotated[float | None, angle("Fly to this slot, and keep it until released")] = None
    reference: Annotated[Reference | None, Doc("Correct the reference orbit")] = None
    reset_navigation: Annotated[bool | None, Doc("Forget the estimate, and believe the next fix")] = None
    admit: Annotated[tuple[Member, ...] | None, Doc("Trust these satellites, under these keys")] = None
    revoke: Annotated[int | None, identity("Shut out the present key of this satellite")] = None
    new_key: Annotated[bool | None, Doc("Make a next key, which it uses once it is admitted with it")] = None
    operator_keys: Annotated[
        tuple[str, str] | None, z85_key("The operator's keys from now on, which may be the same")
    ] = None
    bus_key: Annotated[str | None, z85_key("The bus's key from the next connection on")] = None


class Changes(NamedTuple):
    """All that has been changed since a satellite was provisioned."""

    satellite: Annotated[int, identity("Whose they are")]
    number: Annotated[int, count("How many changes it has accepted")] = 0
    settings: Annotated[tuple[Setting, ...], Doc("Those in force", most=MAX_SETTINGS)] = ()
    earlier: Annotated[
        tuple[tuple[Setting, ...], ...], Doc("Those in force before, oldest first", most=MAX_SETTINGS)
    ] = ()
    reference: Annotated[Reference | None, Doc("The last correction")] = None
    admitted: Annotated[tuple[Member, ...], Doc("The last word on each")] = ()
    revoked: Annotated[tuple[int, ...], identity("Those that are shut out", 1024)] = ()
    operator_keys: Annotated[tuple[str, str] | None, z85_key("If replaced")] = None
    bus_key: Annotated[str | None, z85_key("If replaced")] = None


class Amendment(NamedTuple):
    """A change as the flight core gets it, once the process has checked and stored it."""

    change: Annotated[Change, Doc("As the operator sent it")]
    config: Annotated[FlightConfig | None, Doc("From now on; nil if it stays as it is")] = None


class Inventory(NamedTuple):
    """What a satellite flies with."""

    config: Annotated[FlightConfig, Doc("In force, but without the fleet and the crossings")]
    changes: Annotated[int, count("How many changes it has accepted")]
    settings: Annotated[tuple[Setting, ...], Doc("Parameters that were set in flight", most=MAX_SETTINGS)]
    revoked: Annotated[tuple[int, ...], identity("Satellites that are shut out", 1024)]
    signing_key: Annotated[str, z85_key("Its public Ed25519 key, whether or not it signs yet")]
    next_key: Annotated[str | None, z85_key("Its next public key, if it has made one")] = None
    next_signing_key: Annotated[str | None, z85_key("The Ed25519 key that goes with that")] = None


KINDS: dict[str, type] = {"changes": Changes}
