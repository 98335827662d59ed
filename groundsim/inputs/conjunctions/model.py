"""A conjunction data message, in SI units, EME2000 and GPS time."""

from dataclasses import dataclass

from groundsim.physics.jit import Array
from interfaces.errors import InputError

RADII_M = 0.01, 1e4  # the least and the greatest hard-body radius


@dataclass(frozen=True)
class Party:
    """One of the two objects."""

    designator: str  # its catalogue number; empty if there is none
    name: str
    state: Array
    covariance: Array | None  # in its own RTN axes: 6 x 6, or 3 x 3 of the position alone
    default_covariance: bool = False  # the originator made it up
    observed_gps_s: float | None = None  # the earliest that its last observation can have been
    ephemeris: str = ""  # the operator's own, if the state came from one

    @property
    def label(self) -> str:
        return f"{self.name} ({self.designator})" if self.designator not in ("", self.name) else self.name


@dataclass(frozen=True)
class Message:
    origin: str  # the file, and the place in it if it holds several
    id: str
    created_gps_s: float | None
    time_gps_s: float  # when the states hold: the closest approach, rounded
    objects: tuple[Party, Party]
    radius_m: float | None  # of the two together
    radius_source: str = ""  # or why there is none
    stated_miss_m: float | None = None
    stated_probability: float | None = None
    notes: tuple[str, ...] = ()  # what had to be assumed

    def radius(self, given_m: float | None = None) -> float:
        """The user's radius, or else the message's."""
        radius_m = self.radius_m if given_m is None else given_m
        if radius_m is None:
            raise InputError(f"{self.origin}: {self.radius_source}; add --radius METRES")
        if not RADII_M[0] <= radius_m <= RADII_M[1]:
            what = f"{self.origin}: the radius from {self.radius_source}" if given_m is None else "--radius"
            raise InputError(f"{what} is {radius_m:g} m; it must be from {RADII_M[0]:g} to {RADII_M[1]:g}")
        return radius_m
