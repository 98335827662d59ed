"""The wall clock of a real-time run, and each satellite's record against it."""

import math
import time
from collections import Counter

LEAST_WINDOW_S = 0.005
STALL_S = 0.1  # a satellite this far behind with an answer gets no further window
_MAX_UNANSWERED = 1024
_BINS_PER_E = 100  # latencies are kept to 1%, in memory that does not grow with the run


class Clock:
    """Deadlines are counted from one origin, so a late frame does not delay the ones after it."""

    def __init__(self, speed: float, time_s: float) -> None:
        self._speed = speed
        self._origin = time.monotonic() - time_s / speed
        self.window_s = max(1 / speed, LEAST_WINDOW_S)  # the time allowed for an answer

    def due(self, time_s: float) -> float:
        return self._origin + time_s / self._speed


class Punctuality:
    def __init__(self) -> None:
        self._unanswered: dict[int, float] = {}  # when each tick was sent, by its number
        self._bins: Counter[int] = Counter()
        self._ticks = 0
        self._on_time = 0
        self._worst_s = 0.0

    def ticked(self, number: int, now: float) -> None:
        self._ticks += 1
        self._unanswered[number] = now
        if len(self._unanswered) > _MAX_UNANSWERED:
            del self._unanswered[next(iter(self._unanswered))]

    def answered(self, number: int, now: float, window_s: float) -> bool:
        """False if no such tick is open. An answer closes the earlier ticks too."""
        if number not in self._unanswered:
            return False
        latency_s = now - self._unanswered[number]
        self._unanswered = {later: sent for later, sent in self._unanswered.items() if later > number}
        self._bins[round(_BINS_PER_E * math.log(max(latency_s, 1e-7)))] += 1
        self._on_time += latency_s <= window_s
        self._worst_s = max(self._worst_s, latency_s)
        return True

    def stalled(self, now: float) -> bool:
        return now - next(iter(self._unanswered.values()), now) > STALL_S

    def forget(self) -> None:
        self._unanswered.clear()

    def summary(self) -> dict[str, float]:
        """A tick that was never answered counts as missed, and has no latency."""
        percentiles = {f"p{share}_ms": 1e3 * self._percentile(share) for share in (50, 90, 99)}
        missed = self._ticks - self._on_time
        return {"ticks": self._ticks, "missed": missed, **percentiles, "max_ms": 1e3 * self._worst_s}

    def _percentile(self, share: int) -> float:
        left = math.ceil(self._bins.total() * share / 100)
        for index in sorted(self._bins):
            left -= self._bins[index]
            if left <= 0:
                return min(math.exp(index / _BINS_PER_E), self._worst_s)
        return 0.0
