"""The bus protocol: between a satellite and whatever supplies its sensors and works its thruster."""

from typing import Annotated, NamedTuple

from interfaces.link import MAX_FRAME_BYTES, count, identity, instant
from interfaces.schema import Doc
from interfaces.step import MAX_NOTICE, MAX_STEP_FRAMES, Burn, Event, Lie, Order, Sensors, Telemetry, Vector
from interfaces.uplink import Uplink


class Hello(NamedTuple):
    """Satellite to bus: ready. Repeated while no tick comes."""

    satellite: Annotated[int, identity("Who is ready")]
    boot: Annotated[int, count("Random number that changes when the process restarts")]


class Delivery(NamedTuple):
    """Names a link frame that has got through. The bus never sees its content."""

    source: Annotated[int, identity("Sender")]
    ticket: Annotated[int, count("As in the sender's Sent entry")]


class Sent(NamedTuple):
    """Names a link frame that was transmitted."""

    peer: Annotated[int, identity("Receiver")]
    ticket: Annotated[int, count("Unique among this satellite's frames within a run")]
    urgent: Annotated[bool, Doc("Tick the receiver on arrival; otherwise its next tick will do")]


class Faults(NamedTuple):
    """Fault injection. Ignored unless the satellite's configuration allows it."""

    forged: Annotated[tuple[bytes, ...], Doc("Frames heard under no key", most=MAX_FRAME_BYTES)] = ()
    replays: Annotated[int, Doc("Hear this many earlier frames again", low=0, high=16)] = 0
    lie: Annotated[Lie | None, Doc("Misstate itself in this step")] = None
    uplinks: Annotated[tuple[Uplink, ...], Doc("As if the operator had sent them", most=64)] = ()
    orders: Annotated[tuple[Order, ...], Doc("Likewise", most=64)] = ()


class Tick(NamedTuple):
    """Bus to satellite: take one step."""

    number: Annotated[int, count("Rises with each tick to this satellite")]
    sensors: Annotated[Sensors, Doc("Its measurements")]
    deliver: Annotated[
        tuple[Delivery, ...] | None,
        Doc("Link frames that arrive now; nil for real links: all that came", most=MAX_STEP_FRAMES),
    ] = None
    wait: Annotated[bool, Doc("Lockstep: wait for the frames named in deliver")] = False
    down: Annotated[tuple[int, ...], identity("Links known to be down; the radio skips them")] = ()
    faults: Annotated[Faults | None, Doc("Fault injection")] = None


class Command(NamedTuple):
    """Satellite to bus: the answer to a tick."""

    number: Annotated[int, count("Number of the tick")]
    thrust_m_s2: Annotated[Vector, Doc("Acceleration: radial, transverse, normal", "m/s^2")]
    expires_s: Annotated[float, instant("The thrust is zero from then on, unless renewed")]
    control_s: Annotated[float, instant("Next control step; that tick needs a fix")]
    wake_s: Annotated[float, instant("Next tick wanted; at most control_s")]
    sent: Annotated[tuple[Sent, ...], Doc("Link frames transmitted in this step")]
    telemetry: Annotated[Telemetry, Doc("Present beliefs")]
    events: Annotated[tuple[Event, ...], Doc("What happened in this step", most=64)]
    burns: Annotated[
        tuple[Burn, ...], Doc("Notice of the next burns, if they are timed", most=MAX_NOTICE)
    ] = ()


class Stop(NamedTuple):
    """Bus to satellite: the run is over; close the log and exit."""

    reason: Annotated[str, Doc("For the operator", most=300)] = ""
