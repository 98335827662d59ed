"""Planes whose nodes are kept only to a few degrees, as Globalstar's are."""

import math
import statistics
from collections import Counter
from dataclasses import replace

import numpy as np

from groundsim.inputs.elements.catalogue import Catalogue
from groundsim.inputs.elements.ring import (
    ALTITUDE_TOLERANCE_M,
    INCLINATION_TOLERANCE_RAD,
    LEAST_MEMBERS,
    Floats,
    Indices,
    Ring,
    turn,
)
from groundsim.inputs.elements.station import DRIFT_RAD_S, along_rate

CLEAR_RAD = math.radians(8)  # of RAAN on either side, with no other satellite of the shell
WIDEST_SPREAD_RAD = math.radians(12)
WIDEST_GAP_RAD = math.radians(200)  # four slots with one empty
EVEN_SHARE = 0.6
ECCENTRICITY_SPREAD = 0.002  # debris that is in step by chance has any eccentricity


def loosely_kept(catalogue: Catalogue, planes: list[Ring], groups: list[Ring]) -> list[Ring]:
    """Made of satellites from `groups`, and at most one whole plane each."""
    rings = planes + groups
    home = {one: index for index, ring in enumerate(rings) for one in ring.members}
    table = [
        (orbit.semi_major_axis_m, orbit.inclination_rad, orbit.raan_rad, orbit.eccentricity, one)
        for one in home
        for orbit in [catalogue.orbits[one]]
    ]
    columns = np.ascontiguousarray(np.array(sorted(table)).reshape(-1, 5).T)
    found: list[Ring] = []
    taken: set[int] = set()
    for seed, one in enumerate(columns[4].astype(int).tolist()):
        if home[one] < len(planes) or one in taken or len(near := _neighbours(columns, seed)) < LEAST_MEMBERS:
            continue
        ids = _in_step(catalogue, columns[4, near].astype(int).tolist())
        if one in ids and not taken & set(ids) and (ring := _as_plane(catalogue, ids, rings, home)):
            tight = {home[member] for member in ids if home[member] < len(planes)}
            if len(tight) < 2 and all(set(rings[index].members) < set(ids) for index in tight):
                found.append(ring)
                taken.update(ids)
    return found


def _neighbours(columns: Floats, seed: int) -> Indices:
    """Those of its shell whose nodes could be in one loose plane with its own, or crowd that plane."""
    axis_m, inclination, node, eccentricity, _ = columns[:, seed]
    low, high = np.searchsorted(columns[0], (axis_m - ALTITUDE_TOLERANCE_M, axis_m + ALTITUDE_TOLERANCE_M))
    _, inclinations, nodes, eccentricities, _ = columns[:, low:high]
    near: Indices = low + np.flatnonzero(
        (np.abs(inclinations - inclination) <= INCLINATION_TOLERANCE_RAD)
        & (np.abs(eccentricities - eccentricity) <= ECCENTRICITY_SPREAD)
        & (np.abs(turn(nodes, node)) <= WIDEST_SPREAD_RAD + CLEAR_RAD)
    )
    near = near[np.argsort(turn(columns[2, near], node))]
    runs = np.split(near, np.flatnonzero(np.diff(turn(columns[2, near], node)) > CLEAR_RAD) + 1)
    return next(run for run in runs if seed in run)


def _in_step(catalogue: Catalogue, ids: list[int]) -> list[int]:
    """Retired satellites pass through at nearly the same altitude."""
    tilt = catalogue.orbits[ids[0]].inclination_rad
    rates = np.array([along_rate(catalogue.sets[one], tilt) for one in ids])
    ordered = np.sort(rates)
    company = np.searchsorted(ordered, ordered + DRIFT_RAD_S) - np.arange(len(ids))
    most = np.flatnonzero(company == company.max())
    first = most[np.argmin(ordered[most + company.max() - 1] - ordered[most])]
    middle = ordered[first + company.max() // 2]
    return [one for one, rate in zip(ids, rates, strict=True) if abs(rate - middle) <= DRIFT_RAD_S]


def _as_plane(catalogue: Catalogue, ids: list[int], rings: list[Ring], home: dict[int, int]) -> Ring | None:
    nodes = np.array([catalogue.orbits[one].raan_rad for one in ids])
    if len(ids) < LEAST_MEMBERS or (spread := float(np.ptp(turn(nodes, nodes[0])))) > WIDEST_SPREAD_RAD:
        return None
    # Several groups that each reach all round are small planes of their own, side by side.
    sizes = Counter(home[one] for one in ids)
    if sum(size > 1 and rings[index].gaps_rad.max() <= WIDEST_GAP_RAD for index, size in sizes.items()) > 1:
        return None
    ring = Ring.of({one: catalogue.orbits[one] for one in ids})
    gaps, even = ring.gaps_rad.tolist(), EVEN_SHARE * math.tau / len(ids)
    if max(gaps) > WIDEST_GAP_RAD or statistics.median_low(gaps) < even:
        return None
    if min(gaps) < even and not ring.pattern.regular:
        return None
    return replace(ring, remarks=(f"loosely kept: its nodes spread over {math.degrees(spread):.1f} deg",))
