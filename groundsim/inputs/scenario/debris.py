"""The keys of the events that bring debris: a conjunction, and a break-up."""

from typing import Annotated, NamedTuple

from groundsim.inputs.scenario import keys
from groundsim.inputs.scenario.document import Table
from groundsim.inputs.scenario.model import Debris
from interfaces.earth import DAY_S


class Tracked(NamedTuple):
    radius_m: Annotated[float, keys.between(0.01, 1e4)] = 20.0
    sigma_m: Annotated[tuple[float, float, float], keys.between(0.1, 1e6)] = (30.0, 400.0, 30.0)


class Approach(NamedTuple):
    warning_s: Annotated[float, keys.between(1, 14 * DAY_S)] = DAY_S / 2
    probability: Annotated[float, keys.between(1e-12, 1)] = 1e-3
    angle_deg: Annotated[float | None, keys.between(-180, 180)] = None


class Burst(NamedTuple):
    fragments: Annotated[int, keys.between(1, 1000)] = 40
    speed_m_s: Annotated[float, keys.between(0.01, 500)] = 20.0
    duration_s: Annotated[float, keys.between(2 * 3600, 60 * DAY_S)] = DAY_S


def read_conjunction(table: Table) -> Debris:
    warning_s, probability, angle_deg = table.pick(Approach)
    if angle_deg is not None and abs(angle_deg) < 1:
        table.fail(
            "angle_deg", "must be 1 or more either way; an object on the same path makes no brief pass"
        )
    angle_rad = None if angle_deg is None else angle_deg * keys.DEGREE
    return Debris(*table.pick(Tracked), warning_s, probability, angle_rad)


def read_break_up(table: Table) -> Debris:
    burst = table.pick(Burst)
    return Debris(
        *table.pick(Tracked), burst.duration_s, fragments=burst.fragments, speed_m_s=burst.speed_m_s
    )
