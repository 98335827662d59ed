"""What gravity does not explain in a track, as running sums of changes in its orbit's elements.

Each sample is carried to the next, and the miss is expressed in elements. In the sum, a sample's own error
cancels between its two intervals. So noise stays white, drag is a slope, and a burn is a step or a ramp.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from groundsim.inputs.tracks.frames import about_the_spin_axis, inertial, orbit_axes
from groundsim.inputs.tracks.model import Track
from groundsim.inputs.tracks.motion import Field, coast
from groundsim.physics.jit import Array
from interfaces.earth import DAY_S, MU_M3_S2, RADIUS_M, ROTATION_RAD_S

# The elements, each scaled to m/s: energy, then the eccentricity vector, then the tilt of the plane.
ENERGY, ECCENTRICITY, TILT, ELEMENTS = 0, slice(1, 3), slice(3, 5), 5
# A simulated track knows less of the field than a real one. The simplest field that fits is taken.
FIELDS = (
    *(Field(degree, 0) for degree in (0, 2, 3, 4, 6)),
    *(Field(degree, degree) for degree in (4, 8, 12, 20, 40, 70, 120)),
)
LONGEST_COAST_S = DAY_S / 2
_TRIAL_S = DAY_S
_CHEAP_DEGREE = 20
_EXCURSION_S = 2 * 3600.0  # between two jumps closer than this, the samples are not believed
_LEAST_OUTLIER_M_S = 5e-3


@dataclass(frozen=True)
class Residuals:
    field: Field
    greenwich_rad: float  # at time 0
    times_s: Array
    states: Array  # inertial
    angles: Array  # round the orbit, unwrapped
    sums: Array  # sample, element
    broken: NDArray[np.bool_]  # for each interval: nothing is known of what happened in it
    jumps_s: Array  # where the position jumps as no burn could make it
    outliers: int
    position_noise_m: float

    @cached_property
    def step_s(self) -> float:
        return float(np.median(np.diff(self.times_s)))

    @cached_property
    def white_m_s(self) -> Array:
        """One sigma of a sample, in each element."""
        return (
            spread(np.diff(self.sums, 2, axis=0)) / np.sqrt(6) if len(self.sums) > 2 else np.zeros(ELEMENTS)
        )


def spread(values: Array) -> Array:
    """The sigma of a normal distribution with the same core, for each column."""
    return np.asarray(np.quantile(np.abs(values - np.median(values, axis=0)), 0.4, axis=0) / 0.524)


def examine(track: Track, zero_gps_s: float, greenwich_rad: float) -> Residuals:
    times_s = track.gps_s - zero_gps_s
    spacing_s = float(np.clip(np.ptp(times_s) / 10_000, min(10, np.ptp(times_s) / 50), 60))
    picked = np.unique(np.floor((times_s - times_s[0]) / spacing_s + 1e-3), return_index=True)[1]
    times_s = times_s[picked]
    fixed, angles = track.states[picked], greenwich_rad + ROTATION_RAD_S * times_s
    states = inertial(fixed, angles)
    kept = _plausible(states)
    field = _best_field(times_s[kept], states[kept], greenwich_rad)
    # The real pole wanders, and a simulator's may not. The wrong one shows as a daily swing of the plane.
    choices = states, inertial(about_the_spin_axis(track.gps_s[picked], fixed), angles)
    states = min(choices, key=lambda choice: _swing(times_s[kept], choice[kept], greenwich_rad, field))
    known: dict[tuple[int, int], Array] = {}  # a pass after the first has few new intervals
    for passes_left in (2, 1, 0):
        pairs = list(pairwise(kept.tolist()))
        if new := [pair for pair in pairs if pair not in known]:
            first, second = np.array(new).T
            known |= zip(new, _misses(times_s, states, first, second, greenwich_rad, field), strict=True)
        misses = np.array([known[pair] for pair in pairs])
        wild = _outliers(_summed(misses[:, : ELEMENTS + 1]))
        if not passes_left or not wild.any() or (~wild).sum() < 2:
            break
        kept = kept[~wild]
    times_s, states = times_s[kept], states[kept]
    spans_s = np.diff(times_s)
    jumped = _jumps(misses[:, -2], misses[:, -1], spans_s)
    broken = jumped | (spans_s > LONGEST_COAST_S)
    for away, back in pairwise(np.flatnonzero(jumped).tolist()):
        broken[away:back] |= times_s[back] - times_s[away] < _EXCURSION_S
    return Residuals(
        field,
        greenwich_rad,
        times_s,
        states,
        _unwrapped_angles(times_s, states),
        _summed(misses[:, :ELEMENTS] * ~broken[:, None]),
        broken,
        times_s[1:][jumped],
        len(picked) - len(kept),
        float(np.median(misses[:, -2])) / 2.18,  # the median length of the difference of two errors
    )


def _summed(changes: Array) -> Array:
    return np.vstack([np.zeros(changes.shape[1]), np.cumsum(changes, axis=0)])


def _plausible(states: Array) -> NDArray[np.intp]:
    """The samples that are in a bound orbit clear of the ground."""
    radius = np.linalg.norm(states[:, :3], axis=1)
    semi_latus = (np.cross(states[:, :3], states[:, 3:]) ** 2).sum(axis=1) / MU_M3_S2
    bound = (states[:, 3:] ** 2).sum(axis=1) * radius < 1.5 * MU_M3_S2
    good = bound & (np.minimum(radius, semi_latus) > RADIUS_M) & (radius < 2 * RADIUS_M)
    return np.flatnonzero(good) if good.sum() > 1 else np.arange(len(states))


def _reference_axes(states: Array) -> tuple[Array, Array]:
    """Two directions in each orbit's plane: to the node, or near the equator to x; and a quarter turn on."""
    normal = orbit_axes(states)[:, 2]
    first = np.cross([0, 0, 1] if abs(np.median(normal[:, 2])) < 0.995 else [0, 1, 0], normal)
    first /= np.linalg.norm(first, axis=1, keepdims=True)
    return first, np.cross(normal, first)


def _unwrapped_angles(times_s: Array, states: Array) -> Array:
    first, second = _reference_axes(states)
    angles = np.arctan2(_dot(states[:, :3], second), _dot(states[:, :3], first))
    turned = np.sqrt(MU_M3_S2 / np.linalg.norm(states[:, :3], axis=1).mean() ** 3) * times_s
    return np.asarray(np.unwrap(angles - turned) + turned)


def _dot(a: Array, b: Array) -> Array:
    return np.asarray((a * b).sum(axis=1))


def _constants(states: Array, j2: float) -> tuple[Array, Array, Array]:
    """Energy, eccentricity vector and pole."""
    position, velocity = states[:, :3], states[:, 3:]
    radius = np.linalg.norm(position, axis=1)
    bulge = j2 * (RADIUS_M / radius) ** 2 * (0.5 - 1.5 * (position[:, 2] / radius) ** 2)
    momentum = np.cross(position, velocity)
    return (
        _dot(velocity, velocity) / 2 - MU_M3_S2 / radius * (1 + bulge),
        np.cross(velocity, momentum) / MU_M3_S2 - position / radius[:, None],
        momentum / np.linalg.norm(momentum, axis=1, keepdims=True),
    )


def _misses(
    times_s: Array,
    states: Array,
    first: NDArray[np.intp],
    second: NDArray[np.intp],
    greenwich_rad: float,
    field: Field,
) -> Array:
    """For each pair: the elements, the miss along the track in m/s, and those of position and velocity."""
    spans_s, seen = times_s[second] - times_s[first], states[second]
    far = spans_s > LONGEST_COAST_S
    expected = coast(states[first], greenwich_rad + ROTATION_RAD_S * times_s[first], spans_s * ~far, field)
    expected[far] = seen[far]
    energy, eccentricity, pole = map(np.subtract, _constants(seen, field.j2), _constants(expected, field.j2))
    speed, miss = np.linalg.norm(expected[:, 3:], axis=1), seen - expected
    node, apex = (axis[: len(seen)] * speed[:, None] for axis in _reference_axes(np.vstack([seen, states])))
    columns = [energy / speed, _dot(eccentricity, node), _dot(eccentricity, apex)]
    columns += [-_dot(pole, apex), _dot(pole, node)]
    columns.append(_dot(miss[:, :3], expected[:, 3:]) / np.linalg.norm(expected[:, :3], axis=1))
    return np.column_stack([*columns, np.linalg.norm(miss.reshape(-1, 2, 3), axis=2)])


def _trial(times_s: Array) -> NDArray[np.intp]:
    """The intervals on which models are tried: the first day's, without gaps."""
    steps_s = np.diff(times_s)
    first = np.flatnonzero(steps_s <= min(4 * np.median(steps_s), LONGEST_COAST_S))
    return first[: np.clip(np.searchsorted(np.cumsum(steps_s[first]), _TRIAL_S), 12, 1500)]


def _swing(times_s: Array, states: Array, greenwich_rad: float, field: Field) -> float:
    """How much the plane's rate of turning changes from one part of the trial to another."""
    first = _trial(times_s)
    if len(first) < 24:
        return 0.0
    tilt = _summed(_misses(times_s, states, first, first + 1, greenwich_rad, field)[:, TILT])
    levels = [np.median(part, axis=0) for part in np.array_split(tilt, 8)]
    return float(np.linalg.norm(spread(np.diff(levels, axis=0))))


def _best_field(times_s: Array, states: Array, greenwich_rad: float) -> Field:
    """The one under which the elements run smoothest, from sample to sample and over minutes."""
    steps_s, first = np.diff(times_s), _trial(times_s)
    if len(first) < 8:
        return FIELDS[-1]
    widths = [int(np.clip(span_s / np.median(steps_s), 1, len(first) // 6)) for span_s in (0, 240, 900)]
    roughness = np.full(len(FIELDS), np.inf)
    for index, field in enumerate(FIELDS):
        if field.degree > _CHEAP_DEGREE and roughness[index - 1] > roughness.min():
            break  # the last one already had more than the track
        roughness[index] = 1.0
        sums = _summed(_misses(times_s, states, first, first + 1, greenwich_rad, field)[:, :ELEMENTS])
        for width in widths:
            means = sliding_window_view(sums, width, axis=0).mean(axis=2)
            bends = np.linalg.norm(means[2 * width :] - 2 * means[width:-width] + means[: -2 * width], axis=1)
            roughness[index] *= np.minimum(bends, np.quantile(bends, 0.8)).mean()  # burns are the rest
    return FIELDS[int(np.argmax(roughness <= 1.01 * roughness.min()))]


def _outliers(sums: Array) -> NDArray[np.bool_]:
    """A running median passes steps and ramps unchanged, and removes spikes."""
    if len(sums) < 7:
        return np.zeros(len(sums), bool)
    slope = np.median(np.diff(sums, axis=0), axis=0)
    level = sums - slope * np.arange(len(sums))[:, None]
    windows = sliding_window_view(np.pad(level, ((3, 3), (0, 0)), "reflect"), 7, axis=0)
    # It also flattens the crests that a long burn draws in the eccentricity.
    changes = np.pad(np.abs(np.diff(level, axis=0)), ((6, 5), (0, 0)), "reflect")
    lately = np.median(sliding_window_view(changes, 11, axis=0), axis=2)
    limit = np.maximum(5 * spread(np.diff(sums, axis=0)), 4 * lately) + _LEAST_OUTLIER_M_S
    return np.asarray((np.abs(level - np.median(windows, axis=2)) > limit).any(axis=1))


def _jumps(position_m: Array, velocity_m_s: Array, spans_s: Array) -> NDArray[np.bool_]:
    """A burn moves a satellite by at most its delta-v times the time since. Joined arcs move it by more."""
    nearby_m_s = sliding_window_view(np.pad(velocity_m_s, 2), 5).max(axis=1)
    return np.asarray(
        (position_m > 2 * nearby_m_s * spans_s + 8 * np.median(position_m) + 1) & (spans_s < 400)
    )
