"""Proposes plans for the earth objective, and checks those of others.

Importing this module declares its kernels, so only a satellite with this objective should.
"""

import math
from collections.abc import Sequence

import numpy as np

from interfaces.config import FlightConfig
from onboard.earth.ground import Ground
from onboard.earth.plan import MAX_MOVERS, Member, Move, Objection, Plan, Verdict
from onboard.earth.safety import extra_delta_v, find_pairs, hazards
from onboard.earth.scene import DURATION, GOAL, TARGET, Scene, ripple
from onboard.earth.search import Search
from onboard.kernels import Array, compile_all

MARGIN_M = 1e3  # on the separation at a crossing
UNEVEN_M = 500.0  # of height, from eccentricity and the gravity field
CROWDED_SHARE = 0.45  # of all phases kept out of, above which only known members are avoided
SHORTEST_SHARE = 0.1  # of the transfer time

_OBJECTIONS: tuple[Objection, ...] = ("limits", "thrust", "order", "crossing", "sweep")


class EarthPlanner:
    """Holds only workspace: each answer follows from the configuration and the arguments alone.

    A proposer keeps wider margins than a checker asks for, so that neither rounding nor a slightly
    different view of the members turns an honest plan down.
    """

    def __init__(self, config: FlightConfig) -> None:
        if config.fleet is None:
            raise ValueError("the earth objective needs the fleet in the configuration")
        compile_all()
        self._config = config
        self._scene, self._ground = Scene(config, config.fleet), Ground(config.fleet.demand)
        self._pairs = np.zeros((sum(len(plane.members) for plane in config.fleet.planes), 4))
        self._strict, self._lenient = _rules(config, strict=True), _rules(config, strict=False)

    def propose(self, members: Sequence[Member], now_s: float) -> Plan | None:
        """A plan that `check` accepts, or None if it finds none that is worth its fuel."""
        scene = self._scene
        scene.pose(members, now_s)
        sky, movers = scene.sky, scene.movers()
        if not len(movers):
            return None
        Search(self._config, self._ground, sky, movers, self._strict, self._pairs).run()
        changed = movers[sky[movers, TARGET] != sky[movers, GOAL]]
        moves = sorted(Move(int(scene.satellites[row]), *sky[row, TARGET:].tolist()) for row in changed)
        verdict = self._judge(members, moves, now_s, strictness=1.0)
        return Plan(tuple(moves), verdict.gain, verdict.delta_v_m_s) if verdict.accepted else None

    def check(self, members: Sequence[Member], moves: Sequence[Move], now_s: float) -> Verdict:
        """Whether these moves, from anyone, are within all limits, safe, and better by enough."""
        return self._judge(members, moves, now_s, strictness=0.5)

    def _judge(
        self, members: Sequence[Member], moves: Sequence[Move], now_s: float, strictness: float
    ) -> Verdict:
        scene, rules, planner = self._scene, self._lenient, self._config.planner
        scene.pose(members, now_s)
        if not 0 < len(moves) <= MAX_MOVERS:
            return Verdict("malformed")
        sky, rows = scene.sky, []
        for satellite, target, duration in sorted(moves):
            found = np.flatnonzero(scene.satellites == satellite)
            timely = SHORTEST_SHARE <= duration / self._config.control.transfer_s <= 1.001
            if not (len(found) and timely and math.isfinite(target)) or found[0] in rows:
                return Verdict("malformed", satellite)
            if not scene.free[found[0]]:
                return Verdict("fixed", satellite)
            rows.append(int(found[0]))
            sky[rows[-1], TARGET:] = target, duration
        delta_v = 0.0
        for row in rows:
            pairs = self._pairs[: find_pairs(sky, row, rules, self._pairs)]
            count, kind, other = hazards(sky, row, sky[row, TARGET], sky[row, DURATION], pairs, rules)
            if count:
                whose = 0 if other == row else int(scene.satellites[other])
                return Verdict(_OBJECTIONS[kind - 1], int(scene.satellites[row]), whose)
            delta_v += extra_delta_v(sky, row, sky[row, TARGET], sky[row, DURATION], rules)
        gain = self._ground.gain(sky, np.array(rows), sky[rows, TARGET])
        worth = 1e6 * gain - planner.fuel_price_ppm * delta_v >= strictness * planner.min_gain_ppm
        return Verdict(None if worth else "gain", gain=gain, delta_v_m_s=delta_v)


def _rules(config: FlightConfig, strict: bool) -> Array:
    control, radius = config.control, config.frame.radius_m
    rate_per_m = 1.5 * config.frame.rate_rad_s / radius
    keep_out = (control.min_separation_m + MARGIN_M) / radius + 2 * control.deadband_rad
    thaw = math.hypot(*config.plane.thaw)
    wider = 1 + strict * (control.deadband_rad + MARGIN_M / radius) / keep_out
    return np.array(
        [
            radius,
            control.transfer_s,
            keep_out * wider,
            (control.radial_clearance_m + UNEVEN_M) * rate_per_m * (1.05 if strict else 1.0),
            control.altitude_band_m * rate_per_m * (0.85 if strict else 0.9),
            1e-9 if strict else 1e-6,
            abs(config.plane.frozen_eccentricity) + thaw,
            ripple(config.frame),
            CROWDED_SHARE
            * wider
            * (1.05 if strict else 1.0),  # a proposer ignores nobody whom a checker heeds
            thaw * radius * rate_per_m,
        ]
    )
