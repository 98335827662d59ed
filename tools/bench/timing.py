"""Timing that survives a noisy machine."""

import time
from collections.abc import Callable


def best_s(call: Callable[[], object], calls: int, repeats: int = 9) -> float:
    """Seconds for one call, from the fastest of several batches."""
    batches = []
    for _ in range(repeats):
        began = time.perf_counter()
        for _ in range(calls):
            call()
        batches.append(time.perf_counter() - began)
    return min(batches) / calls
