"""The expected number of collisions in one pass, with curved paths, bent clouds and uncertain velocities.

At each instant the two clouds are made linear about the likeliest way for the objects to meet then. That
gives a Gaussian relative state, and so a rate of collision, which is summed over the pass.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from groundsim.bench.conjunctions.cloud import Cloud
from groundsim.bench.conjunctions.flux import entry_rate
from groundsim.physics.jit import Array

COMPANY_M = 10e3  # objects that stay this near have not parted
_FAR_SIGMAS = 11.0  # a meeting less likely than this adds nothing: under 1e-25
_ITERATIONS = 60
_ZOOMS = 16
_MOST_TIMES = 3000
_TAIL = 0.005  # of the risk, on each side of its duration


class Passage(NamedTuple):
    collisions: float  # the probability, where a second one is out of the question
    peak_s: float  # when the risk is greatest, from time 0
    duration_s: float  # of 99% of it
    open_ended: bool  # it has not died away at an end of the pass
    in_company: bool  # the objects stay near each other for the whole orbit
    converged: bool


class _Meetings(NamedTuple):
    """The likeliest meeting at each of some times."""

    sigmas: Array  # how far out it is; infinite if out of reach
    means: Array  # of the relative state, made linear there
    slopes: Array
    lost: NDArray[np.bool_]  # it may matter, and was not found


def passage(first: Cloud, second: Cloud, radius_m: float) -> Passage:
    times_s, in_company = _span(first, second, radius_m)
    found = _meetings(first, second, times_s, radius_m)
    for _ in range(_ZOOMS):
        if not len(more_s := _finer(times_s, found.sigmas)) or len(times_s) + len(more_s) > _MOST_TIMES:
            break
        order = np.argsort(times_s := np.append(times_s, more_s))
        both = zip(found, _meetings(first, second, more_s, radius_m), strict=True)
        times_s, found = times_s[order], _Meetings(*(np.concatenate(pair)[order] for pair in both))
    converged = not len(more_s) and not found.lost.any()

    rates = _rates(found, radius_m)
    ends_open = found.sigmas[[0, -1]].min() ** 2 < min(found.sigmas.min() ** 2 + 16, 64)
    for _ in range(_ZOOMS):
        shares = np.diff(times_s) * np.maximum(rates[1:], rates[:-1])
        coarse = np.diff(times_s) * abs(np.diff(rates)) > 1e-3 * shares.sum()
        if not len(more_s := _split(times_s, coarse | (shares > 0.03 * shares.sum()))):
            break
        order = np.argsort(times_s := np.append(times_s, more_s))
        more = _rates(_meetings(first, second, more_s, radius_m), radius_m)
        times_s, rates = times_s[order], np.append(rates, more)[order]
    sums = np.append(0, np.cumsum(np.diff(times_s) * (rates[1:] + rates[:-1]) / 2))
    if not sums[-1] > 0:
        return Passage(0.0, 0.0, 0.0, bool(ends_open), in_company, converged)
    start_s, end_s = np.interp([_TAIL, 1 - _TAIL], sums / sums[-1], times_s)
    peak_s = float(times_s[rates.argmax()])
    return Passage(float(sums[-1]), peak_s, float(end_s - start_s), bool(ends_open), in_company, converged)


def _span(first: Cloud, second: Cloud, radius_m: float) -> tuple[Array, bool]:
    """The times of this pass, ever closer together toward time 0, and whether the objects never part.

    It ends where they have parted and start to close again, or else after half an orbit.
    """
    outward = min(first.period_s, second.period_s) / 2 * np.linspace(0, 1, 65)[1:]
    sides, farthest_m = [], 0.0
    for times_s in (-outward, outward):
        means, slopes = _relative(first, second, np.zeros((len(times_s), 12)), times_s)
        distances = np.linalg.norm(means[:, :3], axis=1)
        parted = distances > np.maximum(_reach_m(slopes, radius_m), COMPANY_M)
        rising = np.diff(distances) > 0
        turns = np.flatnonzero(rising[:-1] & ~rising[1:] & parted[1:-1])
        sides += [times_s[: turns[0] + 2] if len(turns) else times_s, times_s[0] * 0.3 ** np.arange(1, 11)]
        farthest_m = max(farthest_m, distances.max())
    return np.unique(np.concatenate([*sides, [0.0]])), bool(farthest_m < COMPANY_M)


def _relative(first: Cloud, second: Cloud, deviates: Array, times_s: Array) -> tuple[Array, Array]:
    """The relative state as `means + slopes @ deviates`, made linear about these deviates."""
    own, own_slopes = first.linearised(deviates[:, :6], times_s)
    other, other_slopes = second.linearised(deviates[:, 6:], times_s)
    slopes = np.concatenate([own_slopes, -other_slopes], axis=2)
    return own - other - np.einsum("nij,nj->ni", slopes, deviates), slopes


def _reach_m(slopes: Array, radius_m: float) -> Array:
    """However a cloud bends, it reaches no farther than it is long."""
    return np.asarray(_FAR_SIGMAS * (np.linalg.norm(slopes[:, :3], axis=(1, 2)) + radius_m))


def _meetings(first: Cloud, second: Cloud, times_s: Array, radius_m: float) -> _Meetings:
    """Gauss-Newton for the least deviates that bring the objects within about a radius of each other."""
    count = len(times_s)
    found = _Meetings(
        np.full(count, np.inf), np.zeros((count, 6)), np.zeros((count, 6, 12)), np.zeros(count, bool)
    )
    active, deviates = np.arange(count), np.zeros((count, 12))
    for iteration in range(_ITERATIONS):
        means, slopes = _relative(first, second, deviates, times_s[active])
        keep = np.isfinite(means).all(1)
        if iteration == 0:
            keep &= np.linalg.norm(means[:, :3], axis=1) < _reach_m(slopes, radius_m)
        active, deviates, means, slopes = active[keep], deviates[keep], means[keep], slopes[keep]
        axes, sigmas, sources = np.linalg.svd(slopes[:, :3], full_matrices=False)
        blurred = np.hypot(sigmas, radius_m)
        offsets = np.einsum("nij,ni->nj", axes, means[:, :3]) / blurred
        steps = -np.einsum("nij,ni->nj", sources, offsets * sigmas / blurred) - deviates
        distances = np.linalg.norm(offsets, axis=1)
        found.sigmas[active], found.means[active], found.slopes[active] = distances, means, slopes
        moving = np.linalg.norm(steps, axis=1) > 1e-3 * np.maximum(distances, 1)
        active, deviates = active[moving], (deviates + steps / (1 + iteration // 6))[moving]
        if not len(active):
            break
    found.lost[active] = found.sigmas[active] ** 2 < min(found.sigmas.min() ** 2 + 16, 64)
    return found


def _finer(times_s: Array, sigmas: Array) -> Array:
    """More times wherever a likely meeting may lie between two, or its likelihood changes fast."""
    level = np.minimum(sigmas, 1e12)
    padded = np.pad(level, 1, "edge")
    dips = (level <= padded[:-2]) & (level <= padded[2:])
    dips &= np.maximum(padded[:-2], padded[2:]) - level > np.maximum(0.5, 0.5 * (level - _FAR_SIGMAS))
    nearer = np.minimum(level[1:], level[:-1])
    steep = (nearer < min(np.hypot(level.min(), 6), _FAR_SIGMAS)) & (abs(np.diff(level)) > 0.7)
    wide = np.diff(times_s) > 1e-6
    return _split(times_s, (dips[1:] | dips[:-1] | steep) & wide)


def _split(times_s: Array, chosen: NDArray[np.bool_]) -> Array:
    return np.ravel(times_s[:-1][chosen, None] + np.diff(times_s)[chosen, None] * np.arange(1, 4) / 4)


def _rates(found: _Meetings, radius_m: float) -> Array:
    rates = np.zeros(len(found.sigmas))
    for index in np.flatnonzero(found.sigmas < _FAR_SIGMAS):
        rates[index] = entry_rate(found.means[index], found.slopes[index], radius_m)
    return rates
