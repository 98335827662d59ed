"""Looks for a cheap, safe plan: all movers descend together, then each in turn takes its best safe move."""

import math

import numpy as np

from interfaces.config import FlightConfig
from onboard.earth.ground import Ground
from onboard.earth.safety import (
    RADIUS,
    TRANSFER,
    choose_move,
    extra_delta_v,
    find_pairs,
    hazards,
    longest_move,
)
from onboard.earth.scene import (
    ACCEL,
    DURATION,
    GOAL,
    HALF_WIDTH,
    LOWER,
    PHASE,
    PLANE,
    REMAINING,
    TARGET,
    UPPER,
    Rows,
)
from onboard.kernels import Array

COARSE_POINTS = 750
COARSE_STEPS, FINE_STEPS = 120, 80
ROUNDS = 6
CHARGE_M_S = 0.03  # for any move at all, as trimming it costs about that
_LADDER = np.linspace(-1, 1, 61)
_SHIFTS = _LADDER * np.abs(_LADDER) ** 1.5  # in half-widths; finest near the target in hand
_DURATIONS = np.array([1.0, 0.85, 0.7, 0.55, 0.4, 0.25])  # in transfer times


class Search:
    """One search. It leaves its answer in the scene's TARGET and DURATION."""

    def __init__(
        self, config: FlightConfig, ground: Ground, sky: Array, movers: Rows, rules: Array, pairs: Array
    ) -> None:
        self._ground, self._sky, self._movers, self._rules, self._pairs = ground, sky, movers, rules, pairs
        self._price = config.planner.fuel_price_ppm * 1e-6
        self._least_move = 2 * config.control.deadband_rad
        self._phase, self._goal = sky[movers, PHASE], sky[movers, GOAL]
        self._lower, self._upper = self._bounds()
        self._width = float(sky[movers, HALF_WIDTH].mean())
        # Where each would be after a transfer time at its present rate.
        pace = rules[TRANSFER] / np.maximum(sky[movers, REMAINING], 1.0)
        self._coasting = self._phase + (self._goal - self._phase) * pace

    def run(self) -> None:
        self._ground.lay(self._sky, self._movers, COARSE_POINTS)
        rough = [self._descend(start, 0.05 * self._width, COARSE_STEPS) for start in self._starts()]
        self._ground.lay(self._sky, self._movers)
        first, *others = sorted(rough, key=self._free_cost)
        unlike = [other for other in others if np.abs(other - first).max() > 0.1 * self._width]
        found = []
        for start in [first, *unlike[:1]]:
            cost = self._settle(self._descend(start, 0.015 * self._width, FINE_STEPS))
            found.append((cost, self._sky[self._movers, TARGET:]))
        self._sky[self._movers, TARGET:] = min(found, key=lambda one: one[0])[1]

    def _bounds(self) -> tuple[Array, Array]:
        """Each mover's limits, short of the plane-mates that stay."""
        sky, movers = self._sky, self._movers
        reach = [longest_move(accel, self._rules[TRANSFER], self._rules) for accel in sky[movers, ACCEL]]
        lower = np.maximum(sky[movers, LOWER], self._phase - reach)
        upper = np.minimum(sky[movers, UPPER], self._phase + reach)
        stays = np.ones(len(sky), dtype=np.bool_)
        stays[movers] = False
        for k, row in enumerate(movers):
            ahead = (sky[stays & (sky[:, PLANE] == sky[row, PLANE]), GOAL] - self._phase[k]) % math.tau
            upper[k] = min(upper[k], self._phase[k] + ahead.min(initial=math.tau))
            lower[k] = max(lower[k], self._phase[k] + ahead.max(initial=0.0) - math.tau)
        return lower, upper

    def _starts(self) -> list[Array]:
        """The cost is not convex. These are the goals, each plane spaced evenly, and halfway to that."""
        sky, even = self._sky, self._sky[:, GOAL].copy()
        for plane in np.unique(sky[self._movers, PLANE]):
            ring = np.flatnonzero((sky[:, PLANE] == plane) & (sky[:, HALF_WIDTH] > 0))
            ring = ring[np.argsort(sky[ring, GOAL] % math.tau, kind="stable")]
            moves = np.arange(len(ring)) * math.tau / len(ring) - sky[ring, GOAL] % math.tau
            even[ring] += moves - np.median(moves)
        return [self._goal + share * (even[self._movers] - self._goal) for share in (0.0, 0.5, 1.0)]

    def _free_cost(self, targets: Array) -> float:
        travel = np.abs(targets - self._phase).sum() + np.abs(targets - self._coasting).sum()
        return self._ground.outage(targets)[0] + self._price_per_burn_rad * float(travel)

    @property
    def _price_per_burn_rad(self) -> float:
        return float(self._price * self._rules[RADIUS] / (3 * self._rules[TRANSFER]))

    def _descend(self, start: Array, step: float, steps: int) -> Array:
        """Adam, blind to crossings. It needs no line search, which the kinks of the cost would upset."""
        targets = np.clip(start, self._lower, self._upper)
        mean, square = np.zeros(len(start)), np.zeros(len(start))
        price = self._price_per_burn_rad
        for count in range(1, steps + 1):
            slope = self._ground.outage(targets)[1]
            for kink in (self._phase, self._coasting):
                slope += price * np.clip((targets - kink) / self._least_move, -1, 1)
            mean += 0.1 * (slope - mean)
            square += 0.05 * (slope**2 - square)
            scale = np.sqrt(square / (1 - 0.95**count)) + price
            targets -= step * (1 - count / (steps + 1)) * mean / (1 - 0.9**count) / scale
            np.clip(targets, self._lower, self._upper, out=targets)
        return targets

    def _settle(self, targets: Array) -> float:
        """Best replies in turn, from these targets. Leaves a safe plan, and returns its cost."""
        sky, movers, rules = self._sky, self._movers, self._rules
        stays = np.abs(targets - self._goal) < self._least_move
        targets = np.where(stays, self._goal, targets)
        sky[movers, TARGET] = targets
        sky[movers, DURATION] = np.where(stays, sky[movers, REMAINING], rules[TRANSFER])
        order = np.argsort(np.abs(targets - self._goal), kind="stable")
        for count in range(ROUNDS):
            before = targets.copy()
            unsafe = sum(self._reply(int(mover), targets) for mover in order)
            if not unsafe and np.abs(targets - before).max() < self._least_move:
                break
            if unsafe and count >= ROUNDS // 2:
                self._retreat(order, targets)
        return self._cost(targets)

    def _cost(self, targets: Array) -> float:
        """Of the plan in the scene, whose targets these are."""
        sky, movers, rules = self._sky, self._movers, self._rules
        fuel = sum(extra_delta_v(sky, row, sky[row, TARGET], sky[row, DURATION], rules) for row in movers)
        return self._ground.outage(targets)[0] + self._price * fuel

    def _retreat(self, order: Rows, targets: Array) -> None:
        """Drop unsafe moves until there are none, as is so at the latest when all keep their goals."""
        sky, rules, dropped = self._sky, self._rules, True
        while dropped:
            dropped = False
            for mover in order[targets[order] != self._goal[order]]:
                row = self._movers[mover]
                pairs = self._pairs[: find_pairs(sky, row, rules, self._pairs)]
                if hazards(sky, row, sky[row, TARGET], sky[row, DURATION], pairs, rules)[0]:
                    sky[row, TARGET:] = self._goal[mover], sky[row, REMAINING]
                    targets[mover], dropped = self._goal[mover], True

    def _reply(self, mover: int, targets: Array) -> int:
        sky, row, rules = self._sky, int(self._movers[mover]), self._rules
        options = np.clip(targets[mover] + self._width * _SHIFTS, self._lower[mover], self._upper[mover])
        goal = self._goal[mover]
        options = np.sort(np.append(options[np.abs(options - goal) >= self._least_move], goal))
        served = self._ground.served(targets, mover, options - targets[mover])
        costs = self._price * CHARGE_M_S * (options != goal) - served
        burns = np.abs(options - self._phase[mover]) + np.abs(options - self._coasting[mover])
        likeliest = np.argsort(costs + self._price_per_burn_rad * burns, kind="stable")
        options, costs = options[likeliest], costs[likeliest]  # the first safe one rules most others out
        pairs = self._pairs[: find_pairs(sky, row, rules, self._pairs)]
        unsafe = choose_move(
            sky, row, options, costs, _DURATIONS * rules[TRANSFER], self._price, pairs, rules
        )
        targets[mover] = sky[row, TARGET]
        return unsafe
