"""Warns of planes that pass too close before anything has moved."""

import math
from collections.abc import Sequence

import numpy as np

from groundsim.inputs.scenario.document import Table
from groundsim.inputs.scenario.model import Plane
from groundsim.physics.integrator import MAX_STEP_S, NO_FORCING, step
from groundsim.physics.jit import Array
from groundsim.physics.orbits import initial_state
from groundsim.physics.passes import PassMeter
from groundsim.physics.paths import ID, KNOT_COLUMNS, STATE, THRUST, TIME
from interfaces.config import Control
from interfaces.earth import J2, MU_M3_S2, RADIUS_M


def crossing_notes(
    root: Table, planes: Sequence[Plane], control: Control, zonal_degree: int
) -> tuple[str, ...]:
    separation_m, clearance_m = control.min_separation_m, control.radial_clearance_m
    if len(planes) < 2 or not separation_m or not clearance_m:
        return ()
    if "orbit" in root.data:
        return _of_pattern(planes, root.table("orbit").data.get("phasing", 0), separation_m, zonal_degree)
    return _as_they_stand(planes, separation_m, clearance_m, zonal_degree)


def pattern_misses_m(planes: Sequence[Plane], zonal_degree: int) -> Array:
    """How close the first plane of a Walker pattern comes to each of the others, for each phasing."""
    first, count = planes[0], len(planes)
    radius, tilt = first.orbit.semi_major_axis_m, first.orbit.inclination_rad
    nodes = np.array([plane.orbit.raan_rad - first.orbit.raan_rad for plane in planes[1:]])
    cos_i, sin_i = math.cos(tilt), math.sin(tilt)
    # The two reach the crossing this far after and before the top of their orbits.
    past = np.arctan(np.tan(nodes / 2) * cos_i)
    # There J2 has swung them off their mean orbits, and the frozen eccentricity has too.
    size = J2 / 4 * (RADIUS_M / radius) ** 2 * (zonal_degree >= 2)
    swung_nodes = nodes + 6 * size * cos_i * np.sin(2 * past)
    swung_tilts = tilt - 3 * size * cos_i * sin_i * np.cos(2 * past)
    meeting = -2 * np.arctan(np.tan(swung_nodes / 2) * np.cos(swung_tilts))
    meeting += size * (7 * cos_i**2 - 1) * np.sin(2 * past)
    north_south = 4 * first.spare_eccentricity * np.sin(past) * np.array([1, -1])[:, None, None]

    homes = np.array([satellite.home_rad for satellite in first.satellites])
    apart = np.append(np.unique((homes[:, None] - homes) % math.tau), math.tau)
    leads = math.tau * np.outer(np.arange(count), np.arange(1, count)) / (count * len(homes))
    wanted = (meeting + north_south - leads) % math.tau
    above = np.searchsorted(apart, wanted).clip(1, len(apart) - 1)
    off = np.minimum(apart[above] - wanted, wanted - apart[above - 1]).min(axis=0)
    half_crossing = np.sqrt(np.maximum(1 - (sin_i * np.sin(nodes / 2)) ** 2, 0))  # its cosine
    return np.asarray(2 * radius * half_crossing * np.sin(off / 2))


def _of_pattern(planes: Sequence[Plane], phasing: int, separation_m: float, degree: int) -> tuple[str, ...]:
    misses_m = pattern_misses_m(planes, degree)
    least_m = misses_m.min(axis=1)
    if least_m[phasing] >= separation_m:
        return ()
    best = int(least_m.round().argmax())
    cure = f"phasing = {best} keeps {least_m[best] / 1e3:,.0f} km"
    if least_m[best] < separation_m:
        cure = "no phasing is safe, so change the inclination, the count or the spacing of the planes"
    return (
        f"this pattern collides as designed: with phasing = {phasing}, satellites of planes 1 and "
        f"{misses_m[phasing].round().argmin() + 2} pass {least_m[phasing] / 1e3:.1f} km apart at one height, "
        f"within the separation of {separation_m / 1e3:g} km; {cure}",
    )


def _as_they_stand(
    planes: Sequence[Plane], separation_m: float, clearance_m: float, degree: int
) -> tuple[str, ...]:
    """Real orbits follow no pattern, so they coast for one orbit, which takes them through every crossing."""
    satellites = [satellite for plane in planes for satellite in plane.satellites]
    states = np.array([initial_state(satellite.orbit, degree) for satellite in satellites]).T.copy()
    orbit_s = math.tau * math.sqrt(max(plane.orbit.semi_major_axis_m for plane in planes) ** 3 / MU_M3_S2)
    meter, knots = PassMeter(separation_m, clearance_m, degree), np.zeros((len(satellites), KNOT_COLUMNS))
    knots[:, ID], idle = [satellite.id for satellite in satellites], np.zeros((3, len(satellites)))
    for number in range(math.ceil(orbit_s / MAX_STEP_S) + 1):
        knots[:, TIME], knots[:, STATE:THRUST] = number * MAX_STEP_S, states.T
        meter.add(knots)
        step(states, idle, idle[0], NO_FORCING, degree, MAX_STEP_S)
    passes = meter.finish(orbit_s)
    if not passes.unsafe:
        return ()
    worst = next(one for one in passes.closest if not one.safe)
    return (
        f"as they stand, these planes make {passes.unsafe:,} unsafe pass{'es' * (passes.unsafe > 1)} in the "
        f"first orbit: {' and '.join(map(str, worst.satellites))} come within {worst.distance_km:.1f} km, "
        f"{worst.height_km * 1e3:.0f} m apart in height; element sets are good only to about a kilometre",
    )
