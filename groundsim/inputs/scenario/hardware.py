"""What a satellite carries: its payload's footprint, its thruster and its tank."""

import math

from groundsim.inputs.scenario import keys
from groundsim.inputs.scenario.document import Table
from groundsim.physics.model import Spacecraft
from interfaces import schema
from interfaces.config import Control, Propulsion
from interfaces.earth import RADIUS_M

STANDARD_GRAVITY_M_S2 = 9.80665
RESERVE_SHARE = 0.05
MASS_PER_AREA_KG_M2 = 100.0
DEFAULT_ACCEL_M_S2 = {"waypoint": 1.0, "drift": 2e-4}
FOOTPRINT_KEYS = ("fov_deg", "min_elevation_deg")
THRUST_KEYS = ("max_accel_m_s2", "thrust_n")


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


def read_spacecraft(table: Table, control: Control, fleet: Table | None = None) -> Spacecraft:
    """The spacecraft of `table`, which takes what it does not say from `fleet`."""
    table.one_of(*THRUST_KEYS)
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
    )
    most_n_s = propulsion.max_accel_m_s2 * craft.mass_kg * control.period_s
    if craft.min_impulse_n_s > most_n_s:
        table.fail(
            "min_impulse_n_s", f"is more than the {most_n_s:g} N s of full thrust for a control period"
        )
    try:
        schema.read(Propulsion, propulsion)
    except schema.SchemaError as error:
        table.fail("thrust_n" if craft.thrust_n else None, f"with mass_kg = {craft.mass_kg:g}, {error}")
    area_m2 = craft.mass_kg / MASS_PER_AREA_KG_M2 if craft.area_m2 is None else craft.area_m2
    return Spacecraft(propulsion, craft.propellant_kg, craft.drag_coefficient * area_m2)
