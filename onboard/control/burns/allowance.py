"""Bounds the fuel that making way for any one member may take, as its track may be a lie."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from interfaces.config import FlightConfig
from onboard.journal import Journal

_MOST_M_S = 5.0  # in a budget period; the way back costs about as much again


@dataclass(slots=True)
class AllowanceState:
    time_s: float = 0.0
    spent_m_s: dict[int, float] = field(default_factory=dict)


class Allowance:
    def __init__(self, config: FlightConfig, journal: Journal, state: AllowanceState) -> None:
        self._journal, self._state, self._period_s = journal, state, config.planner.budget_period_s

    def refill(self, now: float) -> None:
        state = self._state
        back_m_s, state.time_s = _MOST_M_S * (now - state.time_s) / self._period_s, now
        state.spent_m_s = {
            who: spent - back_m_s for who, spent in state.spent_m_s.items() if spent > back_m_s
        }

    def is_spent(self, satellite: int) -> bool:
        return self._state.spent_m_s.get(satellite, 0.0) > _MOST_M_S

    def affords(self, satellite: int, delta_v_m_s: float) -> bool:
        return self._state.spent_m_s.get(satellite, 0.0) + delta_v_m_s <= _MOST_M_S

    def charge(self, satellites: Iterable[int], delta_v_m_s: float) -> bool:
        """False if that is more than one of them has left. It is then ignored for a fifth of a period."""
        spent, afforded = self._state.spent_m_s, True
        for satellite in satellites if delta_v_m_s > 0 else ():
            spent[satellite] = spent.get(satellite, 0.0) + delta_v_m_s
            if self.is_spent(satellite):
                spent[satellite], afforded = 1.2 * _MOST_M_S, False
                self._journal.note("unheeded", f"making way for satellite {satellite} takes too much fuel")
        return afforded
