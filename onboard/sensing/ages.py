"""Finds a step of the bus's clock in the ages of fixes that carry GPS time or UTC."""

from dataclasses import dataclass
from math import inf

from onboard.navigation.navigator import EARLIEST_S, LEAST_LIFE_S

JITTER_S = 0.1  # of a tick or of an age
_FEW, _LESSONS = 4, 32  # fixes from which the usual ages are roughly known, and known
WIDEST_S = 10.0  # spread of the first few
_PATIENCE = 3  # fixes in a row with an unusual age
_SUSPECT_FOR = 16  # fixes


def is_usable(age_s: float, period_s: float) -> bool:
    return -EARLIEST_S <= age_s <= max(LEAST_LIFE_S, period_s)


@dataclass
class Ages:
    least_s: float = inf
    most_s: float = -inf
    learnt: int = 0
    unusual: int = 0  # fixes in a row
    excess_s: float = 0.0  # of those, summed
    suspect_s: float = 0.0  # lateness of a tick from a punctual bus; a small step takes a few fixes to show
    punctual: int = 0  # fixes since a tick was last early or late

    def is_usual(self, age_s: float) -> bool:
        return self._within(age_s, JITTER_S + 0.15 * self._spread_s)

    def learn(self, age_s: float) -> None:
        self.least_s, self.most_s = min(self.least_s, age_s), max(self.most_s, age_s)
        self.learnt += 1

    def step_s(self, age_s: float, period_s: float, back_s: float, late_s: float) -> float:
        """Take in one age. Returns how far the clock has stepped forward, once that is sure.

        A step of `back_s` would bring the clock back to true, and `late_s` is the tick's own lateness.
        """
        if -JITTER_S <= age_s - back_s < self.least_s - WIDEST_S < inf:
            # The ages learnt held an error that the clock began with.
            self.least_s = self.most_s = age_s - back_s
            self.learnt, self.suspect_s = 1, 0.0
            return back_s
        if abs(late_s) > JITTER_S:
            self.suspect_s, self.punctual = late_s if self.punctual >= _FEW else 0.0, 0
        elif self.punctual == _SUSPECT_FOR:
            self.suspect_s = 0.0
        self.punctual += 1
        usual, usable = self.is_usual(age_s), is_usable(age_s, period_s)
        step = self._hinted(age_s, usual, (back_s, late_s))
        if not step and usable and self.learnt < _LESSONS and not self.suspect_s and self._resembles(age_s):
            self.learn(age_s)
        elif not (step or usual):
            excess_s = age_s - ((self.least_s + self.most_s) / 2 if self.learnt else 0.0)
            same_way = usable and excess_s * self.excess_s > 0
            self.unusual, self.excess_s = self.unusual * same_way + 1, self.excess_s * same_way + excess_s
            if usable and self.unusual < _PATIENCE:
                return 0.0
            step = round(self.excess_s / self.unusual, 1 if usable else 0)
        self.unusual, self.excess_s = 0, 0.0
        if step:
            self.suspect_s = 0.0
        return step

    def _hinted(self, age_s: float, usual: bool, hints: tuple[float, float]) -> float:
        edge_s = 1e-3 + self._spread_s / max(self.learnt, 1)  # how far the true spread may pass the one seen
        for hint in () if usual else hints:
            by_chance = self.learnt < _FEW and abs(hint) < EARLIEST_S and not self._within(age_s - hint, 1e-3)
            if hint and self.is_usual(age_s - hint) and not by_chance:
                return hint
        shown = self.suspect_s and not self._within(age_s, edge_s) and self.is_usual(age_s - self.suspect_s)
        return self.suspect_s if shown else 0.0

    def _resembles(self, age_s: float) -> bool:
        """Whether so few ages as were seen so far could come from a spread that holds this one."""
        margin_s = WIDEST_S if self.learnt < _FEW else JITTER_S + self._spread_s
        return not self.learnt or self._within(age_s, margin_s)

    def _within(self, age_s: float, margin_s: float) -> bool:
        return self.least_s - margin_s <= age_s <= self.most_s + margin_s

    @property
    def _spread_s(self) -> float:
        return max(self.most_s - self.least_s, 0.0)
