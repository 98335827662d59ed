"""The satellite's own clock: the board's oscillator, set by the first fixes and steered gently by the rest.

It needs no time of day from the board. A fix is never from the future, so the least delayed ones count.
A real jump in the fixes' time does not move it, which leaves the flight core a witness against them.
"""

from math import inf

FIRST_FIXES = 8
SLEW = 2e-4  # beyond any crystal's error
PULL_S = 0.1  # of the oscillator's time: how much less delayed than all before it a fix can be


class OwnClock:
    """Its methods take the oscillator's reading, in real seconds from any origin."""

    def __init__(self, scale: float, offset_s: float) -> None:
        self._scale, self._offset_s = scale, offset_s
        self._origin_s = -inf  # the time when the oscillator read 0
        self._fixes = 0
        self._steered_s = self._last_s = 0.0

    @property
    def is_set(self) -> bool:
        return self._fixes >= FIRST_FIXES

    def hear(self, fix_s: float, reading_s: float) -> None:
        """A fix that was valid at `fix_s` has just come."""
        run_s = reading_s * self._scale
        behind_s, slew_s = fix_s + self._offset_s - run_s - self._origin_s, SLEW * (run_s - self._steered_s)
        if not self.is_set:
            self._fixes += 1
            self._origin_s = max(self._origin_s, fix_s + self._offset_s - run_s)
        else:
            self._origin_s += max(behind_s, -slew_s) if behind_s <= PULL_S * self._scale else slew_s
        self._steered_s = run_s

    def time_s(self, reading_s: float) -> float:
        """Since the epoch. It never goes back, and is 0 until the clock is set."""
        if self.is_set:
            self._last_s = max(self._last_s, self._origin_s + reading_s * self._scale)
        return self._last_s
