"""Flies a satellite's planned burns through the real Earth's forces, and writes an OEM for screening."""

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from pathlib import Path

import numpy as np

from groundsim.inputs.tracks.times import utc_s
from groundsim.outputs.export import oem
from groundsim.physics import flight
from groundsim.physics.jit import Array
from groundsim.physics.model import World
from groundsim.run.draft import drafting
from interfaces import __version__
from interfaces.config import FlightConfig
from interfaces.earth import DAY_S, MU_M3_S2
from interfaces.errors import InputError
from interfaces.uplink import Itinerary, PlannedBurn

REAL_EARTH = World(zonal_degree=6, drag=True, gravity_degree=50, atmosphere="nrlmsise00", sun_and_moon=True)
MAX_DAYS, MAX_STATES = 30.0, 200_000
_TRIAL_AREA_M2_KG = 1e-3
_SMOOTH_M = 10.0  # a step's displacement by thrust; a polynomial across its edge errs by some 5% of that
_SHORTEST_SEGMENT_S = 0.01


def write_itinerary(
    itinerary: Itinerary,
    config: FlightConfig,
    path: Path,
    days: float = 7.0,
    step_s: float = 60.0,
    name: str = "",
    designator: str = "",
    overwrite: bool = False,
    world: World = REAL_EARTH,
) -> int:
    """Returns the number of states. Give a scenario's `world` for a satellite that flies in that one."""
    if config.epoch is None:
        raise InputError(f"satellite {itinerary.satellite} has no epoch in its configuration, so no dates")
    if not (0 < days <= MAX_DAYS and 1 <= step_s <= 300 and 1 <= days * DAY_S <= MAX_STATES * step_s):
        limits = f"up to {MAX_DAYS:g} days and {MAX_STATES:,} states, at steps of 1 to 300 s"
        raise InputError(f"{days:g} days at steps of {step_s:g} s: an ephemeris may have {limits}")
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"{path}: {'is a folder' if path.is_dir() else 'its folder does not exist'}")
    if path.exists() and not overwrite:
        raise InputError(f"{path}: already exists; choose another name or add --overwrite")
    voyage = _Voyage(itinerary, replace(world, epoch_utc_s=config.epoch.utc_s))
    segments = [voyage.through(times_s) for times_s in _grids(itinerary, days * DAY_S, step_s)]
    segments = [rows for rows in segments if len(rows) > 1]
    if not segments:
        raise InputError(f"satellite {itinerary.satellite} re-enters at once, by the state that it sent")

    epoch = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=config.epoch.utc_s)
    leaps_s = round(utc_s(config.epoch.gps_s + itinerary.time_s) - config.epoch.utc_s - itinerary.time_s)
    zero = epoch + timedelta(seconds=leaps_s)
    with drafting(path) as draft, draft.open("w", encoding="ascii") as file:
        file.write(oem.head(_comments(itinerary, world, zero, segments[-1][-1, 0], voyage.fallen)))
        for rows in segments:
            stamps = [oem.stamp(zero, time_s) for time_s in rows[:, 0].tolist()]
            title = name.strip() or str(itinerary.satellite)
            file.write(oem.segment_head(title, designator, stamps[0], stamps[-1], len(rows)))
            for stamp, state in zip(stamps, oem.in_eme2000_km(rows[:, 1:], epoch), strict=True):
                file.write(oem.LINE.format(stamp, *state))
    return sum(map(len, segments))


class _Voyage:
    """The satellite from its fix on, with the area that gives its estimate of drag over the first orbit."""

    def __init__(self, itinerary: Itinerary, world: World) -> None:
        self._flight, self._burns, self._time_s = flight.Flight(world), itinerary.burns, itinerary.time_s
        self._state = np.array([[*itinerary.position_m, *itinerary.velocity_m_s]], float)
        self._craft = np.zeros((1, len(flight.COLUMNS)))
        self._craft[0, [flight.CAPACITY, flight.DRY_MASS, flight.EXHAUST]] = math.inf, 1.0, 1.0
        radius_m, speed_m_s = math.hypot(*itinerary.position_m), math.hypot(*itinerary.velocity_m_s)
        if not (radius_m > flight.FALLEN_RADIUS_M and 0.5 < radius_m * speed_m_s**2 / MU_M3_S2 < 1.9):
            raise InputError(f"satellite {itinerary.satellite} sent a state that is no orbit of the Earth")
        if world.drag and itinerary.drag_m_s2 > 0:
            area = flight.AIR_AREA if world.thermosphere else flight.DRAG_AREA
            orbit_s = math.tau * MU_M3_S2 / (2 * MU_M3_S2 / radius_m - speed_m_s**2) ** 1.5
            trial = self._craft.copy()
            trial[0, area] = _TRIAL_AREA_M2_KG
            self._flight.fly(
                self._state.copy(), np.zeros((1, 3)), trial, self._time_s, self._time_s + orbit_s
            )
            if (felt_m_s2 := trial[0, flight.DRAG_LOSS] / orbit_s) > 0:
                self._craft[0, area] = _TRIAL_AREA_M2_KG * itinerary.drag_m_s2 / felt_m_s2

    @property
    def fallen(self) -> bool:
        return bool(flight.any_fallen(self._state))

    def through(self, times_s: Array) -> Array:
        """Rows of time and state, until it re-enters."""
        rows = []
        for time_s in times_s.tolist():
            near = [burn for burn in self._burns if burn.start_s < time_s and burn.end_s > self._time_s]
            edges = {edge for burn in near for edge in burn[:2] if self._time_s < edge < time_s}
            for start_s, end_s in pairwise(sorted({self._time_s, *edges, time_s})):
                lit = [burn.thrust_m_s2 for burn in near if burn.start_s <= start_s < burn.end_s]
                self._flight.fly(
                    self._state, sum(map(np.array, lit), np.zeros((1, 3))), self._craft, start_s, end_s
                )
            self._time_s = time_s
            if self.fallen:
                break
            rows.append([time_s, *self._state[0]])
        return np.array(rows)


def _grids(itinerary: Itinerary, span_s: float, step_s: float) -> Iterator[Array]:
    """The times of each segment. Readers never interpolate across segments, so hard burns get their own."""
    edges, end_s = [itinerary.time_s], itinerary.time_s + span_s
    for edge in sorted(edge for burn in itinerary.burns if _hard(burn, step_s) for edge in burn[:2]):
        if edges[-1] + _SHORTEST_SEGMENT_S < edge < end_s - _SHORTEST_SEGMENT_S:
            edges.append(edge)
    for start_s, stop_s in pairwise([*edges, end_s]):
        steps = max(math.ceil((stop_s - start_s) / step_s - 1e-6), oem.DEGREE)
        yield np.maximum(np.linspace(start_s, stop_s, steps + 1).round(6), itinerary.time_s)


def _hard(burn: PlannedBurn, step_s: float) -> bool:
    return math.hypot(*burn.thrust_m_s2) * min(burn.end_s - burn.start_s, step_s) * step_s > _SMOOTH_M


def _comments(
    itinerary: Itinerary, world: World, zero: datetime, end_s: float, fallen: bool
) -> Iterator[str]:
    yield f"Predicted by Ringkeeper {__version__} from the plan of satellite {itinerary.satellite}."
    zonals = f"zonals to degree {world.zonal_degree}" if world.zonal_degree else "a point mass"
    gravity = f"EGM2008 to degree {world.gravity_degree}" if world.gravity_degree else zonals
    yield f"Gravity: {gravity}{', Sun and Moon' if world.sun_and_moon else ''}. No radiation pressure."
    if world.drag:
        drag_m_s2 = max(itinerary.drag_m_s2, 0)
        yield f"Drag: {world.atmosphere}, scaled to the satellite's estimate, {drag_m_s2:.3e} m/s**2."
    burns = [burn for burn in itinerary.burns if burn.end_s > itinerary.time_s]
    if not burns:
        yield "No burn is planned."
    elif itinerary.awaits_approval:
        yield "The burns await the operator's approval. The states include them."
    for burn in burns:
        if burn.start_s < end_s:
            length_s = burn.end_s - burn.start_s
            change = " ".join(f"{part * length_s:.6f}" for part in burn.thrust_m_s2)
            yield f"Burn at {oem.stamp(zero, burn.start_s)} for {length_s:.3f} s, delta-v RTN {change} m/s"
    if later := sum(burn.start_s >= end_s for burn in burns):
        yield f"Burns planned after the last state: {later}."
    if fallen:
        yield "It re-enters after the last state."
