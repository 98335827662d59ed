"""Solves a task, and books the first lap of the plan."""

from math import copysign

from onboard.control.burns.goals import SHAPE_PRICE, Task
from onboard.control.burns.motion import Motion, Outset
from onboard.control.burns.programme import Request, programme
from onboard.control.burns.schedule import Schedule, Share

_CRUMB = 0.005  # share of a plan that is the solver's tolerance, or not worth a burn
_TRIAL_M_S = 0.7


class Booker:
    def __init__(self, schedule: Schedule, motion: Motion) -> None:
        self._schedule, self._motion = schedule, motion

    def lap_m_s(self, start: Outset, scale: float) -> float:
        """The most delta-v in the coming lap."""
        geometry, schedule = start.geometry, self._schedule
        open_s = max(schedule.open_share(geometry), 0.01) * geometry.lap_s
        return min(schedule.accel_m_s2(scale) * open_s, schedule.lap_m_s(scale, geometry.orbit_s))

    def request(self, start: Outset, task: Task, scale: float) -> Request:
        schedule, geometry = self._schedule, start.geometry
        ability = schedule.accel_m_s2(scale), schedule.lap_m_s(scale, geometry.orbit_s)
        size = max(task.size_m_s, 1e-4)
        return Request(
            geometry,
            task.laps,
            task.goals,
            task.directions,
            self._motion.couplings,
            *ability,
            size,
            task.haste,
        )

    def book(self, start: Outset, task: Task, scale: float, noise_m_s: float, gentle: bool) -> bool:
        """False if the solver failed. Then a plain burn along the track still stops it or keeps station."""
        schedule, geometry = self._schedule, start.geometry
        plan = programme(len(task.directions)).solve(self.request(start, task, scale))
        if plan is None:
            if task.fallback_m_s:
                self._along(start, task.fallback_m_s, scale)
            return False
        lap_m_s = self.lap_m_s(start, scale)
        # The smallest burn is too much for some; but it is the only way to keep a slot.
        least_m_s = max(
            _CRUMB * min(plan.delta_v_m_s, 5 * lap_m_s),
            noise_m_s,
            0.0 if task.haste else schedule.least_m_s / 2,
        )
        shares = zip(plan.first_lap.tolist(), task.directions, strict=True)
        # What is booked first has the choice of place, and the slot is more urgent than the plane.
        for (delta_v, *moments), direction in sorted(shares, key=lambda one: (not one[1][0], -one[0][0])):
            kept = delta_v - task.shy_m_s * (delta_v < 0.9 * lap_m_s)
            if kept > max(least_m_s, 1e-5) and any(direction):
                time_s, cosine, sine = (moment / delta_v for moment in moments)
                price = 1.0 if direction[1] else SHAPE_PRICE
                share = Share(
                    direction,
                    max(kept, schedule.least_m_s),
                    time_s,
                    cosine,
                    sine,
                    task.lever_s,
                    price,
                    task.exact,
                )
                schedule.book(start.time_s, geometry, share, scale, gentle)
        schedule.close_lap(start.time_s + geometry.lap_s)
        return True

    def trial(self, start: Outset) -> None:
        """A short burn, to find out whether a dead thruster has come back."""
        self._along(start, min(_TRIAL_M_S, 720 * self._schedule.accel_m_s2(1.0)), 1.0)

    def _along(self, start: Outset, delta_v_m_s: float, scale: float) -> None:
        """As soon as it may."""
        lap_s, direction = start.geometry.lap_s, (copysign(1.0, delta_v_m_s), 0.0)
        share = Share(direction, abs(delta_v_m_s), 0.0, 0.0, 0.0, lap_s, 0.0)
        self._schedule.book(start.time_s, start.geometry, share, scale, gentle=False)
        self._schedule.close_lap(start.time_s + lap_s)
