"""The control mode of a scenario that names none, and what the user should know about it."""

from groundsim.inputs.scenario import keys
from groundsim.inputs.scenario.document import Table
from groundsim.inputs.scenario.hardware import DEFAULT_ACCEL_M_S2, THRUST_KEYS, limits_of
from interfaces.config import ControlMode

LEAST_WAYPOINT_ACCEL_M_S2 = 0.01
_REAL = 'For a real mission, set control.mode = "drift"'


def choose_mode(root: Table) -> tuple[ControlMode, tuple[str, ...]]:
    """The mode, with any notes on it."""
    control, accel = root.table("control").pick(keys.Control), _weakest_m_s2(root)
    weak = accel is not None and accel < LEAST_WAYPOINT_ACCEL_M_S2
    if control.mode == "drift":
        return "drift", ()
    if control.mode or control.waypoints:
        advice = (
            f'{accel or 0:.2g} m/s^2 is weak for waypoint mode; control.mode = "drift" suits such a thruster'
        )
        return "waypoint", (advice,) * weak
    tables = root.table("spacecraft"), *root.tables("satellite", keys.MAX_FLEET)
    if limit := next((key for table in tables for key in limits_of(table)), None):
        return "drift", (f"no control.mode is given, and {limit} needs drift mode, so that is flown",)
    if weak:
        return "drift", (
            f"no control.mode is given, and {accel:.2g} m/s^2 needs drift mode, so that is flown",
        )
    if accel is None:
        note = (
            "no control.mode and no thruster are given, so the paper's controller flies a fictional "
            f"thruster of {DEFAULT_ACCEL_M_S2['waypoint']:g} m/s^2 and spends km/s. {_REAL}, "
            "and thrust_n and mass_kg under [spacecraft]"
        )
    else:
        note = f"no control.mode is given, so the paper's controller spends about 1 km/s on 3 deg. {_REAL}"
    return "waypoint", (note,)


def _weakest_m_s2(root: Table) -> float | None:
    """Of the thrusters that the scenario states."""
    fleet, accels = root.table("spacecraft"), []
    for table in (fleet, *root.tables("satellite", keys.MAX_FLEET)):
        source = table if any(key in table.data for key in THRUST_KEYS) else fleet
        craft, mass_kg = (
            source.pick(keys.Craft),
            (table if "mass_kg" in table.data else fleet).pick(keys.Craft).mass_kg,
        )
        if accel := craft.thrust_n / mass_kg if craft.thrust_n else craft.max_accel_m_s2:
            accels.append(accel)
    return min(accels, default=None)
