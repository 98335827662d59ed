"""The planning problem that a view of the ring poses, and its solution in one piece."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import remainder, tau

import numpy as np

from interfaces.config import FlightConfig
from interfaces.earth import longest_link_rad
from onboard.crossings import Crossings
from onboard.kernels import Array, nothing
from onboard.planning.least_move import shorten
from onboard.planning.newton import GOAL, HALF_WIDTH, LOWER, ROWS, SLOPE, START, TARGET, UPPER, descend
from onboard.planning.sharing import Sharing
from onboard.planning.tether import tether
from onboard.ring.table import Picture, placed_by
from onboard.ring.view import berth, by_phase, clearance, corridor

_NARROWEST_RAD = 1e-6
_UNMOVED_RAD = 2e-4
_MOST_RETREATS = 16
_LINK_MARGIN_RAD = 0.025  # a member's silence counts only well within sight
# Relative to the curvature of the cost:
_ORDER_STIFFNESS = 1e4
_PULL = 1e-8
_WORTHWHILE_GAIN = 1e-8


@dataclass(slots=True)
class ProblemState:
    table: Array = field(default_factory=nothing)
    column: dict[int, int] = field(default_factory=dict)
    turns: list[float] = field(default_factory=list)  # what to add to a column's phases to get its owner's
    time_s: float | None = None  # at which the crossings count; None if the members know different ones
    avoided: list[float] = field(default_factory=list)  # where lost members may be keeping station
    tracking: bool = False


class Problem:
    """Holds the arrays, sized once. `pose` fills them; columns are satellites in ring order."""

    def __init__(self, config: FlightConfig, state: ProblemState) -> None:
        size = len(config.members)
        self._equal_spacing = config.planner.method == "equal-spacing"
        # Wider than the clearance in flight, so that a satellite at its target is never fenced in.
        self._least_gap = clearance(config) + 2 * config.control.deadband_rad
        self._berth_rad, self._links_worth_rad = berth(config), config.planner.links_worth_rad
        self._link_rad = longest_link_rad(config.frame.radius_m) - _LINK_MARGIN_RAD
        self._bands = np.zeros((size + 1, size))
        self._matrix = np.zeros((size, size))
        self._first = np.zeros(size, np.int64)
        if state.table.shape != (ROWS, size):
            state.table = np.zeros((ROWS, size))
        self._state, self._crossings = state, Crossings(config)
        self._sharing, self._tolerance_rad = Sharing(config), config.planner.tolerance_rad

    @property
    def table(self) -> Array:
        """For a solver that works on it step by step."""
        return self._state.table

    @property
    def column(self) -> Mapping[int, int]:
        return self._state.column

    @property
    def least_gap(self) -> float:
        return self._least_gap

    def pose(self, ring: Picture) -> None:
        """Voters may move; others that still cover are pinned; the lost are avoided, the adrift ignored."""
        state = self._state
        columns: list[tuple[float, ...]] = []
        view, walls = ring.survey(), []
        state.column, state.turns, state.avoided, state.tracking = {}, [], [], view.tracking
        records = {s: record for s, record in ring.records.items() if s not in view.adrift}
        for satellite in view.shunned.keys() & records.keys():
            records[satellite] = placed_by(view.shunned[satellite])
        for satellite in by_phase(records):
            record = records[satellite]
            if view.tracking and satellite in view.lost:
                if satellite not in view.cleared:
                    voted = record.target_rad if record.ballot != record.plan else record.goal_rad
                    state.avoided += {record.goal_rad, voted}
                continue
            turns = record.phase_rad - record.phase_rad % tau
            low, high = record.lower_rad, record.upper_rad
            if satellite not in view.voters:
                low = high = record.goal_rad
                if satellite not in view.cleared:
                    near, far = corridor(record)
                    walls.append((len(columns), satellite not in view.lost, near - turns, far - turns))
                if satellite in view.lost:
                    continue
            covers = record.intensity > 0 and record.half_width_rad > _NARROWEST_RAD
            width = record.half_width_rad if covers and not self._equal_spacing else 0.0
            slope = record.intensity / width if width else 0.0
            state.column[satellite] = len(columns)
            state.turns.append(turns)
            start, goal = record.phase_rad - turns, record.goal_rad - turns
            columns.append((start, low - turns, high - turns, width, slope, goal, start))
        state.table[: TARGET + 1, : len(columns)] = np.array(columns).T
        live = [ring.records[satellite] for satellite in view.voters]
        agreed = ring.own.crossings and all(record.crossings == ring.own.crossings for record in live)
        state.time_s = max(record.time_s for record in live) if agreed else None
        for index, pinned, near, far in walls:
            self._narrow(index - 1, -np.inf, near - self._least_gap)
            self._narrow(index + pinned, far + self._least_gap, np.inf)

    def _narrow(self, index: int, low: float, high: float) -> None:
        """Tighten a column's limits as far as its own allow. The index may run round the ring."""
        laps, index = divmod(index, len(self._state.column))
        limits = self._state.table[LOWER : UPPER + 1, index]
        limits[:] = np.clip((low - laps * tau, high - laps * tau), limits[0], limits[1])

    def curvature(self) -> float:
        """Greatest second derivative of one pair's cost where it is convex."""
        state = self._state
        count = len(state.column)
        return float(np.max(state.table[SLOPE, :count] ** 2 * state.table[HALF_WIDTH, :count])) or 1.0

    def solve(self, seed: int) -> None:
        """Find the targets of least cost and, among those, least movement, clear of the crossings."""
        self._minimise(seed)
        if self._state.tracking and not self._equal_spacing:
            tether(self._state.table[:, : len(self._state.column)], self._link_rad, self._links_worth_rad)
        for _ in range(_MOST_RETREATS):
            if not self.leave_crossings():
                break
            self._minimise(seed)

    def leave_crossings(self) -> bool:
        """Put each new target that is barred on the nearer side, and keep it there. True if any was.

        A target that stays as it is was the operator's choice, and is left alone.
        """
        state, table, moved = self._state, self._state.table, False
        for index in range(len(state.column) if state.time_s is not None or state.avoided else 0):
            low, high, goal, target = table[[LOWER, UPPER, GOAL, TARGET], index].tolist()
            if abs(target - goal) > _UNMOVED_RAD and (barred := self._barred(target)):
                sides = [side for side in (barred[0] - 1e-9, barred[1] + 1e-9) if low <= side <= high]
                side = min(sides, key=lambda side: abs(side - target), default=goal)
                table[TARGET, index], moved = side, True
                table[UPPER, index] = side if side < barred[1] else high
                table[LOWER, index] = side if side > barred[0] else low
        return moved

    def _barred(self, target: float) -> tuple[float, float] | None:
        """By a lost member, or by a crossing."""
        state = self._state
        for place in sorted(state.avoided):
            if abs(off := remainder(place - target, tau)) < self._berth_rad:
                return target + off - self._berth_rad, target + off + self._berth_rad
        return None if state.time_s is None else self._crossings.barred(target, state.time_s)

    def _minimise(self, seed: int) -> None:
        table, count, wider = self._sharing.fold(self._state.table, self._state.column)
        curvature = self.curvature()
        # A nudge well above rounding error, so that every processor leaves a saddle point the same way.
        table[TARGET, :count] += 1e-6 * np.sin(np.arange(count) ** 2 * (1.0 + seed % 1009))
        gap, stiffness = (
            (tau, 1.0) if self._equal_spacing else (self._least_gap + wider, _ORDER_STIFFNESS * curvature)
        )
        spring = (gap, stiffness, _PULL * curvature)
        at_goal, best = descend(table, count, spring, self._bands, self._matrix, self._first)
        goal = table[GOAL, :count]
        shorten(table, count, gap)
        slight = np.abs(table[TARGET, :count] - goal).max() < self._tolerance_rad
        if (slight or at_goal - best < _WORTHWHILE_GAIN * curvature) and np.all(
            (table[LOWER, :count] <= goal + 1e-9) & (goal - 1e-9 <= table[UPPER, :count])
        ):
            table[TARGET, :count] = goal  # the plan in flight is as good: changing it only burns fuel
        self._sharing.unfold(self._state.table, len(self._state.column))

    def target(self, satellite: int) -> float:
        state = self._state
        index = state.column[satellite]
        return float(state.table[TARGET, index]) + state.turns[index]

    def shift(self, index: int) -> float:
        return float(self._state.table[TARGET, index] - self._state.table[START, index])
