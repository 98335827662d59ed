"""The least burn that brings each coming conjunction below its limit.

The safe region lies outside an ellipse, which is no convex set. But the cheapest way out of it is one burn,
so each open cell of the lap is tried in each direction, and the best is booked like any share of a plan.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import cos, inf, log, sin, sqrt, tau

import numpy as np

from interfaces.config import FlightConfig
from interfaces.earth import DAY_S
from interfaces.step import Burn, Vector
from onboard.collision import probability
from onboard.control.burns.lap import CELLS
from onboard.control.burns.motion import Outset
from onboard.control.burns.programme import Direction
from onboard.control.burns.schedule import Schedule, Share
from onboard.control.guidance import Threat
from onboard.journal import Journal
from onboard.kernels import Array

Span = tuple[float, float, Vector]  # a burn's start, end and thrust

_DIRECTIONS: tuple[Direction, ...] = ((1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (0.0, -1.0))
_THRUST_DOUBT = 0.06  # share by which the burns' effect may be off, either way
_AIM = 0.8  # of the limit, so that the next look does not ask for a little more
_MOST_M_S = 5.0
_LAPS, _WORTH_WAITING = 8, 0.95


def displacement_m(
    burns: Iterable[Span], from_s: float, to_s: float, time_s: float, rate_rad_s: float
) -> Array:
    """Radial, along and across, at `time_s`, by the part of these burns that lies between two times."""
    radial = along = across = 0.0
    for start_s, end_s, (_, transverse, normal) in burns:
        first, last = (
            rate_rad_s * (time_s - max(start_s, from_s)),
            rate_rad_s * (time_s - min(end_s, to_s, time_s)),
        )
        if first > last:
            radial += 2 * transverse * (first - last - sin(first) + sin(last))
            along += transverse * (4 * (cos(last) - cos(first)) - 1.5 * (first**2 - last**2))
            across += normal * (cos(last) - cos(first))
    return np.array([part / rate_rad_s**2 for part in (radial, along, across)])


@dataclass(slots=True)
class DodgeState:
    until_s: float = 0.0  # the last conjunction that it gives way to; 0 for none
    retry_s: float = 0.0


class Dodger:
    def __init__(self, config: FlightConfig, journal: Journal, schedule: Schedule, state: DodgeState) -> None:
        self._journal, self._schedule, self._state = journal, schedule, state
        self._rate, self._orbit_s = config.frame.rate_rad_s, tau / config.frame.rate_rad_s

    @property
    def until_s(self) -> float:
        return self._state.until_s

    def is_needed(
        self,
        threats: Sequence[Threat],
        before: list[Burn],
        now: float,
        scale: float,
        arrival_in_s: float | None,
    ) -> bool:
        """First it withdraws what guidance has booked since `before`, if that heads into a conjunction."""
        state, schedule = self._state, self._schedule
        if now >= state.until_s or not threats:
            state.until_s = 0.0
        if not threats:
            return False
        booked, left_s = schedule.after(now), threats[0].time_s - now
        if not all(threat.may_thrust for threat in threats):
            if booked:
                schedule.cancel(now, at_once=False)
                schedule.close_lap(now + self._orbit_s / 2)
            return False
        excess = self.excess(threats, booked, now, scale)
        if (
            excess > 1
            and booked != before
            and left_s < DAY_S
            and (was := self.excess(threats, before, now, scale)) < excess
        ):
            schedule.withdraw(now, before)
            excess = was
        # The braking burn of a move will do it for nothing, if that comes soon enough.
        brakes = arrival_in_s is not None and left_s > max(arrival_in_s + self._orbit_s, 3 * self._orbit_s)
        return excess > 1 and not brakes and now >= state.retry_s

    def excess(self, threats: Sequence[Threat], burns: Sequence[Span], now: float, scale: float) -> float:
        """The greatest probability over its limit, were these burns flown and no others."""
        worst = 0.0
        for threat in threats:
            shift = self._shift(threat, burns, now, scale)
            # Of all that the burns may do, the nearest to the other object.
            weighted = np.linalg.solve(_spread(threat), shift)
            nearest = -float(weighted @ threat.miss_m) / max(float(weighted @ shift), 1e-12)
            miss_m = threat.miss_m + shift * min(max(nearest, 1 - _THRUST_DOUBT), 1 + _THRUST_DOUBT)
            worst = max(worst, probability(miss_m, threat.covariance_m2, threat.radius_m) / threat.limit)
        return worst

    def _shift(self, threat: Threat, burns: Sequence[Span], now: float, scale: float) -> Array:
        shift: Array = threat.axes @ displacement_m(burns, now, inf, threat.time_s, self._rate)
        return threat.shift_m + scale * shift

    def book(self, threats: Sequence[Threat], start: Outset, now: float, scale: float) -> None:
        state, schedule, geometry = self._state, self._schedule, start.geometry
        state.retry_s = now + self._orbit_s / 4
        booked = schedule.after(now)
        threat = max(threats, key=lambda one: self.excess([one], booked, now, scale))
        times_s = start.time_s + (np.arange(_LAPS * CELLS) + 0.5) * geometry.lap_s / CELLS
        early = times_s < np.where(
            np.arange(len(times_s)) < CELLS, threat.time_s, threat.time_s - 1.25 * self._orbit_s
        )
        options, later = [], inf
        for direction in _DIRECTIONS:
            usable = (
                np.tile(schedule.open_cells(start.time_s, geometry, (0.0, *direction)) > 0, _LAPS) & early
            )
            sizes = np.where(usable, self._sizes(threat, booked, now, scale, direction, times_s), inf)
            later, sizes = min(later, float(sizes[CELLS:].min())), sizes[:CELLS]
            if (size := float(sizes.min())) < inf:
                options.append((size, float(times_s[sizes.argmin()]), direction))
        # Head-on only height counts, and the lead along the track that a burn gains may work against it.
        if not options or later < _WORTH_WAITING * min(options)[0]:
            return
        near = [option for option in options if option[0] < 3 * min(options)[0] or len(threats) > 1]
        size, time_s, direction = min(
            self._exact(threats, booked, start, now, scale, *option) for option in near
        )
        argument = geometry.argument_rad + geometry.rate_rad_s * (time_s - start.time_s)
        size = max(size, schedule.least_m_s * scale)
        share = Share(
            direction, size, time_s - start.time_s, cos(argument), sin(argument), geometry.lap_s, 0.0
        )
        if booked_m_s := schedule.book(start.time_s, geometry, share, scale, gentle=False):
            state.until_s = max(state.until_s, threat.time_s)
            if size < _MOST_M_S:
                state.retry_s = 0.0
            way = ("forward" if direction[0] > 0 else "backward") if direction[0] else "across the plane"
            self._journal.note(
                "dodge", f"{booked_m_s:.4f} m/s {way}, for the conjunction at {threat.time_s:.0f} s"
            )

    def _sizes(
        self,
        threat: Threat,
        booked: Sequence[Span],
        now: float,
        scale: float,
        direction: Direction,
        times_s: Array,
    ) -> Array:
        """Roughly the impulse needed at each time: the probability is taken to fall as a Gaussian does."""
        turn, (along, across) = self._rate * (threat.time_s - times_s), direction
        response = np.array(
            [2 * along * (1 - np.cos(turn)), along * (4 * np.sin(turn) - 3 * turn), across * np.sin(turn)]
        )
        whiten = np.linalg.inv(np.linalg.cholesky(_spread(threat)))
        miss = whiten @ (threat.miss_m + self._shift(threat, booked, now, scale))
        gain = whiten @ threat.axes @ response / self._rate
        peak = probability(np.zeros(2), threat.covariance_m2, threat.radius_m)
        far = max(sqrt(2 * log(max(peak / (_AIM * threat.limit), 1.0))), sqrt(float(miss @ miss)) + 0.05)
        outward, square = miss @ gain, np.maximum((gain * gain).sum(axis=0), 1e-30)
        sizes: Array = (np.sqrt(outward**2 + square * (far**2 - miss @ miss)) - outward) / square
        return sizes

    def _exact(
        self,
        threats: Sequence[Threat],
        booked: Sequence[Span],
        start: Outset,
        now: float,
        scale: float,
        size: float,
        time_s: float,
        direction: Direction,
    ) -> tuple[float, float, Direction]:
        """The same option, with the size that the true probabilities ask of a burn that takes time."""
        accel = self._schedule.accel_m_s2(1.0)

        def suffices(size: float) -> bool:
            span_s = size / (accel * scale)
            first_s = max(time_s - span_s / 2, start.time_s)
            burn = first_s, first_s + span_s, (0.0, accel * direction[0], accel * direction[1])
            return self.excess(threats, [*booked, burn], now, scale) <= _AIM

        low, high = 0.8 * size, min(size, _MOST_M_S)
        while high < _MOST_M_S and not suffices(high):
            low, high = high, min(1.2 * high + 1e-4, _MOST_M_S)
        for _ in range(5 if low < high else 0):
            middle = (low + high) / 2
            low, high = (low, middle) if suffices(middle) else (middle, high)
        return high, time_s, direction


def _spread(threat: Threat) -> Array:
    """The covariance with the hard body's own size in it, which also makes it regular."""
    variances, directions = np.linalg.eigh(threat.covariance_m2)
    spread: Array = (directions * (np.maximum(variances, 0.0) + threat.radius_m**2 / 4)) @ directions.T
    return spread
