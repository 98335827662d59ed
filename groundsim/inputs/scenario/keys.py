"""Every key of a scenario's tables, with its type, bounds and default. None stands for not given."""

import math
from typing import Annotated, Any, Literal, NamedTuple

from groundsim.physics.model import Atmosphere
from interfaces import config
from interfaces.earth import DAY_S
from interfaces.link import identity
from interfaces.schema import Doc, fields
from interfaces.step import FixFrame, TimeScale

FORMAT = 1
MAX_FLEET = 20_000
MAX_PLANES = 1000
MAX_STAGES = 300
MAX_EVENTS = 10_000  # in one stage
MAX_DAYS = 3650
LEO_KM = (150, 2000)
DEGREE = math.pi / 180


def like(record: Any, field: str, unit: float = 1.0) -> Doc:
    """The bounds of a field of the flight configuration, for a key whose unit is `unit` in SI."""
    doc = next(doc for name, _, doc in fields(record) if name == field)
    high = min(doc.high, MAX_DAYS * DAY_S) if doc.unit == "s" else doc.high
    return doc._replace(low=doc.low / unit, high=high / unit)


def between(low: float, high: float, most: int = 1024) -> Doc:
    return Doc("", low=low, high=high, most=most)


ID = identity("", MAX_FLEET)
NAME = Doc("", most=200)
ANGLE = between(-360, 360, MAX_FLEET)
SECONDS = between(0, MAX_DAYS * DAY_S)
SHARE = between(0, 1)


class Top(NamedTuple):
    format: Annotated[int, between(1, 1e300)] = FORMAT
    name: Annotated[str | None, NAME] = None
    seed: Annotated[int, between(0, 2**63 - 1)] = 0


class Orbit(NamedTuple):
    altitude_km: Annotated[float, between(*LEO_KM)]
    inclination_deg: Annotated[float, between(0, 180)]
    raan_deg: Annotated[float, ANGLE] = 0.0
    planes: Annotated[int, between(1, MAX_PLANES)] = 1
    pattern: Literal["delta", "star"] = "delta"
    phasing: Annotated[int, between(0, MAX_PLANES)] = 0
    raan_step_deg: Annotated[float | None, between(0.01, 360)] = None
    frozen: bool = False


class Layout(NamedTuple):
    count: Annotated[int | None, between(1, 1e300)] = None  # type: ignore[assignment]  # hides tuple.count
    phases_deg: Annotated[tuple[float, ...] | None, ANGLE] = None
    anchored: Annotated[tuple[int, ...], ID] = ()


class Payload(NamedTuple):
    fov_deg: Annotated[float | None, between(0.001, 90)] = None
    min_elevation_deg: Annotated[float | None, between(0, 89.999)] = None
    intensity: Annotated[float | None, between(0, 1e6)] = None


class Shift(NamedTuple):
    max_shift_deg: Annotated[float | None, like(config.FlightConfig, "max_shift_rad", DEGREE)] = None


class Single(NamedTuple):
    id: Annotated[int, ID]
    anchored: bool | None = None


class Craft(NamedTuple):
    max_accel_m_s2: Annotated[float | None, like(config.Propulsion, "max_accel_m_s2")] = None
    thrust_n: Annotated[float | None, between(1e-9, 1e8)] = None
    mass_kg: Annotated[float, between(0.01, 1e6)] = 200.0
    isp_s: Annotated[float, between(1, 1e5)] = 220.0
    propellant_kg: Annotated[float | None, between(0, 1e6)] = None
    reserve_kg: Annotated[float | None, like(config.Propulsion, "reserve_kg")] = None
    area_m2: Annotated[float | None, between(0, 1e5)] = None
    drag_coefficient: Annotated[float, between(0, 10)] = 2.2
    reflectivity: Annotated[float, between(0, 2)] = 1.3
    min_impulse_n_s: Annotated[float, like(config.Propulsion, "min_impulse_m_s")] = 0.0
    throttle: bool = True
    thrust_in_eclipse: bool = True
    max_duty: Annotated[float, like(config.Propulsion, "max_duty")] = 1.0
    min_burn_s: Annotated[float, like(config.Propulsion, "min_burn_s")] = 0.0
    max_burn_s: Annotated[float | None, like(config.Propulsion, "max_burn_s")] = None
    slew_deg_s: Annotated[float | None, between(0.01, 360)] = None
    payload_while_burning: bool = True


class Planner(NamedTuple):
    method: config.Method | None = None
    travel_budget_deg: Annotated[float | None, like(config.Planner, "travel_budget_rad", DEGREE)] = None
    budget_period_days: Annotated[float | None, like(config.Planner, "budget_period_s", DAY_S)] = None
    objective: config.Objective | None = None
    fuel_price_ppm: Annotated[float | None, like(config.Planner, "fuel_price_ppm")] = None
    min_gain_ppm: Annotated[float | None, like(config.Planner, "min_gain_ppm")] = None
    links_worth_deg: Annotated[float | None, like(config.Planner, "links_worth_rad", DEGREE)] = None
    tolerance_deg: Annotated[float | None, like(config.Planner, "tolerance_rad", DEGREE)] = None


class Control(NamedTuple):
    mode: config.ControlMode | None = None
    period_s: Annotated[float | None, like(config.Control, "period_s")] = None
    horizon_steps: Annotated[int | None, like(config.Control, "horizon_steps")] = None
    gain: Annotated[float | None, like(config.Control, "gain")] = None
    transfer_days: Annotated[float | None, like(config.Control, "transfer_s", DAY_S)] = None
    waypoints: Annotated[int | None, like(config.Control, "waypoints")] = None
    altitude_band_km: Annotated[float | None, like(config.Control, "altitude_band_m", 1e3)] = None
    min_separation_km: Annotated[float | None, like(config.Control, "min_separation_m", 1e3)] = None
    deadband_deg: Annotated[float | None, like(config.Control, "deadband_rad", DEGREE)] = None
    plane_deadband_deg: Annotated[float | None, like(config.Control, "plane_deadband_rad", DEGREE)] = None
    radial_clearance_km: Annotated[float | None, like(config.Control, "radial_clearance_m", 1e3)] = None
    dodge_above: Annotated[float | None, like(config.Control, "dodge_above")] = None
    dodge_to: Annotated[float | None, like(config.Control, "dodge_to")] = None
    approve_burns: bool | None = None


class Navigation(NamedTuple):
    coast_s: Annotated[float | None, like(config.Navigation, "coast_s")] = None
    reacquire_s: Annotated[float | None, like(config.Navigation, "reacquire_s")] = None
    position_noise_m: Annotated[float | None, like(config.Navigation, "position_noise_m")] = None
    velocity_noise_m_s: Annotated[float | None, like(config.Navigation, "velocity_noise_m_s")] = None


class Links(NamedTuple):
    grace_s: Annotated[float | None, like(config.Links, "grace_s")] = None
    retry_s: Annotated[float | None, like(config.Links, "retry_s")] = None
    keep_clear_days: Annotated[float | None, like(config.Links, "keep_clear_s", DAY_S)] = None
    max_intensity: Annotated[float | None, like(config.Links, "max_intensity")] = None
    cross_plane: bool | None = None
    cross_range_km: Annotated[float | None, like(config.Links, "cross_range_m", 1e3)] = None


class World(NamedTuple):
    gravity: Literal["point-mass", "j2", "j3", "j4", "j5", "j6", "egm2008"] = "point-mass"
    drag: bool | None = None
    drag_spread: Annotated[float | None, SHARE] = None
    position_noise_m: Annotated[float | None, like(config.Navigation, "position_noise_m")] = None
    velocity_noise_m_s: Annotated[float | None, like(config.Navigation, "velocity_noise_m_s")] = None
    thrust_error: Annotated[float | None, between(0, 0.5)] = None
    pointing_error_deg: Annotated[float | None, between(0, 30)] = None
    hop_s: Annotated[float | None, between(0.001, 600)] = None
    fix_age_s: Annotated[float | None, between(0, 10)] = None
    fix_frame: FixFrame | None = None
    fix_time: TimeScale | None = None
    noise_correlation_s: Annotated[float | None, SECONDS] = None
    correlated_share: Annotated[float | None, SHARE] = None
    gravity_degree: Annotated[int | None, between(2, 120)] = None
    atmosphere: Atmosphere | None = None
    space_weather_file: Annotated[str | None, Doc("", most=4096)] = None
    sun_and_moon: bool | None = None


class Demand(NamedTuple):
    file: Annotated[str | None, Doc("", most=4096)] = None
    latitudes_deg: Annotated[tuple[float, float] | None, between(-90, 90)] = None
    map: Annotated[str | None, Doc("", most=4096)] = None
    sites: bool = False
    credit: Annotated[str, Doc("", most=500)] = ""


class Peak(NamedTuple):
    centre_deg: Annotated[float, between(0, 360)]
    width_deg: Annotated[float, between(0.1, 1e4)]
    weight: Annotated[float, between(0, 1e12)] = 1.0


class Site(NamedTuple):
    name: Annotated[str, NAME]
    latitude_deg: Annotated[float, between(-90, 90)]
    longitude_deg: Annotated[float, between(-180, 360)]


class Stage(NamedTuple):
    name: Annotated[str | None, NAME] = None
    duration_days: Annotated[float, between(0, MAX_DAYS)] = 0.0
    timeout_days: Annotated[float | None, between(1e-6, MAX_DAYS)] = None
