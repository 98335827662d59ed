"""Keeps the record of one plane's burns: each an unbroken span of the thrust that was really given."""

import math
from collections import Counter
from typing import NamedTuple

from interfaces.step import NO_THRUST, Vector


class FlownBurn(NamedTuple):
    satellite: int
    start_s: float
    end_s: float
    impulse_m_s: Vector  # radial, transverse, normal


class BurnLog:
    def __init__(self) -> None:
        self.counts: Counter[int] = Counter()  # of the burns begun, by satellite
        self._open: dict[int, tuple[FlownBurn, Vector]] = {}  # up to its last change, and the thrust since
        self._ended: list[FlownBurn] = []

    def note(self, satellite: int, now: float, thrust: Vector, dry_s: float = math.inf) -> None:
        """The thrust from now on. `dry_s` is when the tank ran out, if it has."""
        if satellite in self._open:
            burn = self._until(satellite, min(now, dry_s))
            del self._open[satellite]
            if thrust != NO_THRUST:
                self._open[satellite] = burn, thrust
            elif burn.end_s > burn.start_s:
                self._ended.append(burn)
            else:
                self.counts[satellite] -= 1
        elif thrust != NO_THRUST:
            self.counts[satellite] += 1
            self._open[satellite] = FlownBurn(satellite, now, now, NO_THRUST), thrust

    def take_ended(self) -> list[FlownBurn]:
        ended, self._ended = self._ended, []
        return ended

    def under_way(self, now: float) -> list[FlownBurn]:
        return [self._until(satellite, now) for satellite in self._open]

    def _until(self, satellite: int, time_s: float) -> FlownBurn:
        (_, start_s, since_s, (x, y, z)), (radial, transverse, normal) = self._open[satellite]
        span_s = time_s - since_s
        impulse = x + radial * span_s, y + transverse * span_s, z + normal * span_s
        return FlownBurn(satellite, start_s, time_s, impulse)
