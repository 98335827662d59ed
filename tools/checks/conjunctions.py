"""Sets `ringkeeper conjunction` against a Monte Carlo of made-up encounters, which shares no code with it.

Each object's errors are Gaussian in position and velocity at its last observation, days before. The message
gets them carried forward linearly, as an originator's would. The samples fly Kepler's orbits all the way.
The hard bodies are large, so that a few samples give enough hits.
"""

import argparse
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from groundsim.bench.conjunctions.verdict import Verdict, judge
from groundsim.inputs.conjunctions.model import Message, Party
from groundsim.physics.jit import Array
from interfaces.earth import DAY_S, MU_M3_S2, RADIUS_M

LEAST_HITS = 50


class Trial(NamedTuple):
    verdict: Verdict
    hits: int
    sampled: float
    expected_hits: float  # by the two-dimensional method


def kepler(states: Array, spans_s: Array | float) -> Array:
    """By Lagrange's coefficients, in the change of eccentric anomaly."""
    place, velocity = states[:, :3], states[:, 3:]
    radius = np.sqrt(_dot(place, place))
    axis = 1 / (2 / radius - _dot(velocity, velocity) / MU_M3_S2)
    rate = np.sqrt(MU_M3_S2 / axis**3)
    e_cos, e_sin = 1 - radius / axis, _dot(place, velocity) / (rate * axis**2)
    angle = mean = rate * spans_s % math.tau
    for _ in range(20):
        cosine, sine = np.cos(angle), np.sin(angle)
        ratio = 1 - e_cos * cosine + e_sin * sine
        step = (mean - angle + e_cos * sine - e_sin * (1 - cosine)) / ratio
        if abs(step).max(initial=0) < 1e-12:
            break
        angle = angle + step
    f, g = 1 - axis / radius * (1 - cosine), (mean - angle + sine) / rate
    f_rate, g_rate = -rate * axis * sine / (radius * ratio), 1 - (1 - cosine) / ratio
    return np.hstack([a[:, None] * place + b[:, None] * velocity for a, b in ((f, g), (f_rate, g_rate))])


def _dot(first: Array, second: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->i", first, second))


def _rtn(state: Array) -> Array:
    up, north = state[:3], np.cross(state[:3], state[3:])
    axes = np.array([up, np.cross(north, up), north])
    return np.kron(np.eye(2), axes / np.linalg.norm(axes, axis=1, keepdims=True))


def _passes(first: Array, second: Array, grid_s: Array) -> tuple[NDArray[np.intp], Array, Array]:
    """Row, time and distance of every closest approach within the grid."""
    relatives = (kepler(first, time_s) - kepler(second, time_s) for time_s in grid_s)
    opening = np.array([_dot(relative[:, :3], relative[:, 3:]) for relative in relatives])
    cells, rows = np.nonzero((opening[:-1] < 0) & (opening[1:] >= 0))
    early, late, low, high = grid_s[cells], grid_s[cells + 1], opening[cells, rows], opening[cells + 1, rows]
    for _ in range(6):  # false position
        times_s = early - low * (late - early) / (high - low)
        relative = kepler(first[rows], times_s) - kepler(second[rows], times_s)
        now = _dot(relative[:, :3], relative[:, 3:])
        early, low = np.where(now < 0, (times_s, now), (early, low))
        late, high = np.where(now < 0, (late, high), (times_s, now))
    sweep = np.linalg.norm(np.cross(relative[:, :3], relative[:, 3:]), axis=1)
    return rows, times_s, sweep / np.linalg.norm(relative[:, 3:], axis=1)


def trial(seed: int, samples: int) -> Trial | None:
    """Two objects that truly meet, at any angle. None if their estimates have no closest approach."""
    random = np.random.default_rng(seed)
    radius = RADIUS_M + random.uniform(400e3, 1400e3)
    speed, tilt = math.sqrt(MU_M3_S2 / radius), random.uniform(0, math.pi)
    crossing = min(10 ** random.uniform(-4.4, 0.8), random.uniform(1, 3.1))
    quarter_s, hard_m = math.pi / 2 * radius / speed, 10 ** random.uniform(1.6, 2.5)
    estimates, roots, ages_s = [], [], random.uniform(0.5, 5, 2) * DAY_S
    for heading, age_s in zip((tilt, tilt + crossing), ages_s, strict=True):
        climb, haste = random.normal(size=2) * min(0.3 * crossing, 0.02)
        velocity = speed * np.array([climb, math.cos(heading), math.sin(heading)]) * (1 + haste / 2)
        truth = kepler(np.array([[radius, 0, 0, *velocity]]), -age_s)[0]
        sigmas = np.append(10 ** random.uniform(0.3, 1.5, 3), 10 ** random.uniform(-3, -1.3, 3))
        roots.append(_rtn(truth).T * sigmas)
        estimates.append(truth + roots[-1] @ random.normal(size=6))

    def flown(which: int, deviates: Array, time_s: float) -> Array:
        return kepler(estimates[which] + deviates @ roots[which].T, ages_s[which] + time_s)

    # Orbits that cross meet again half a turn later, which is another conjunction.
    grid_s = quarter_s * (np.linspace(-2, 2, 25) if crossing * speed < 30 else np.linspace(-0.8, 0.8, 5))
    _, times_s, _ = _passes(flown(0, np.zeros((1, 6)), 0.0), flown(1, np.zeros((1, 6)), 0.0), grid_s)
    if not len(times_s):
        return None
    closest_s = round(float(times_s[abs(times_s).argmin()]), 3)

    def party(which: int) -> Party:
        state = flown(which, np.zeros((1, 6)), closest_s)[0]
        nudges = 0.01 * np.eye(6)
        slopes = _rtn(state) @ (flown(which, nudges, closest_s) - flown(which, -nudges, closest_s)).T / 0.02
        return Party("", f"object {which + 1}", state, slopes @ slopes.T)

    verdict = judge(Message(f"seed {seed}", "", None, 1.4e9, (party(0), party(1)), hard_m))
    first, second = (flown(which, random.normal(size=(samples, 6)), closest_s) for which in (0, 1))
    rows, _, misses_m = _passes(first, second, grid_s)
    hits = len(np.unique(rows[misses_m < hard_m]))
    return Trial(verdict, hits, hits / samples, (verdict.probability or 0) * samples)


def _factor(figure: float | None, sampled: float) -> float:
    return max(figure / sampled, sampled / figure) if figure and sampled else math.inf


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=300)
    parser.add_argument("--samples", type=int, default=30_000)
    arguments = parser.parse_args()
    counted = []
    for seed in range(arguments.cases):
        found = trial(seed, arguments.samples)
        if found and max(found.hits, found.expected_hits) >= LEAST_HITS:
            counted.append(found)
            verdict = found.verdict
            figures = f"2D {verdict.probability:.2e}  3D {verdict.probability_3d or math.nan:.2e}"
            print(
                f"{seed:4} {verdict.speed_m_s:8.1f} m/s  MC {found.sampled:.2e}  {figures}", verdict.reliable
            )
    flat = np.array([_factor(found.verdict.probability, found.sampled) for found in counted])
    curved = np.array([_factor(found.verdict.probability_3d, found.sampled) for found in counted])
    reliable = np.array([found.verdict.reliable for found in counted])
    print(f"{len(counted)} of {arguments.cases} cases have {LEAST_HITS} hits or more, found or expected")
    for title, chosen in (("within 10%", flat < 1.1), ("off by a factor of 2", flat >= 2)):
        print(f"2D {title}: {chosen.sum()}, of which {reliable[chosen].sum()} are called reliable")
    print(f"The worst of {reliable.sum()} called reliable is off by {flat[reliable].max(initial=1):.2f}x")
    print(f"3D is within 25% in {(curved < 1.25).sum()}, and within a factor of 2 in {(curved < 2).sum()}")
    return int((flat[reliable] >= 2).any())


if __name__ == "__main__":
    raise SystemExit(main())
