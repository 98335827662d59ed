"""Solves a task, and books the first lap of the plan."""

from math import copysign, sqrt

from interfaces.config import FlightConfig
from interfaces.earth import DAY_S
from onboard.control.burns.goals import SHAPE_PRICE, Task
from onboard.control.burns.motion import Motion, Outset
from onboard.control.burns.programme import Direction, Request, programme
from onboard.control.burns.schedule import Schedule, Share

_CRUMB = 0.005  # share of a plan that is the solver's tolerance, or not worth a burn
_TRIAL_M_S = 0.7
_FINEST_M_S = 2e-3  # less is lost in the errors of two opposed burns
_PAIR_LASTS_S = 2.5 * DAY_S  # one burn too large beats two, if it then takes this long to cross a deadband


class Booker:
    def __init__(self, config: FlightConfig, schedule: Schedule, motion: Motion) -> None:
        self._schedule, self._motion = schedule, motion
        self._deadband_m = config.control.deadband_rad * config.frame.radius_m

    def lap_m_s(self, start: Outset, scale: float) -> float:
        """The most delta-v in the coming lap."""
        geometry, schedule = start.geometry, self._schedule
        open_s = max(schedule.open_share(geometry), 0.01) * geometry.lap_s
        return min(schedule.accel_m_s2(scale) * open_s, schedule.lap_m_s(scale, geometry.orbit_s))

    def _request(self, start: Outset, task: Task, scale: float) -> Request:
        schedule, geometry, couplings = self._schedule, start.geometry, self._motion.couplings
        ability = schedule.accel_m_s2(scale), schedule.lap_m_s(scale, geometry.orbit_s)
        size = max(task.size_m_s, 1e-4)
        return Request(
            geometry, task.laps, task.goals, task.directions, couplings, *ability, size, task.haste
        )

    def book(self, start: Outset, task: Task, scale: float, noise_m_s: float, gentle: bool) -> bool:
        """False if the solver failed. Then a plain burn along the track still stops it or keeps station."""
        schedule, geometry = self._schedule, start.geometry
        plan = programme(len(task.directions)).solve(self._request(start, task, scale))
        if plan is None:
            if task.fallback_m_s:
                self.along(start, task.fallback_m_s, scale)
            return False
        lap_m_s, least_m_s = self.lap_m_s(start, scale), schedule.least_m_s * scale
        # The smallest burn may be too much; but what is urgent cannot be left out for that.
        crumb_m_s = max(
            _CRUMB * min(plan.delta_v_m_s, 5 * lap_m_s),
            noise_m_s,
            0.0 if task.haste else least_m_s * (0.5 if task.fallback_m_s else 0.8),
        )
        shares = zip(plan.first_lap.tolist(), task.directions, strict=True)
        # What is booked first has the choice of place, and the slot is more urgent than the plane.
        for (delta_v, *moments), direction in sorted(shares, key=lambda one: (not one[1][0], -one[0][0])):
            kept = delta_v - task.shy_m_s * (delta_v < 0.9 * lap_m_s and least_m_s < 2 * task.shy_m_s)
            if kept <= max(crumb_m_s, 1e-5) or not any(direction):
                continue
            if task.fallback_m_s and plan.delta_v_m_s - kept < least_m_s:
                kept = plan.delta_v_m_s  # the rest would be too little for a burn of its own
            elif task.fallback_m_s and kept < least_m_s and not task.haste:
                continue  # a later lap takes it
            time_s, cosine, sine = (moment / delta_v for moment in moments)
            price = 1.0 if direction[1] else SHAPE_PRICE
            share = Share(
                direction, max(kept, least_m_s), time_s, cosine, sine, task.lever_s, price, task.exact
            )
            if not (task.fallback_m_s and self._needs_pair(start, direction, least_m_s - kept)):
                schedule.book(start.time_s, geometry, share, scale, gentle)
            elif kept > _FINEST_M_S:
                self._pair(start, share._replace(delta_v_m_s=kept), scale)
        schedule.close_lap(start.time_s + geometry.lap_s)
        return True

    def _needs_pair(self, start: Outset, direction: Direction, excess_m_s: float) -> bool:
        """Whether the smallest burn is so much too large that two opposed ones are cheaper."""
        against_drag = max(direction[0] * start.sinking_m_s2, 0.0)
        harmless_m_s = max(self._deadband_m / _PAIR_LASTS_S, sqrt(against_drag * self._deadband_m))
        return not direction[1] and 3 * excess_m_s > harmless_m_s and not self._schedule.finest_m_s

    def _pair(self, start: Outset, share: Share, scale: float) -> None:
        """Two opposed burns, whose difference is the share."""
        schedule = self._schedule
        more = share._replace(delta_v_m_s=share.delta_v_m_s + schedule.least_m_s * scale, phasor_price=0.0)
        excess_m_s = schedule.book(start.time_s, start.geometry, more, scale, False) - share.delta_v_m_s
        if excess_m_s > schedule.least_m_s * scale / 2:
            back = more._replace(direction=(-share.direction[0], 0.0), delta_v_m_s=excess_m_s)
            schedule.book(start.time_s, start.geometry, back, scale, False)

    def trial(self, start: Outset) -> None:
        """A short burn, to find out whether a dead thruster has come back."""
        self.along(start, min(_TRIAL_M_S, 720 * self._schedule.accel_m_s2(1.0)), 1.0)

    def along(self, start: Outset, delta_v_m_s: float, scale: float) -> float:
        """As soon as it may. Returns what found room."""
        lap_s, direction = start.geometry.lap_s, (copysign(1.0, delta_v_m_s), 0.0)
        share = Share(direction, abs(delta_v_m_s), 0.0, 0.0, 0.0, lap_s, 0.0)
        booked_m_s = self._schedule.book(start.time_s, start.geometry, share, scale, gentle=False)
        self._schedule.close_lap(start.time_s + lap_s)
        return direction[0] * booked_m_s
