"""What the operator tells a satellite of other objects, and what it says of its own path in return.

States are in the inertial frame of the ticks, and times count from the configuration's epoch.
"""

from typing import Annotated, NamedTuple

from interfaces.link import count, identity, instant
from interfaces.schema import Doc

Vector = tuple[float, float, float]
Triangle = tuple[float, float, float, float, float, float]
MAX_PLANNED = 256


class Body(NamedTuple):
    """One of two objects, near their closest approach."""

    position_m: Annotated[Vector, Doc("Inertial position", "m", low=-1e9, high=1e9)]
    velocity_m_s: Annotated[Vector, Doc("Inertial velocity", "m/s", low=-1e5, high=1e5)]
    covariance_m2: Annotated[
        Triangle, Doc("Of the position, in its own axes: RR, TR, TT, NR, NT, NN", "m^2", -1e20, 1e20)
    ]


class Conjunction(NamedTuple):
    """A predicted close approach. A later one with the same object, within ten minutes, replaces it."""

    name: Annotated[str, Doc("Of the other object", most=64)]
    time_s: Annotated[float, instant("When both states hold")]
    own: Annotated[Body, Doc("This satellite")]
    other: Annotated[Body, Doc("The other object")]
    radius_m: Annotated[float, Doc("Of the two together, as hard bodies", "m", low=0.01, high=1e4)]
    since_s: Annotated[float, instant("The own state allows for no thrust after this")]
    planned: Annotated[bool, Doc("It does allow for the burns that are planned on receipt")] = False
    partner: Annotated[int, count("The other's id if it is of our own fleet, and is told too; else 0")] = 0


class Sighting(NamedTuple):
    """Where the ground last saw a member that is silent."""

    satellite: Annotated[int, identity("Who was seen")]
    time_s: Annotated[float, instant("When")]
    position_m: Annotated[Vector, Doc("Inertial position", "m", low=-1e9, high=1e9)]
    velocity_m_s: Annotated[Vector, Doc("Inertial velocity", "m/s", low=-1e5, high=1e5)]
    gone: Annotated[bool, Doc("It has left orbit, and the state means nothing")] = False


class Uplink(NamedTuple):
    """News from the operator. Any part may be nil."""

    conjunction: Annotated[Conjunction | None, Doc("A close approach")] = None
    sighting: Annotated[Sighting | None, Doc("A silent member's state")] = None


class PlannedBurn(NamedTuple):
    """A burn that a satellite intends."""

    start_s: Annotated[float, instant("When it starts")]
    end_s: Annotated[float, instant("When it ends")]
    thrust_m_s2: Annotated[Vector, Doc("Acceleration: radial, transverse, normal", "m/s^2")]


class Itinerary(NamedTuple):
    """A satellite's last good fix and the burns that it plans from there, for screening."""

    satellite: Annotated[int, identity("Whose it is")]
    time_s: Annotated[float, instant("When the state holds")]
    position_m: Annotated[Vector, Doc("Inertial position", "m")]
    velocity_m_s: Annotated[Vector, Doc("Inertial velocity", "m/s")]
    drag_m_s2: Annotated[float, Doc("Its estimate of drag", "m/s^2")]
    burns: Annotated[tuple[PlannedBurn, ...], Doc("In order of time", most=MAX_PLANNED)] = ()
    awaits_approval: Annotated[bool, Doc("None of them is flown until the operator approves")] = False
