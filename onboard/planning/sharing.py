"""Satellites that share a slot are planned as one footprint, and keep their places within the slot."""

from collections.abc import Mapping
from math import remainder, tau

import numpy as np

from interfaces.config import FlightConfig
from onboard.kernels import Array
from onboard.planning.newton import GOAL, HALF_WIDTH, LOWER, ROWS, SLOPE, START, TARGET, UPPER

_PARTED_RAD = 0.02  # out of its place by this much, a satellite no longer shares the slot
_ASIDE_SHARE = 1 / 6  # of its half-width: one left alone further from the slot's middle must go there
_PHASES = [START, LOWER, UPPER, GOAL, TARGET]


class Sharing:
    """Turns the problem's table, with a column for each satellite, into one with a column for each slot."""

    def __init__(self, config: FlightConfig) -> None:
        homes, size = {slot.satellite: slot.home_rad for slot in config.roster}, len(config.members)
        self._places = {
            satellite: (number, remainder(homes[satellite] - shared.phase_rad, tau))
            for number, shared in enumerate(config.shared_slots)
            for satellite in shared.satellites
        }
        # Scratch: `fold` fills them for the `unfold` that follows.
        self._slots = np.zeros((ROWS, size if self._places else 0))
        self._offsets, self._slot_of = np.zeros(size), np.zeros(size, np.int64)

    def fold(self, table: Array, column: Mapping[int, int]) -> tuple[Array, int, float]:
        """The table to solve, its count of columns, and how much wider its least gap must be."""
        count = len(column)
        if not self._places:
            return table, count, 0.0
        places = [self._places.get(satellite, (-satellite, 0.0)) for satellite in column]
        centres = [table[GOAL, index] - offset for index, (_, offset) in enumerate(places)]
        starts = [
            index
            for index in range(count)
            if places[index][0] != places[index - 1][0]
            or abs(remainder(centres[index] - centres[index - 1], tau)) > _PARTED_RAD
        ] or [0]
        spans = []
        for slot, (first, end) in enumerate(zip(starts, [*starts[1:], starts[0] + count], strict=True)):
            laps, own = np.divmod(np.arange(first, end), count)
            offsets = np.array([places[index][1] for index in own])
            strongest = own[np.argmax(table[SLOPE, own] * table[HALF_WIDTH, own] ** 2)]
            aside = np.clip(0.0, offsets.min(), offsets.max())
            if abs(aside) > _ASIDE_SHARE * table[HALF_WIDTH, strongest]:
                offsets -= aside
            spans.append((offsets.min(), offsets.max()))
            self._offsets[own], self._slot_of[own] = offsets - laps * tau, slot
            phases = table[_PHASES][:, own] - self._offsets[own]
            merged = self._slots[:, slot]
            merged[_PHASES] = phases.mean(axis=1)
            merged[LOWER], merged[UPPER] = phases[1].max(), phases[2].min()
            if merged[LOWER] > merged[UPPER]:
                merged[LOWER] = merged[UPPER] = merged[GOAL]
            merged[[HALF_WIDTH, SLOPE]] = table[[HALF_WIDTH, SLOPE], strongest]
        wider = max(spans[slot - 1][1] - spans[slot][0] for slot in range(len(spans)))
        return self._slots, len(starts), float(wider)

    def unfold(self, table: Array, count: int) -> None:
        """Give each satellite its slot's target."""
        if self._places:
            targets = self._slots[TARGET, self._slot_of[:count]] + self._offsets[:count]
            table[TARGET, :count] = np.clip(targets, table[LOWER, :count], table[UPPER, :count])
