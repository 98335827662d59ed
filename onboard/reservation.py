"""What a spare tells the ring until it is in its slot.

Its record stands still in the slot, so it passes nobody. With its footprint in that record the ring waits for
it. With none the ring closes, and makes room once the spare is there, so that the hole does not open again.
"""

from dataclasses import dataclass
from math import inf

from interfaces.config import CallUp, FlightConfig
from interfaces.earth import DAY_S
from interfaces.step import Choice, Sensors
from onboard.control.pilot import Course
from onboard.journal import Journal
from onboard.navigation.estimate import Estimate
from onboard.planning.choice import Chooser
from onboard.ring.passage import Passage
from onboard.ring.table import Picture

_SLIP_S, _SLIP_SHARE = DAY_S, 0.2  # of its arrival, beyond both of which it weighs the choice again


@dataclass(slots=True)
class ReservationState:
    choice: Choice | None = None
    linked_s: float = inf  # since when it hears the ring


class Reservation:
    def __init__(
        self, config: FlightConfig, call_up: CallUp, journal: Journal, state: ReservationState
    ) -> None:
        self._call_up, self._journal, self._state = call_up, journal, state
        self._chooser, self._patience_s = Chooser(config, call_up), config.silence_s
        self._radius = config.frame.radius_m

    @property
    def choice(self) -> Choice | None:
        return self._state.choice

    def course(self, course: Course) -> Course:
        slot_rad = self._call_up.slot_rad
        return course._replace(
            phase_rad=slot_rad, handicap=course.handicap or "it is on its way to its slot", motion="steering"
        )

    def passage(self, estimate: Estimate) -> Passage:
        radius = self._radius
        return Passage(estimate.arc_m / radius, estimate.drift_m_s / radius, radius + estimate.local.height_m)

    def payload(self, sensors: Sensors) -> Sensors:
        waits = self._state.choice is not None and self._state.choice.waits
        return sensors._replace(intensity=self._call_up.intensity if waits else 0.0)

    def review(self, ring: Picture, course: Course, climb_m_s: float, now: float) -> None:
        """Choose once it knows the ring, and again if its arrival slips. One that cannot move gives way."""
        state, view, choice = self._state, ring.survey(), self._state.choice
        if course.handicap:
            if choice and choice.waits:
                self._journal.note("call-up", f"the ring need not wait: {course.handicap}")
            state.choice = None
            return
        if len(view.live) < 2 or course.arrival_s <= now:
            return
        state.linked_s = min(state.linked_s, now)
        unheard = ring.records.keys() - view.live - view.lost.keys() - {self._call_up.replaces}
        if unheard and now < state.linked_s + self._patience_s:
            return
        if choice and course.arrival_s - choice.due_s < max(
            _SLIP_S, _SLIP_SHARE * (choice.due_s - choice.time_s)
        ):
            return
        state.choice = self._chooser.weigh(ring, self._call_up.intensity, now, course.arrival_s, climb_m_s)
        self._journal.note("call-up", _told(state.choice))


def _told(choice: Choice) -> str:
    return (
        f"the ring {'waits' if choice.waits else 'closes'}; the spare is due in "
        f"{(choice.due_s - choice.time_s) / DAY_S:.1f} days, for {choice.climb_m_s:.1f} m/s. "
        f"Waiting costs the ring {choice.wait_m_s:.1f} m/s and {choice.wait_hole_s / DAY_S:.1f} days of "
        f"hole; closing and reopening, {choice.close_m_s:.1f} m/s and {choice.close_hole_s / DAY_S:.1f} days"
    )
