"""Sorts the differences between logged and replayed steps by kind, and sums them up."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from groundsim.run.compare import Difference, Lengths, Tolerance, first_difference
from interfaces.step import StepOutput, Telemetry

_KINDS = {
    "thrust_m_s2": "thrust",
    **dict.fromkeys(("expires_s", "control_s", "wake_s"), "timing"),
    "frames": "link frames",
    **dict.fromkeys(("mode", "reason", "mobile"), "mode"),
    **dict.fromkeys(("target_rad", "plan"), "plan"),
    **dict.fromkeys(("waiting", "members"), "neighbours"),
    **dict.fromkeys(("phase_rad", "drift_rad_s", "thrust_scale", "drag_m_s2"), "estimates"),
    **dict.fromkeys(("clock_offset_s", "stamp_offset_s"), "clock"),
}  # any other field is a kind of its own


@dataclass
class Stretch:
    """The steps that differ in one kind of output."""

    first: Difference
    first_s: float
    last_s: float
    steps: int = 0


@dataclass
class Differences:
    steps: int = 0
    kinds: dict[str, Stretch] = field(default_factory=dict)  # in the order that they first appear
    thrust_m_s2: float = 0.0  # the largest change, within the tolerance or not
    thrust_s: float = 0.0

    def add(
        self,
        time_s: float,
        logged: StepOutput,
        replayed: StepOutput,
        tolerance: Tolerance | None,
        lengths: Lengths,
    ) -> bool:
        """True if the step differs."""
        moved = math.dist(logged.thrust_m_s2, replayed.thrust_m_s2)
        if moved > self.thrust_m_s2:
            self.thrust_m_s2, self.thrust_s = moved, time_s
        found: dict[str, Difference] = {}
        for place, one, other in _fields(logged, replayed, "", lengths):
            name = place.rpartition(".")[2]
            if difference := first_difference(one, other, tolerance, place, lengths):
                found.setdefault(_KINDS.get(name, name), difference)
        for kind, difference in found.items():
            stretch = self.kinds.setdefault(kind, Stretch(difference, time_s, time_s))
            stretch.steps, stretch.last_s = stretch.steps + 1, time_s
        self.steps += bool(found)
        return bool(found)


def logged_lengths(schema: str) -> Lengths:
    """How many fields each record had for the writer of a log. If its head does not say, all count."""
    try:
        return {name: len(record["fields"]) for name, record in json.loads(schema).items()}
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        return {}


def _fields(
    logged: StepOutput | Telemetry, replayed: StepOutput | Telemetry, prefix: str, lengths: Lengths
) -> Iterator[tuple[str, object, object]]:
    names = logged._fields[: lengths.get(type(logged).__name__)]
    for name, one, other in zip(names, logged, replayed, strict=False):
        if isinstance(one, Telemetry) and isinstance(other, Telemetry):
            yield from _fields(one, other, f"{name}.", lengths)
        else:
            yield prefix + name, one, other
