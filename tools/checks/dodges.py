"""Dodges on the real Earth, against the least delta-v that an independent optimiser finds.

python -m tools.checks.dodges [SEEDS]

The reference is one impulse in any direction, at any time after the warning. Its effect is taken from the
simulator's own propagation, its probability from SciPy's quadrature, and its least size from a search.
"""

import sys
from collections.abc import Sequence
from math import exp, pi, sqrt
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import dblquad
from scipy.optimize import brentq, minimize_scalar

from groundsim.inputs.scenario.load import Document, build_scenario
from groundsim.physics.coasting import Cloud
from groundsim.physics.flight import Flight
from groundsim.physics.jit import Array
from groundsim.physics.model import World
from groundsim.run.hosts.base import Answers
from groundsim.run.hosts.in_process import InProcessHost
from groundsim.run.loop.runner import fly
from interfaces.bus import Tick
from interfaces.uplink import Conjunction
from onboard.collision import encounter

_WARNED_S, _WARNING_S, _GOAL = 21_600.0, 43_200.0, 1e-6
_ELECTRIC = {
    "thrust_n": 0.05,
    "throttle": False,
    "thrust_in_eclipse": False,
    "min_burn_s": 10,
    "slew_deg_s": 1,
}
# For each: the thruster, whether the ring is healing a loss, and the angle of the encounter.
CASES: dict[str, tuple[dict[str, Any], bool, float | None]] = {
    "at rest": ({"thrust_n": 1.0}, False, None),
    "head-on": ({"thrust_n": 1.0}, False, 178.0),
    "in mid-heal": ({"thrust_n": 1.0}, True, None),
    "electric": (_ELECTRIC, False, None),
}


class Dodge(NamedTuple):
    start: float
    end: float
    delta_v_m_s: float
    least_m_s: float


class _Listening(InProcessHost):
    def __init__(self) -> None:
        super().__init__(None)
        self.heard: dict[int, Conjunction] = {}

    def exchange(self, time_s: float, ticks: dict[int, Tick]) -> Answers:
        for satellite, tick in ticks.items():
            if tick.faults and tick.faults.uplinks and (message := tick.faults.uplinks[0].conjunction):
                self.heard[satellite] = message
        return super().exchange(time_s, ticks)


def _gains(conjunction: Conjunction, axes: Array) -> Array:
    """What an impulse does to the miss, for each two minutes of the warning: time x 2 x 3."""
    flight, craft = Flight(World(2)), np.zeros(9)
    craft[2:6] = np.inf, np.nan, 1.0, 1.0
    end, times_s = np.concatenate(conjunction.own[:2]), np.arange(_WARNING_S, 0, -120.0)
    start = flight.rewind(end, np.zeros(3), craft, _WARNING_S, _WARNING_S)
    # The transition from any time to the end is that from the start, over that from the start to then.
    steps = np.repeat((1.0, 1e-3), 3)
    cloud = Cloud(0.0, np.vstack([start, start + np.diag(steps)]), np.tile(craft, (7, 1)))
    transitions = []
    for left_s in (*times_s, 0.0):
        cloud = cloud.at(_WARNING_S - left_s, flight)
        transitions.append((cloud.states[1:] - cloud.states[0]).T / steps)
    return np.array([axes @ (transitions[-1] @ np.linalg.inv(one))[:3, 3:] for one in transitions[:-1]])


def least_delta_v(conjunction: Conjunction) -> float:
    seen = encounter(conjunction)
    gains, root, radius = (
        _gains(conjunction, seen.axes),
        np.linalg.cholesky(seen.covariance_m2),
        seen.radius_m,
    )
    (a, b), (_, c) = np.linalg.inv(seen.covariance_m2).tolist()
    inverses = np.linalg.inv(gains @ gains.transpose(0, 2, 1))

    def chance(x0: float, y0: float) -> float:
        def density(y: float, x: float) -> float:
            return exp(-(a * (x - x0) ** 2 + 2 * b * (x - x0) * (y - y0) + c * (y - y0) ** 2) / 2)

        def half(x: float) -> float:
            return sqrt(max(radius**2 - x**2, 0.0))

        area = dblquad(density, -radius, radius, lambda x: -half(x), half, epsabs=0, epsrel=1e-3)[0]
        return float(area * sqrt(a * c - b * b) / (2 * pi))

    def cost(bearing: float) -> float:
        way = root @ (np.cos(bearing), np.sin(bearing))
        needed = brentq(lambda k: chance(*(k * way)) - _GOAL, 0, 9, xtol=1e-3) * way - seen.miss_m
        return float(np.sqrt((needed @ inverses @ needed).min()))

    bearings = np.linspace(0, 2 * pi, 36, endpoint=False)
    costs = np.array([cost(bearing) for bearing in bearings])
    dips = bearings[(costs <= np.roll(costs, 1)) & (costs <= np.roll(costs, -1))]
    return float(
        min(
            minimize_scalar(cost, bounds=(dip - 0.18, dip + 0.18), options={"xatol": 2e-3}).fun
            for dip in dips
        )
    )


def measured(name: str, seed: int, satellites: Sequence[int] = (2, 3, 4, 6, 7, 8)) -> list[Dodge]:
    craft, healing, angle_deg = CASES[name]
    warning = {"kind": "conjunction", "after_s": _WARNED_S} | ({"angle_deg": angle_deg} if angle_deg else {})
    events = [{"kind": "destroy", "satellite": 1}] * healing + [
        warning | {"satellite": one} for one in satellites
    ]
    noise = {
        "position_noise_m": 5,
        "velocity_noise_m_s": 0.01,
        "thrust_error": 0.02,
        "pointing_error_deg": 0.3,
    }
    document = {
        "seed": seed,
        "orbit": {"altitude_km": 1000, "inclination_deg": 86.4, "raan_deg": 50 * seed % 360, "frozen": True},
        "constellation": {"count": 8, "min_elevation_deg": 3},
        "spacecraft": craft,
        "control": {"mode": "drift"},
        "world": noise | {"gravity": "egm2008", "atmosphere": "nrlmsise00", "sun_and_moon": True},
        "stage": [{"events": events, "timeout_days": 0.76}],
    }
    host = _Listening()
    outcome, dodges = fly(build_scenario(Document(document, Path("dodge.toml"))), host=host), []
    for one in outcome.stages[0].conjunctions or ():
        # In mid-heal it also trims its drift meanwhile, so only what it books as a dodge counts.
        booked = [h.text for h in outcome.happenings if (h.satellite, h.kind) == (one.satellite, "dodge")]
        spent = sum(float(text.split()[0]) for text in booked) if healing else one.delta_v_m_s
        least = least_delta_v(host.heard[one.satellite])
        dodges.append(Dodge(one.probability_start, one.probability_end, spent, least))
    return dodges


def main(seeds: int) -> None:
    for name in CASES:
        dodges = [dodge for seed in range(seeds) for dodge in measured(name, seed)]
        ratios, spent = (
            [one.delta_v_m_s / one.least_m_s for one in dodges],
            [1e3 * one.delta_v_m_s for one in dodges],
        )
        print(
            f"{name}: {len(dodges)} dodges, the worst ending at {max(one.end for one in dodges):.1e}, on "
            f"{min(spent):.1f} to {max(spent):.1f} mm/s: {min(ratios):.2f} to {max(ratios):.2f} of the "
            f"least, median {np.median(ratios):.2f}",
            flush=True,
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 4)
