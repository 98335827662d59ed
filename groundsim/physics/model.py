"""What the physics is given: an orbit, a spacecraft and a world, in SI units and radians."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from interfaces.config import Propulsion
from interfaces.step import FixFrame, TimeScale

Atmosphere = Literal["exponential", "nrlmsise00"]


@dataclass(frozen=True)
class MeanOrbit:
    """Brouwer mean elements at the scenario's epoch."""

    semi_major_axis_m: float
    eccentricity: float
    inclination_rad: float
    raan_rad: float
    arg_perigee_rad: float
    mean_anomaly_rad: float


@dataclass(frozen=True)
class Spacecraft:
    propulsion: Propulsion  # what the flight software is told; dry mass plus propellant is the full mass
    propellant_kg: float | None  # None: no tank, so the mass is constant and fuel never runs out
    drag_area_m2: float  # drag coefficient times area
    sunlit_area_m2: float = 0.0  # reflectivity times area; 0 in a world without the Sun


class Activity(NamedTuple):
    """One day's space weather. The defaults are those of a moderately active Sun."""

    flux: float = 140.0  # F10.7 as observed, in solar flux units
    mean_flux: float = 140.0  # its mean over the 81 days about this one
    ap: float = 15.0  # the day's mean


@dataclass(frozen=True)
class SpaceWeather:
    first_day: int = 0  # in UTC, from 1970-01-01
    days: tuple[Activity, ...] = ()

    def on(self, day: int) -> Activity:
        return self.days[day - self.first_day] if 0 <= day - self.first_day < len(self.days) else Activity()


@dataclass(frozen=True)
class World:
    zonal_degree: int = 0  # 0: point mass; 2: J2; up to 6, also under EGM2008
    drag: bool = False
    drag_spread: float = 0.1  # one sigma of each satellite's relative error in drag area
    position_noise_m: float = 0.0
    velocity_noise_m_s: float = 0.0
    thrust_error: float = 0.0
    pointing_error_rad: float = 0.0
    hop_s: float = 1.0  # least time that a link frame takes
    fix_age_s: float = 0.0  # each fix is older than its tick by up to this much
    fix_frame: FixFrame = "inertial"
    fix_time: TimeScale = "epoch"
    noise_correlation_s: float = 0.0  # 0: the errors of fixes are white
    correlated_share: float = 1.0  # of their variance
    gravity_degree: int = 0  # degree and order of EGM2008; 0: the zonals alone
    atmosphere: Atmosphere = "exponential"
    sun_and_moon: bool = False
    epoch_utc_s: float = (
        0.0  # the scenario's epoch as POSIX time; a scenario sets it only if the world is dated
    )
    weather: SpaceWeather = SpaceWeather()

    @property
    def thermosphere(self) -> bool:
        return self.drag and self.atmosphere == "nrlmsise00"

    @property
    def dated(self) -> bool:
        """Whether any force depends on the date."""
        return bool(self.gravity_degree) or self.thermosphere or self.sun_and_moon
