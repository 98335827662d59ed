"""What travels on a satellite's link and operator sockets."""

from typing import Annotated, Literal, NamedTuple

from interfaces.change import Change, Inventory
from interfaces.link import MAX_FRAME_BYTES, count, identity, instant
from interfaces.schema import Doc
from interfaces.step import Order, Telemetry
from interfaces.uplink import Itinerary, Uplink

Verdict = Literal["status", "accepted", "stale", "busy", "refused", "sound"]
MAX_REPORTED = 128


class Parcel(NamedTuple):
    """Satellite to satellite: a link frame, and the ticket by which the bus names it."""

    ticket: Annotated[int, count("As in the sender's Sent entry")]
    frame: Annotated[bytes, Doc("An encoded LinkFrame", most=MAX_FRAME_BYTES)]


class Request(NamedTuple):
    """Operator to satellite: ask for its status, give an order, send news, or change something."""

    order: Annotated[Order | None, Doc("The order; nil asks for status only")] = None
    challenge: Annotated[bytes, Doc("For an order, news or a change: that in the latest reply", most=16)] = (
        b""
    )
    after: Annotated[int, count("Report only the events with a higher number")] = 0
    uplink: Annotated[Uplink | None, Doc("News of other objects")] = None
    change: Annotated[Change | None, Doc("A change in flight")] = None
    trial: Annotated[bool, Doc("Only check it: the verdict is sound or refused")] = False
    itinerary: Annotated[bool, Doc("Ask for its planned trajectory")] = False
    inventory: Annotated[bool, Doc("Ask for its configuration and keys")] = False

    @property
    def acts(self) -> bool:
        return bool(self.order or self.uplink or self.change)


class Reported(NamedTuple):
    """An event, as the operator gets it."""

    number: Annotated[int, count("From 1 at each boot; a gap means that events were missed")]
    time_s: Annotated[float, instant("Time of its step")]
    kind: Annotated[str, Doc("Short fixed name, such as lost, plan or safe", most=32)]
    text: Annotated[str, Doc("Details for a person", most=300)]


class Reply(NamedTuple):
    """Satellite to operator: the answer to every request."""

    satellite: Annotated[int, identity("Who answers")]
    boot: Annotated[int, count("Random number that changes when the process restarts")]
    verdict: Annotated[Verdict, Doc("An order is stale with a wrong challenge, and busy with a full queue")]
    challenge: Annotated[bytes, Doc("Random, and good for one order to this process", most=16)]
    pending: Annotated[int, count("Accepted orders that wait for the next tick")]
    time_s: Annotated[float, instant("Time of its last step")]
    telemetry: Annotated[Telemetry | None, Doc("Its beliefs at that step; nil before the first")]
    refusal: Annotated[str, Doc("Why it last refused a tick; empty if it never has", most=300)] = ""
    events: Annotated[tuple[Reported, ...], Doc("The latest, oldest first", most=MAX_REPORTED)] = ()
    signers: Annotated[int, count("Satellites whose signatures it checks; 0 if the fleet does not sign")] = 0
    trouble: Annotated[str, Doc("What is wrong around the core, such as gpsd or the disk", most=300)] = ""
    objection: Annotated[str, Doc("Why a change is refused", most=300)] = ""
    itinerary: Annotated[Itinerary | None, Doc("If asked for, and it has had a fix")] = None
    inventory: Annotated[Inventory | None, Doc("If asked for")] = None
