"""The thruster interface of a satellite that stands alone: lines of JSON on a TCP connection to a driver.

Times count from the arrival of the line, so the driver needs no clock that agrees with the satellite's.
"""

import json
from typing import Annotated, NamedTuple, TypeVar

from interfaces.link import instant
from interfaces.schema import Doc, SchemaError, read, to_mapping
from interfaces.step import MAX_NOTICE, Vector

T = TypeVar("T")

FORMAT = 1
_FORMAT = Doc("Version of this interface", low=FORMAT, high=FORMAT)
_THRUST = Doc("Acceleration: radial, transverse, normal", "m/s^2", low=-1e3, high=1e3)


class Notice(NamedTuple):
    """A coming burn, so that the driver can point the thruster. Notice alone never fires it."""

    in_s: Annotated[float, Doc("Until it starts; 0 or less for one under way", "s", -1e12, 1e12)]
    for_s: Annotated[float, Doc("Its whole length", "s", low=0, high=1e12)]
    thrust_m_s2: Annotated[Vector, _THRUST]


class Thrust(NamedTuple):
    """Satellite to driver. Each replaces the last."""

    format: Annotated[int, _FORMAT]
    thrust_m_s2: Annotated[Vector, _THRUST]
    for_s: Annotated[float, Doc("The thrust is zero after this long, unless renewed", "s", 0, 1e12)]
    emergency: Annotated[bool, Doc("Stop even a burn that is shorter than the thruster likes")] = False
    burns: Annotated[tuple[Notice, ...], Doc("The next, if they are timed", most=MAX_NOTICE)] = ()
    decided_s: Annotated[float, instant("Time of the step, on the satellite's clock; for records")] = 0.0
    sent_s: Annotated[float, instant("Likewise, when the line was sent")] = 0.0


class Gauges(NamedTuple):
    """Driver to satellite, whenever it likes. What is left out stays as it was."""

    format: Annotated[int, _FORMAT]
    propellant_kg: Annotated[float | None, Doc("Tank gauge", "kg", low=0)] = None
    half_width_rad: Annotated[float | None, Doc("Half-width of the footprint", "rad", 0, 1.6)] = None
    intensity: Annotated[float | None, Doc("Peak intensity of the footprint", low=0)] = None


def to_line(message: Thrust | Gauges) -> bytes:
    return json.dumps(to_mapping(message), separators=(",", ":")).encode() + b"\n"


def from_line(line: bytes, kind: type[T]) -> T:
    """Raises SchemaError."""
    try:
        return read(kind, json.loads(line))
    except SchemaError:
        raise
    except (ValueError, RecursionError, OverflowError) as error:
        raise SchemaError(f"not JSON: {error}") from None
