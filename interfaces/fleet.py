"""What an operator knows of the whole fleet, and of the demand on the ground, for the earth objective."""

import math
from typing import Annotated, NamedTuple

from interfaces.link import MAX_RING, angle, identity
from interfaces.schema import Doc, SchemaError

MAX_PLANES = 200
MAX_SLOTS = 4096
ZONES = 90  # of latitude, each 1 deg wide, from the equator to the pole
NEIGHBOURHOOD_PLANES = 9


class Berth(NamedTuple):
    """A satellite of any plane as it was commissioned."""

    satellite: Annotated[int, identity("Its id")]
    home_rad: Annotated[float, angle("Its home slot, in its plane's frame")]
    half_width_rad: Annotated[float, Doc("Half-width of its footprint", "rad", low=0, high=1.6)]
    inclination_rad: Annotated[float, Doc("Its own mean inclination", "rad", low=0, high=math.pi)]
    node_rad: Annotated[float, angle("Right ascension of its own node at time 0")]
    node_rate_rad_s: Annotated[float, Doc("Its natural rate", "rad/s", -1e-4, 1e-4)]


class FleetPlane(NamedTuple):
    """One plane. Its slots turn at the same rate as those of every other."""

    inclination_rad: Annotated[float, Doc("Mean inclination", "rad", low=0, high=math.pi)]
    node_rad: Annotated[float, angle("Right ascension of its frame's node at time 0")]
    node_rate_rad_s: Annotated[float, Doc("Its rate", "rad/s", -1e-4, 1e-4)]
    listed: Annotated[tuple[Berth, ...], Doc("Its satellites, or only the first", most=MAX_RING)]
    repeat: Annotated[
        int,
        Doc("If above 1, it has this many like the first, evenly spaced, with rising ids", "", 1, MAX_RING),
    ] = 1
    spares: Annotated[tuple[int, ...], identity("Members that may join")] = ()

    @property
    def berths(self) -> tuple[Berth, ...]:
        if self.repeat == 1:
            return self.listed
        satellite, home, *rest = self.listed[0]
        step = math.tau / self.repeat
        return tuple(Berth(satellite + k, (home + k * step) % math.tau, *rest) for k in range(self.repeat))

    @property
    def members(self) -> list[int]:
        return [berth.satellite + k for berth in self.listed for k in range(self.repeat)] + list(self.spares)

    def normal(self) -> tuple[float, float, float]:
        """At time 0."""
        tilt = math.sin(self.inclination_rad)
        return tilt * math.sin(self.node_rad), -tilt * math.cos(self.node_rad), math.cos(self.inclination_rad)


class Fleet(NamedTuple):
    """The planes of one shell. A plane is known by its index here."""

    planes: Annotated[tuple[FleetPlane, ...], Doc("Every plane", most=MAX_PLANES)]
    demand: Annotated[
        tuple[int, ...],
        Doc("Demand in each degree of latitude from the equator, north plus south", "", 0, 65535, ZONES),
    ]

    def plane_of(self, satellite: int) -> int | None:
        return next((index for index, plane in enumerate(self.planes) if satellite in plane.members), None)

    def neighbourhood(self, plane: int) -> tuple[int, ...]:
        """The planes that help after a loss in `plane`: itself, then those at the least angle to it."""
        own = self.planes[plane].normal()

        def remoteness(index: int) -> tuple[bool, float, int]:
            cosine = sum(a * b for a, b in zip(own, self.planes[index].normal(), strict=True))
            return index != plane, -round(abs(cosine), 6), index  # rounded, so that processors agree on ties

        return tuple(sorted(range(len(self.planes)), key=remoteness)[:NEIGHBOURHOOD_PLANES])

    def check(self, satellite: int) -> None:
        """Raise SchemaError for what no single field shows."""
        if any(not plane.listed or (plane.repeat > 1 and len(plane.listed) > 1) for plane in self.planes):
            raise SchemaError("a plane lists its satellites, or only the first if it repeats", "fleet.planes")
        members = [member for plane in self.planes for member in plane.members]
        if len(members) > MAX_SLOTS:
            raise SchemaError(f"{len(members)} members; the largest fleet is {MAX_SLOTS}", "fleet.planes")
        if len(set(members)) < len(members):
            raise SchemaError("a satellite is listed twice", "fleet.planes")
        if satellite not in members:
            raise SchemaError(f"{satellite} is in none of them", "fleet.planes")
        if not any(self.demand):
            raise SchemaError("is zero everywhere", "fleet.demand")
