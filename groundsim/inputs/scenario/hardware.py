"""What a satellite carries: its payload's footprint, its thruster and its tank."""

import math

from groundsim.inputs.scenario import keys
from groundsim.inputs.scenario.document import Table
from groundsim.physics.model import Spacecraft
from interfaces import schema
from interfaces.config import LONGEST_BURN_S, Control, Propulsion
from interfaces.earth import MU_M3_S2, RADIUS_M

STANDARD_GRAVITY_M_S2 = 9.80665
RESERVE_SHARE = 0.05
MASS_PER_AREA_KG_M2 = 100.0
DEFAULT_ACCEL_M_S2 = {"waypoint": 1.0, "drift": 2e-4}
FOOTPRINT_KEYS = ("fov_deg", "min_elevation_deg")
THRUST_KEYS = ("max_accel_m_s2", "thrust_n")
LIMIT_KEYS = (
    "throttle", "thrust_in_eclipse", "max_duty", "min_burn_s", "max_burn_s", "slew_deg_s",
    "payload_while_burning",
)  # fmt: skip
_ROOM = 0.97  # the least burn may fill this share of what the other limits allow; the rest is margin


def half_width(table: Table, radius_m: float) -> float | None:
    """The Earth-central half-angle of the footprint that this table gives, if it gives one."""
    table.one_of(*FOOTPRINT_KEYS)
    payload = table.pick(keys.Payload)
    if payload.min_elevation_deg is not None:
        elevation = math.radians(payload.min_elevation_deg)
        return math.acos(RADIUS_M / radius_m * math.cos(elevation)) - elevation
    if payload.fov_deg is None:
        return None
    fov, limb = math.radians(payload.fov_deg), math.asin(RADIUS_M / radius_m)
    if fov > limb:
        table.fail(
            "fov_deg",
            f"{payload.fov_deg:g} is past the Earth's limb, which is {math.degrees(limb):.2f} deg from nadir "
            f"at {(radius_m - RADIUS_M) / 1e3:.0f} km; the field of view is a half-angle",
        )
    return math.asin(min(1.0, radius_m / RADIUS_M * math.sin(fov))) - fov


def limits_of(table: Table) -> list[str]:
    """The keys with which this table limits the thruster."""
    craft = table.pick(keys.Craft)
    return [key for key in LIMIT_KEYS if getattr(craft, key) != keys.Craft._field_defaults[key]]


def read_spacecraft(
    table: Table,
    control: Control,
    fleet: Table | None = None,
    radius_m: float = RADIUS_M + 1e3 * keys.LEO_KM[1],
) -> Spacecraft:
    """The spacecraft of `table`, which takes what it does not say from `fleet`, for an orbit this large."""
    table.one_of(*THRUST_KEYS)
    own = table
    if fleet is not None:
        replaced = THRUST_KEYS if any(key in table.data for key in THRUST_KEYS) else ()
        inherited = {key: value for key, value in fleet.data.items() if key not in replaced}
        table = Table(table.document, table.path, inherited | table.data)
    craft = table.pick(keys.Craft)
    propellant_kg = craft.propellant_kg or 0.0
    if propellant_kg > craft.mass_kg - keys.like(Propulsion, "dry_mass_kg").low:
        table.fail(
            "propellant_kg", f"{propellant_kg:g} is not below mass_kg, the full mass of {craft.mass_kg:g}"
        )
    if craft.reserve_kg is not None and craft.reserve_kg > propellant_kg:
        table.fail("reserve_kg", f"{craft.reserve_kg:g} is more than propellant_kg ({propellant_kg:g})")
    accel = craft.thrust_n / craft.mass_kg if craft.thrust_n else craft.max_accel_m_s2
    propulsion = Propulsion(
        max_accel_m_s2=accel or DEFAULT_ACCEL_M_S2[control.mode],
        min_impulse_m_s=craft.min_impulse_n_s / craft.mass_kg,
        dry_mass_kg=craft.mass_kg - propellant_kg,
        exhaust_m_s=craft.isp_s * STANDARD_GRAVITY_M_S2,
        reserve_kg=RESERVE_SHARE * propellant_kg if craft.reserve_kg is None else craft.reserve_kg,
        throttle=craft.throttle,
        thrust_in_eclipse=craft.thrust_in_eclipse,
        max_duty=craft.max_duty,
        min_burn_s=craft.min_burn_s,
        max_burn_s=craft.max_burn_s or LONGEST_BURN_S,
        slew_rad_s=math.radians(craft.slew_deg_s or 0.0),
        payload_while_burning=craft.payload_while_burning,
    )
    if propulsion.timed and control.mode != "drift":
        table.fail(
            limits_of(table)[0],
            'needs control.mode = "drift": waypoint mode thrusts at any time, size and direction',
        )
    if propulsion.timed:
        _check_room(own, propulsion, radius_m)
    most_n_s = propulsion.max_accel_m_s2 * craft.mass_kg * control.period_s
    if craft.min_impulse_n_s > most_n_s and not propulsion.timed:
        table.fail(
            "min_impulse_n_s", f"is more than the {most_n_s:g} N s of full thrust for a control period"
        )
    try:
        schema.read(Propulsion, propulsion)
    except schema.SchemaError as error:
        table.fail("thrust_n" if craft.thrust_n else None, f"with mass_kg = {craft.mass_kg:g}, {error}")
    area_m2 = craft.mass_kg / MASS_PER_AREA_KG_M2 if craft.area_m2 is None else craft.area_m2
    return Spacecraft(propulsion, craft.propellant_kg, craft.drag_coefficient * area_m2)


def _check_room(table: Table, thruster: Propulsion, radius_m: float) -> None:
    """The least burn must fit within every other limit. The error names a key that `table` itself gives."""
    least_s, least = max(
        (thruster.min_burn_s, "min_burn_s"),
        (thruster.min_impulse_m_s / thruster.max_accel_m_s2, "min_impulse_n_s"),
    )
    orbit_s = math.tau * math.sqrt(radius_m**3 / MU_M3_S2)
    lit = 1.0 if thruster.thrust_in_eclipse else 1 - math.asin(RADIUS_M / radius_m) / math.pi
    for key, most_s, what in (
        ("max_burn_s", thruster.max_burn_s, "max_burn_s allows"),
        ("max_duty", _ROOM * thruster.max_duty * orbit_s, f"max_duty leaves of an orbit of {orbit_s:.0f} s"),
        ("thrust_in_eclipse", _ROOM * lit * orbit_s, "the Earth's shadow leaves of an orbit"),
    ):
        if least_s > most_s:
            table.fail(
                next((name for name in (key, least) if name in table.data), None),
                f"{least} asks for burns of {least_s:g} s, more than the {most_s:.4g} s that {what}",
            )
