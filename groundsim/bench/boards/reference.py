"""Works out a corrected reference orbit, in which every satellite has the phase that it had."""

from math import cos, radians, remainder, tau
from typing import NamedTuple

from groundsim.physics.secular import secular_rates
from interfaces.change import Reference
from interfaces.config import FlightConfig
from interfaces.earth import DAY_S, RADIUS_M
from interfaces.errors import InputError

_BOUNDS = (100.0, 50_000.0), (0.0, 180.0), (-360.0, 360.0), (-20.0, 20.0)


class Correction(NamedTuple):
    """What is None stays as it is."""

    altitude_km: float | None = None
    inclination_deg: float | None = None
    node_deg: float | None = None
    node_rate_deg_day: float | None = None

    def check(self) -> None:
        options = [f"--{name.replace('_', '-')}" for name in self._fields]
        if self == Correction():
            raise InputError(f"reference: give one or more of {', '.join(options)}")
        for option, value, (low, high) in zip(options, self, _BOUNDS, strict=True):
            if value is not None and not low <= value <= high:
                raise InputError(f"{option}: must be from {low:g} to {high:g}, got {value:g}")


def corrected(config: FlightConfig, correction: Correction, at_s: float) -> Reference:
    """Rates change by what theory says of the difference, so that they keep all else that was in them."""
    frame, plane, degree = config.frame, config.plane, 2 if config.frame.j2 else 0
    altitude_km, inclination_deg, node_deg, node_rate_deg_day = correction
    radius_m = frame.radius_m if altitude_km is None else RADIUS_M + 1e3 * altitude_km
    inclination_rad = plane.inclination_rad if inclination_deg is None else radians(inclination_deg)
    before = secular_rates(frame.radius_m, plane.inclination_rad, degree)
    after = secular_rates(radius_m, plane.inclination_rad, degree)
    node_rate, rate = after[0] - before[0], after[1] - before[1]
    tilting = secular_rates(radius_m, inclination_rad, degree)[0] - after[0]

    # A phase counts from the node, so what is added to the node comes off the phase.
    cosine = cos(plane.inclination_rad)
    if node_rate_deg_day is not None:
        extra = radians(node_rate_deg_day) / DAY_S - frame.node_rate_rad_s - node_rate
        node_rate, rate = node_rate + extra, rate - extra * cosine
    node_now = frame.node_rad + frame.node_rate_rad_s * at_s
    node = 0.0 if node_deg is None else remainder(radians(node_deg) - node_now, tau)
    return Reference(
        frame._replace(
            radius_m=radius_m,
            rate_rad_s=frame.rate_rad_s + rate,
            node_rad=frame.node_rad + node - node_rate * at_s,
            node_rate_rad_s=frame.node_rate_rad_s + node_rate,
            phase_rad=remainder(frame.phase_rad - rate * at_s - node * cosine, tau),
        ),
        plane._replace(
            inclination_rad=inclination_rad,
            node_rad=plane.node_rad + node - (node_rate + tilting) * at_s,
            node_rate_rad_s=plane.node_rate_rad_s + node_rate + tilting,
        ),
    )
