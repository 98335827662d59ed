"""The call-up of a spare that is parked at another altitude: a real one, or one that the scenario makes."""

import math
from dataclasses import replace
from typing import Annotated, NamedTuple

from groundsim.inputs.scenario import keys
from groundsim.inputs.scenario.document import Table
from groundsim.inputs.scenario.layout import MAX_ECCENTRICITY
from groundsim.inputs.scenario.model import Event, Plane
from groundsim.physics.model import MeanOrbit
from groundsim.physics.secular import offset_north
from interfaces.config import CallUp, Control, Propulsion
from interfaces.earth import DAY_S, MU_M3_S2, RADIUS_M

_LEAST_OFFSET_M, _MOST_OFFSET_M = 2e3, 300e3
_DEFAULT = CallUp(1, 0.0, 0.0)


class Order(NamedTuple):
    replaces: Annotated[int, keys.ID]
    slot_deg: Annotated[float | None, keys.ANGLE] = None
    hole_price_m_s_day: Annotated[float, keys.between(0, 1e6)] = _DEFAULT.hole_price_m_s2 * DAY_S
    node_tolerance_deg: Annotated[float, keys.between(0, 10)] = math.degrees(_DEFAULT.node_tolerance_rad)
    longest_wait_days: Annotated[float, keys.between(0, keys.MAX_DAYS)] = _DEFAULT.longest_wait_s / DAY_S


class Made(NamedTuple):
    """Against the plane, at time 0."""

    altitude_km: Annotated[float | None, keys.between(*keys.LEO_KM)] = None
    phase_deg: Annotated[float, keys.ANGLE] = 0.0
    node_offset_deg: Annotated[float, keys.between(-10, 10)] = 0.0
    inclination_offset_deg: Annotated[float, keys.between(-2, 2)] = 0.0


def read_order(table: Table, home_rad: float | None, intensity: float) -> CallUp:
    """`home_rad` is that of the satellite that it replaces, if that has one."""
    order = table.pick(Order)
    slot_rad = home_rad if order.slot_deg is None else math.radians(order.slot_deg) % math.tau
    if slot_rad is None:
        table.fail("replaces", f"satellite {order.replaces} had no home slot; give slot_deg")
    return CallUp(
        order.replaces,
        slot_rad,
        intensity,
        order.hole_price_m_s_day / DAY_S,
        math.radians(order.node_tolerance_deg),
        order.longest_wait_days * DAY_S,
    )


def read_parking(table: Table, satellite: int, plane: Plane, control: Control) -> MeanOrbit:
    """Its orbit at time 0."""
    if control.mode != "drift":
        table.fail("kind", 'a call-up needs control.mode = "drift"')
    if satellite in plane.parked:
        for name in Made._fields:
            if name in table.data:
                table.fail(name, f"conflicts with the element file, which gives the orbit of {satellite}")
        key, orbit = "satellite", plane.parked[satellite]
    else:
        key, orbit = "altitude_km", _made(table, satellite, plane)
    offset_m = abs(orbit.semi_major_axis_m - plane.orbit.semi_major_axis_m)
    parked = f"the spare is parked {offset_m / 1e3:.1f} km from the ring's altitude"
    if offset_m < (least_m := max(control.min_separation_m, _LEAST_OFFSET_M)):
        table.fail(key, f"{parked}; to pass the members it needs {least_m / 1e3:g} km")
    if offset_m > _MOST_OFFSET_M:
        table.fail(key, f"{parked}; a climb may span {_MOST_OFFSET_M / 1e3:g} km")
    if orbit.eccentricity > MAX_ECCENTRICITY:
        table.fail(
            key, f"the spare has eccentricity {orbit.eccentricity:.3f}; the most is {MAX_ECCENTRICITY}"
        )
    return orbit


def _made(table: Table, satellite: int, plane: Plane) -> MeanOrbit:
    made, ring = table.pick(Made), plane.orbit
    if made.altitude_km is None:
        listed = f"; those of this plane are {', '.join(map(str, plane.parked))}" if plane.parked else ""
        table.fail("satellite", f"{satellite} is no parked spare{listed}. Give altitude_km to make one")
    inclination = ring.inclination_rad + math.radians(made.inclination_offset_deg)
    if not 0 <= inclination <= math.pi:
        table.fail("inclination_offset_deg", "takes the inclination outside 0 to 180 deg")
    node_rad = math.radians(made.node_offset_deg)
    orbit = replace(
        ring,
        semi_major_axis_m=RADIUS_M + made.altitude_km * 1e3,
        inclination_rad=inclination,
        raan_rad=(ring.raan_rad + node_rad) % math.tau,
        mean_anomaly_rad=(math.radians(made.phase_deg) - node_rad * math.cos(inclination)) % math.tau,
    )
    return offset_north(orbit, plane.spare_eccentricity)


def allowance_s(event: Event, plane: Plane, thruster: Propulsion) -> float:
    """Ample time for a call-up: the wait for its node, two laps of the ring, and a slow climb."""
    if event.call_up is None or event.parked is None:
        return 0.0
    radius = plane.orbit.semi_major_axis_m
    speed, share = math.sqrt(MU_M3_S2 / radius), abs(event.parked.semi_major_axis_m / radius - 1)
    lap_s = math.tau * radius / (1.5 * share * speed)
    climb_s = 5 * share * speed / (thruster.max_accel_m_s2 * thruster.sure_share)
    return min(event.call_up.longest_wait_s + 2 * lap_s + climb_s, keys.MAX_DAYS * DAY_S)
