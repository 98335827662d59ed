"""The slots that a ring's satellites keep, as far as their phases show them."""

import cmath
import math
import statistics
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

WIDE_GAP = 1.5  # times the usual spacing: nearer to an empty slot than to none
# Shares of the spacing:
_TOGETHER = 0.3
_IN_SLOT = 0.08
_NEAR_SLOT = 0.25
_MOST = 0.75  # of the slots must fit, for a ring to be regular


class Slot(NamedTuple):
    phase_rad: float
    members: tuple[int, ...]  # in ring order


class Pattern(NamedTuple):
    spacing_rad: float
    slots: tuple[Slot, ...]  # those in use, in ring order
    regular: bool  # if not, each satellite has a slot of its own

    @property
    def gaps_rad(self) -> list[float]:
        return _gaps([slot.phase_rad for slot in self.slots])

    @property
    def shared(self) -> list[Slot]:
        return [slot for slot in self.slots if len(slot.members) > 1]

    @property
    def empty(self) -> int:
        return sum(max(round(gap / self.spacing_rad) - 1, 0) for gap in self.gaps_rad)

    def gap_at(self, phase_rad: float) -> tuple[float, float]:
        """The start and the width of the gap between slots in which this phase lies."""
        gaps = zip((slot.phase_rad for slot in self.slots), self.gaps_rad, strict=True)
        return min(gaps, key=lambda gap: (phase_rad - gap[0]) % math.tau)

    def vacancy(self, phase_rad: float) -> float | None:
        """The empty slot that this phase is near."""
        start, width = self.gap_at(phase_rad)
        steps = max(round(width / self.spacing_rad), 1)
        along = (phase_rad - start) % math.tau * steps / width
        near = 0 < round(along) < steps and abs(along - round(along)) <= _NEAR_SLOT
        return (start + round(along) * width / steps) % math.tau if near else None


def find_pattern(phases_rad: Mapping[int, float]) -> Pattern:
    """From phases in ring order. A satellite between two slots that are both in use shares the nearer."""
    alone = tuple(Slot(phase, (satellite,)) for satellite, phase in phases_rad.items())
    groups = _groups(phases_rad)
    gaps = _gaps([group.phase_rad for group in groups])
    spacing = statistics.median_low(gaps)
    if len(groups) >= 3 and (on_grid := _on_grid(phases_rad, groups, spacing)):
        return on_grid
    # A ring that is being spaced anew is even but for one gap, and fits no grid.
    if len(groups) >= 8 and sum(abs(gap / spacing - 1) <= _IN_SLOT for gap in gaps) >= _MOST * len(gaps):
        return Pattern(spacing, tuple(groups), True)
    return Pattern(statistics.median_low(_gaps(list(phases_rad.values()))) or math.tau, alone, False)


def _gaps(phases: list[float]) -> list[float]:
    if len(phases) == 1:
        return [math.tau]
    return [
        (ahead - behind) % math.tau for behind, ahead in zip(phases, phases[1:] + phases[:1], strict=True)
    ]


def _groups(phases: Mapping[int, float]) -> list[Slot]:
    """Runs of close neighbours, each at its middle."""
    ids, gaps = list(phases), _gaps(list(phases.values()))
    close = _TOGETHER * sorted(gaps)[3 * len(gaps) // 4]
    first = gaps.index(max(gaps)) + 1
    runs: list[list[int]] = []
    for index in range(first - len(ids), first):
        if not runs or gaps[index - 1] > close:
            runs.append([])
        runs[-1].append(ids[index])
    return [
        Slot((phases[run[0]] + (phases[run[-1]] - phases[run[0]]) % math.tau / 2) % math.tau, tuple(run))
        for run in runs
    ]


def _on_grid(phases: Mapping[int, float], groups: list[Slot], about_rad: float) -> Pattern | None:
    def agreement(count: int) -> complex:
        return sum(cmath.exp(1j * count * group.phase_rad) for group in groups)

    about = math.tau / max(about_rad, 1e-2)
    count = max(
        range(max(3, int(0.9 * about)), int(1.1 * about) + 4), key=lambda n: round(abs(agreement(n)), 6)
    )
    step = math.tau / count
    origin = cmath.phase(agreement(count)) / count

    def miss(group: Slot) -> float:
        places = (group.phase_rad, *(phases[member] for member in group.members))
        return min((math.remainder(place - origin, step) for place in places), key=abs)

    singles = [group for group in groups if len(group.members) == 1]
    origin += statistics.median(math.remainder(group.phase_rad - origin, step) for group in singles or groups)
    if sum(abs(miss(group)) <= _IN_SLOT * step for group in groups) < _MOST * len(groups):
        return None
    offsets: dict[int, dict[int, float]] = defaultdict(dict)  # by slot, then by satellite
    for satellite in sorted(phases, key=lambda one: abs(math.remainder(phases[one] - origin, step))):
        along = (phases[satellite] - origin) / step
        index = round(along)
        beyond = index + (1 if along > index else -1)
        if abs(along - index) > _TOGETHER and index % count in offsets and beyond % count not in offsets:
            index = beyond
        offsets[index % count][satellite] = (along - index) * step
    slots = []
    for index, own in sorted(offsets.items()):
        middle = min(max(0.0, min(own.values())), max(own.values()))
        slots.append(
            Slot((origin + index * step + middle) % math.tau, tuple(sorted(own, key=own.__getitem__)))
        )
    return Pattern(step, tuple(slots), True)
