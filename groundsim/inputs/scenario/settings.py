"""The tables that hold for the whole fleet: planner, control, navigation, links and world."""

from typing import Any, NamedTuple

from groundsim.inputs.scenario import keys
from groundsim.inputs.scenario.document import Table
from groundsim.physics.model import World
from groundsim.physics.secular import ZONALS
from interfaces.config import Control, ControlMode, Links, Navigation, Planner
from interfaces.earth import DAY_S

GRAVITY_DEGREE = 20
MAP_FUEL_PRICE_PPM = 5.0  # at the usual price, a map would save fuel and serve nobody more
DRIFT_PERIOD_S = 240.0
LONGEST_WAYPOINT_PERIOD_S = 120.0

_UNITS = {"deg": ("rad", keys.DEGREE), "days": ("s", DAY_S), "km": ("m", 1e3)}


def _in_si(record: NamedTuple) -> dict[str, Any]:
    """The keys that were given, under the names and in the units that the software uses."""
    given = {}
    for key, value in record._asdict().items():
        stem, _, unit = key.rpartition("_")
        if value is not None and unit in _UNITS:
            given[f"{stem}_{_UNITS[unit][0]}"] = value * _UNITS[unit][1]
        elif value is not None:
            given[key] = value
    return given


def read_planner(table: Table, has_map: bool) -> Planner:
    given = _in_si(table.read(keys.Planner))
    if has_map:
        given.setdefault("fuel_price_ppm", MAP_FUEL_PRICE_PPM)
    return Planner(**given)


def read_control(table: Table, mode: ControlMode) -> Control:
    given = _in_si(table.read(keys.Control))
    given["mode"] = mode
    if mode == "drift":
        given.setdefault("period_s", DRIFT_PERIOD_S)
    elif "waypoints" in given:
        # Otherwise the band would add legs to the number asked for.
        given.setdefault("altitude_band_m", keys.like(Control, "altitude_band_m").high)
    control = Control(**given)
    if control.mode == "waypoint" and control.period_s > LONGEST_WAYPOINT_PERIOD_S:
        table.fail(
            "period_s",
            f"must be at most {LONGEST_WAYPOINT_PERIOD_S:g} in waypoint mode, got {control.period_s:g}",
        )
    return control


def read_world(table: Table) -> World:
    """Without its epoch and space weather, which wait for the layout and the stages."""
    given = _in_si(table.read(keys.World))
    gravity = given.pop("gravity")
    for key, (holds, need) in {
        "gravity_degree": (gravity == "egm2008", 'gravity = "egm2008"'),
        "space_weather_file": (given.get("atmosphere") == "nrlmsise00", 'atmosphere = "nrlmsise00"'),
        "correlated_share": ("noise_correlation_s" in given, "noise_correlation_s"),
    }.items():
        if key in given and not holds:
            table.fail(key, f"needs {need}")
    given.pop("space_weather_file", None)
    given.setdefault("drag", "atmosphere" in given)
    if gravity == "egm2008":
        return World(min(given.setdefault("gravity_degree", GRAVITY_DEGREE), len(ZONALS) - 1), **given)
    return World(0 if gravity == "point-mass" else int(gravity[1]), **given)


def read_navigation(table: Table, world: World) -> Navigation:
    """The satellites are told the true noise, unless this table says otherwise."""
    told = Navigation(world.position_noise_m, world.velocity_noise_m_s)
    return told._replace(**_in_si(table.read(keys.Navigation)))


def read_links(table: Table) -> Links:
    return Links(**_in_si(table.read(keys.Links)))


def limit_claims(table: Table, links: Links, greatest_intensity: float) -> Links:
    """Set the intensity above which a claim is a lie, so that no honest satellite reaches it."""
    if "max_intensity" not in table.data:
        return links._replace(max_intensity=2 * greatest_intensity)
    if links.max_intensity < greatest_intensity:
        table.fail("max_intensity", f"is below {greatest_intensity:g}, the intensity of an honest satellite")
    return links
