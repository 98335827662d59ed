"""A checked scenario, in SI units and radians. Nothing here needs validating again."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from interfaces.config import Control, Links, Navigation, Planner, Propulsion
from interfaces.step import FixFrame, TimeScale

EventKind = Literal[
    "payload", "destroy", "spare", "links", "jam", "reboot", "thruster",
    "nav-outage", "nav-spoof", "forge", "replay", "lie", "clock",
]  # fmt: skip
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


@dataclass(frozen=True)
class Satellite:
    id: int
    name: str
    orbit: MeanOrbit
    home_rad: float  # mean angle from the plane's node at time 0, in [0, 2 pi)
    half_width_rad: float
    intensity: float
    spacecraft: Spacecraft
    max_shift_rad: float | None
    anchored: bool
    listed: MeanOrbit | None = None  # a real satellite's elements, which lack J3's share of the eccentricity


@dataclass(frozen=True)
class Plane:
    orbit: MeanOrbit  # the circular reference orbit of phase 0
    satellites: tuple[Satellite, ...]  # by home slot
    spare_eccentricity: float = 0.0  # northward; the frozen one, where the plane is frozen


@dataclass(frozen=True)
class Event:
    """One event. Each kind uses only some of the fields."""

    kind: EventKind
    after_s: float = 0.0
    satellite: int = 0  # 0 for links
    plane: int = 0  # index into Scenario.planes of that satellite
    duration_s: float = 0.0  # jam, reboot, nav-outage, nav-spoof, forge, replay, lie
    half_width_rad: float | None = None  # payload (None keeps it), spare
    intensity: float | None = None  # payload (None keeps it), spare
    phase_rad: float | None = None  # spare
    between: tuple[int, int] | None = None  # spare: midway along the shorter arc, at that moment
    loss: float | None = None  # links (None keeps it), as are the next three
    delay_s: float | None = None
    jitter_s: float | None = None  # extra delay, uniform from 0; it reorders frames
    duplicate: float | None = None  # share of frames that arrive twice
    scale: float = 1.0  # thruster: share of thrust left; lie: factor on the claimed intensity
    offset_rad: float = 0.0  # nav-spoof: along-track error of the fixes; lie: error of the claimed phase
    damage_checkpoint: bool = False  # reboot
    offset_s: float = 0.0  # clock: how far it is ahead; a duration of 0 is for good


@dataclass(frozen=True)
class Stage:
    name: str
    events: tuple[Event, ...]  # by after_s
    duration_s: float  # it lasts at least this long
    timeout_s: float  # it has failed if not settled this long after its start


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
    epoch_utc_s: float = 0.0  # the scenario's epoch as POSIX time; set only if the world is dated
    weather: SpaceWeather = SpaceWeather()

    @property
    def thermosphere(self) -> bool:
        return self.drag and self.atmosphere == "nrlmsise00"

    @property
    def dated(self) -> bool:
        """Whether any force depends on the date."""
        return bool(self.gravity_degree) or self.thermosphere or self.sun_and_moon


@dataclass(frozen=True)
class Site:
    name: str
    latitude_rad: float
    longitude_rad: float


@dataclass(frozen=True)
class Scenario:
    name: str
    seed: int
    epoch: datetime  # UTC of time 0
    planes: tuple[Plane, ...]
    stages: tuple[Stage, ...]
    spare_craft: Spacecraft
    spare_max_shift_rad: float | None
    planner: Planner
    control: Control
    navigation: Navigation
    links: Links
    world: World
    # Unscaled demand at the midpoints of equal cells round the ring, from 0; one cell is uniform demand.
    demand: NDArray[np.float64] = field(compare=False)
    sites: tuple[Site, ...] = ()
    notes: tuple[str, ...] = ()  # warnings from reading the files, to show to the user
