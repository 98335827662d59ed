"""Measures coverage of the turning Earth, as a run was flown or with the fleet held in one formation."""

import math
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np
from sgp4.propagation import gstime

from groundsim.inputs.scenario.ground import GroundDemand
from groundsim.outputs.coverage import grid
from groundsim.outputs.flown import Run, first_strike_s
from groundsim.outputs.history import Indices, Rows
from groundsim.physics.formation import uncovered_by_latitude
from groundsim.physics.jit import Array
from groundsim.physics.orbits import slot_frame
from groundsim.run.loop.demand import weighted
from interfaces.earth import DAY_S, ROTATION_RAD_S

STEP_S = 10.0
MOST_FOOTPRINTS = 9_000_000  # satellites times steps; beyond this only windows of a run are measured
MOST_STEPS = 250_000
_LEAST_WINDOWS = 8
_DAY_STEPS = round(DAY_S / STEP_S)
_CHUNK_STEPS = 1080
_J2000, _J2000_JULIAN = datetime(2000, 1, 1, 12, tzinfo=UTC), 2451545.0

# At some times, for each plane: its arcs, the range of them at each time, and how far its node has turned.
Source = Callable[[Array], Iterator[tuple[Array, Indices, Indices, Array | float]]]


class Places(NamedTuple):
    longest_s: Array
    uncovered: Array  # share of the time


class Outages(NamedTuple):
    cells: Places  # by latitude and longitude
    sites: Places
    times_s: Array  # window, step; as are the next two
    covered: Array  # share of the Earth's area
    ended_s: Array  # the longest outage that ended at that step

    @property
    def longest_s(self) -> float:
        """Anywhere that is covered at some time."""
        return self.longest_within_s(-90, 90)

    def longest_within_s(self, south_deg: float, north_deg: float) -> float:
        rows = grid.rows_within(south_deg, north_deg)
        return float(self.cells.longest_s.max(where=(self.cells.uncovered < 1) & rows[:, None], initial=0.0))

    @property
    def never_covered(self) -> float:
        """Share of the Earth's area."""
        return float(grid.AREAS @ (self.cells.uncovered == 1).mean(axis=1))


def days_since_j2000(epoch: datetime) -> float:
    return (epoch - _J2000).total_seconds() / DAY_S


def sidereal_angle(epoch: datetime) -> float:
    """Greenwich mean sidereal time, which turns the frame of element sets into the Earth's. UT1 is UTC."""
    return float(gstime(_J2000_JULIAN + days_since_j2000(epoch)))


def as_flown(run: Run) -> Outages:
    steps, allowed = int(run.end_s / STEP_S) + 1, _allowed_steps(run)
    windows = 1 if steps <= allowed else max(allowed // _DAY_STEPS, _LEAST_WINDOWS)
    length = min(steps, allowed) // windows
    starts = np.linspace(0, steps - length, windows).round()
    if windows > 1 and (strike_s := first_strike_s(run.manifest.happenings)) is not None:
        starts = _including(starts, min(math.ceil(strike_s / STEP_S), steps - length), length)

    def source(times_s: Array) -> Iterator[tuple[Array, Indices, Indices, float]]:
        for plane in range(len(run.manifest.planes)):
            rows, first, last = run.history(plane).samples(times_s, as_flown=True)
            yield _arcs(rows), first, last, 0.0

    return _measure(run, source, (starts[:, None] + np.arange(length)) * STEP_S)


def _including(starts: Array, start: int, length: int) -> Array:
    """These windows with one more, which replaces any that it overlaps."""
    return np.sort(np.append(starts[np.abs(starts - start) >= length], start))


def held(run: Run, moment_s: float) -> Outages:
    """The run's first days, had each satellite kept the phase and footprint that it has at `moment_s`."""
    rings = []
    for number, plane in enumerate(run.manifest.planes):
        frame = slot_frame(plane.orbit, run.manifest.world.zonal_degree)
        arcs = _arcs(run.history(number).samples(np.array([moment_s])).at(0))
        arcs[:, grid.RATE] = frame.rate_rad_s
        rings.append((arcs, frame.node_rate_rad_s))

    def source(times_s: Array) -> Iterator[tuple[Array, Indices, Indices, Array]]:
        first = np.zeros(len(times_s), np.int64)
        for arcs, node_rate in rings:
            yield arcs, first, first + len(arcs), node_rate * (times_s - moment_s)

    # Two days hold a whole outage of a place that one plane passes once a day.
    steps = min(2 * _DAY_STEPS, _allowed_steps(run) // 12)
    steps -= steps % _DAY_STEPS if steps > _DAY_STEPS else 0
    return _measure(run, source, np.arange(steps, dtype=np.float64)[None] * STEP_S)


def demand_uncovered(run: Run, moment_s: float) -> float:
    """In the long run, for the formation of this moment. A demand of sites is taken as even."""
    planes = range(len(run.manifest.planes))
    rows = np.concatenate([run.history(plane).samples(np.array([moment_s])).at(0) for plane in planes])
    shapes = _arcs(rows)[:, grid.HALF_WIDTH :]
    shares = uncovered_by_latitude(shapes[shapes[:, 0] > 0])
    if run.people is None:
        return weighted(shares, GroundDemand((math.radians(run.band_deg[0]), math.radians(run.band_deg[1]))))
    return float(np.average(shares.reshape(grid.ROWS, -1).mean(axis=1), weights=run.people.sum(axis=1)))


def _allowed_steps(run: Run) -> int:
    return min(MOST_FOOTPRINTS // max(len(run.names), 1), MOST_STEPS)


def _arcs(rows: Rows) -> Array:
    """Each satellite goes on from its sample in its own orbit plane, at its own angular rate."""
    position, velocity = np.hsplit(rows["state"], 2)
    radius = np.linalg.norm(position, axis=1, keepdims=True)
    out = position / radius
    ahead = velocity - out * np.sum(velocity * out, axis=1, keepdims=True)
    speed = np.linalg.norm(ahead, axis=1, keepdims=True) + 1e-300
    reach = np.where(rows["intensity"] > 0, rows["half_width_rad"], 0.0)
    return np.ascontiguousarray(np.column_stack([rows["t_s"], speed / radius, reach, out, ahead / speed]))


def _site_directions(run: Run) -> Array:
    north = np.radians([site.latitude_deg for site in run.manifest.sites])
    east = np.radians([site.longitude_deg for site in run.manifest.sites])
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=1)


def _measure(run: Run, source: Source, windows_s: Array) -> Outages:
    sites, greenwich = _site_directions(run), sidereal_angle(run.manifest.epoch)
    shape = (grid.ROWS + math.ceil(len(sites) / grid.COLUMNS), grid.WORDS)
    longest, dark = np.zeros((2, shape[0] * grid.COLUMNS), np.int64)
    series = np.empty((*windows_s.shape, 2))
    for window, window_s in enumerate(windows_s):
        before, since = np.zeros(shape, np.int64), np.zeros_like(longest)
        for offset in range(0, len(window_s), _CHUNK_STEPS):
            times_s = window_s[offset : offset + _CHUNK_STEPS]
            pictures = np.zeros((len(times_s), *shape), np.int64)
            for arcs, first, last, node_turns in source(times_s):
                turns = greenwich + ROTATION_RAD_S * times_s - node_turns
                grid.paint(pictures, times_s, turns, arcs, first, last, sites)
            changes = grid.scan(pictures, offset, before, since, longest, dark)
            series[window, offset : offset + len(times_s)] = changes
        unfinished = np.where(since >= 0, len(window_s) - since, 0)
        np.maximum(longest, unfinished, out=longest)
        dark += unfinished

    size = grid.ROWS * grid.COLUMNS
    places = Places(longest.astype(np.float64) * STEP_S, dark / windows_s.size)
    return Outages(
        Places(*(values[:size].reshape(grid.ROWS, -1) for values in places)),
        Places(*(values[size : size + len(sites)] for values in places)),
        windows_s,
        series[..., 0].cumsum(axis=1).clip(0, 1),
        series[..., 1] * STEP_S,
    )
