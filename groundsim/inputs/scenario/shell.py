"""What the earth objective needs of a scenario: one shell, whose planes keep their pattern."""

import math
import statistics
from dataclasses import replace

from groundsim.inputs.scenario.document import Table
from groundsim.inputs.scenario.layout import Layout
from groundsim.physics.model import MeanOrbit
from groundsim.physics.secular import secular_rates
from interfaces.config import Control, Planner
from interfaces.earth import DAY_S, RADIUS_M
from interfaces.fleet import MAX_PLANES, MAX_SLOTS

LEVEL_M = 500.0  # the most that a plane's slots are raised or lowered to keep step with the others
SHEAR_RAD_S = math.radians(0.01) / DAY_S  # between the nodes of two planes
INCLINATION_RAD = math.radians(0.5)
_RING = 'use objective = "ring"'


def one_shell(root: Table, layout: Layout, planner: Planner, control: Control, zonal_degree: int) -> Layout:
    """For the earth objective, the layout with the slots of all planes turning at one rate."""
    table = root.table("planner")
    if planner.objective != "earth":
        for key in ("fuel_price_ppm", "min_gain_ppm"):
            if key in table.data:
                table.fail(key, 'needs objective = "earth"')
        return layout
    if control.mode != "drift":
        table.fail("objective", '"earth" needs control.mode = "drift": height keeps its crossings safe')
    if planner.method != "consensus":
        table.fail("method", f'"{planner.method}" plans one ring; leave it out, or {_RING}')
    count = sum(len(starts) for _, starts in layout.planes)
    if len(layout.planes) > MAX_PLANES or count > MAX_SLOTS:
        table.fail(
            "objective",
            f'"earth" takes up to {MAX_PLANES} planes and {MAX_SLOTS:,} satellites, '
            f"not {len(layout.planes)} and {count:,}",
        )
    orbits = [orbit for orbit, _ in layout.planes]
    nodes, rates = zip(*(_rates(orbit, zonal_degree) for orbit in orbits), strict=True)
    rate = statistics.median_low(rates)
    levelled = [_levelled(orbit, rate, zonal_degree) for orbit in orbits]
    shifts = [
        new.semi_major_axis_m - old.semi_major_axis_m for new, old in zip(levelled, orbits, strict=True)
    ]
    inclinations = [orbit.inclination_rad for orbit in orbits]
    if (
        max(map(abs, shifts)) > LEVEL_M
        or max(nodes) - min(nodes) > SHEAR_RAD_S
        or max(inclinations) - min(inclinations) > INCLINATION_RAD
    ):
        heights = [(orbit.semi_major_axis_m - RADIUS_M) / 1e3 for orbit in orbits]
        table.fail(
            "objective",
            f'"earth" needs one shell, whose planes keep their pattern; these lie at {min(heights):,.1f} to '
            f"{max(heights):,.1f} km and {math.degrees(min(inclinations)):.2f} to "
            f"{math.degrees(max(inclinations)):.2f} deg. Choose planes with elements.plane_of, or {_RING}",
        )
    planes = [(orbit, starts) for orbit, (_, starts) in zip(levelled, layout.planes, strict=True)]
    return replace(layout, planes=planes)


def _rates(orbit: MeanOrbit, zonal_degree: int) -> tuple[float, float]:
    return secular_rates(orbit.semi_major_axis_m, orbit.inclination_rad, zonal_degree)


def _levelled(orbit: MeanOrbit, rate: float, zonal_degree: int) -> MeanOrbit:
    for _ in range(4):
        ratio = _rates(orbit, zonal_degree)[1] / rate
        orbit = replace(orbit, semi_major_axis_m=orbit.semi_major_axis_m * ratio ** (2 / 3))
    return orbit
