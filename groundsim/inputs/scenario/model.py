"""A checked scenario, in SI units and radians. Nothing here needs validating again."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from groundsim.inputs.scenario.ground import GroundDemand
from groundsim.physics.model import MeanOrbit, Spacecraft, World
from interfaces.config import CallUp, Control, Links, Navigation, Planner
from interfaces.step import Order

EventKind = Literal[
    "payload", "destroy", "spare", "links", "jam", "reboot", "thruster",
    "nav-outage", "nav-spoof", "forge", "replay", "lie", "clock", "call-up",
    "derelict", "thruster-stuck", "sighting", "conjunction", "break-up",
    "stall", "misvote", "forge-records", "order",
]  # fmt: skip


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
    slot_rad: float | None = None  # the middle of the slot that it shares with others, if it does


@dataclass(frozen=True)
class Plane:
    orbit: MeanOrbit  # the circular reference orbit of phase 0
    satellites: tuple[Satellite, ...]  # by home slot
    spare_eccentricity: float = 0.0  # northward; the frozen one, where the plane is frozen
    parked: dict[int, MeanOrbit] = field(default_factory=dict, hash=False)  # its real spares, at time 0


@dataclass(frozen=True)
class Debris:
    radius_m: float  # of both objects together
    sigma_m: tuple[float, float, float]  # of its position: radial, transverse, normal
    warning_s: float  # until the conjunction; or for how long fragments are screened
    probability: float = 0.0
    angle_rad: float | None = None  # between the two velocities; None for a random one
    fragments: int = 0
    speed_m_s: float = 0.0


@dataclass(frozen=True)
class Event:
    """One event. Each kind uses only some of the fields."""

    kind: EventKind
    after_s: float = 0.0
    satellite: int = 0  # 0 for links
    plane: int = 0  # index into Scenario.planes of that satellite
    duration_s: float = 0.0  # of an attack, where 0 is for good; sighting: until the next
    half_width_rad: float | None = None  # payload (None keeps it), spare
    intensity: float | None = None  # payload (None keeps it), spare
    phase_rad: float | None = None  # spare
    between: tuple[int, int] | None = None  # spare: midway along the shorter arc, at that moment
    loss: float | None = None  # links (None keeps it), as are the next three
    delay_s: float | None = None
    jitter_s: float | None = None  # extra delay, uniform from 0; it reorders frames
    duplicate: float | None = None  # share of frames that arrive twice
    scale: float = 1.0  # thruster: share left; thruster-stuck: 1 forward, -1 back; lie: factor on intensity
    offset_rad: float = 0.0  # nav-spoof: along-track error of the fixes; lie: error of the claimed phase
    damage_checkpoint: bool = False  # reboot
    offset_s: float = 0.0  # clock: how far it is ahead; a duration of 0 is for good
    call_up: CallUp | None = None
    parked: MeanOrbit | None = None  # call-up: the spare's orbit at time 0
    debris: Debris | None = None  # conjunction, break-up
    order: Order | None = None


@dataclass(frozen=True)
class Stage:
    name: str
    events: tuple[Event, ...]  # by after_s
    duration_s: float  # it lasts at least this long
    timeout_s: float  # it has failed if not settled this long after its start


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
    ground: GroundDemand = field(default_factory=GroundDemand)
    map_credit: str | None = None  # the source of the demand's map, for the report; None without a map
