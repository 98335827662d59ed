"""Counts refusals and faults outside the flight core until the next step reports them."""

import threading
from typing import Literal

from interfaces.step import Counters

Reason = Literal[
    "unauthenticated", "malformed", "oversized", "replayed", "rate_limited", "log_dropped", "frames_missed"
]


class Tally:
    def __init__(self) -> None:
        self._counts: dict[str, int] = {}
        self._lock = threading.Lock()

    def add(self, reason: Reason, number: int = 1) -> None:
        with self._lock:
            self._counts[reason] = self._counts.get(reason, 0) + number

    def take(self) -> Counters | None:
        if not self._counts:
            return None
        with self._lock:
            counts, self._counts = self._counts, {}
        return Counters(**counts)
