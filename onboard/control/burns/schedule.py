"""The burns that are booked, each within every limit of the thruster."""

from dataclasses import dataclass, field
from math import ceil, hypot, inf, pi, sqrt
from typing import NamedTuple

import numpy as np

from interfaces.config import LONGEST_BURN_S, FlightConfig
from interfaces.earth import MU_M3_S2
from interfaces.step import NO_THRUST, Burn, Vector
from onboard.control.burns.lap import CELLS, Geometry, mark_open
from onboard.control.burns.programme import Direction
from onboard.control.burns.rounding import SCRATCH, Harm, place_runs
from onboard.kernels import Array

MOST_BURNS = 64  # of one direction in a lap
_REST_S = 10.0  # between two burns that the longest burn keeps apart, and on top of a slew
_MARGIN = 0.01  # share by which each limit is kept, against late ticks and the orbit's changing period
_HEADROOM = 0.98  # of a throttled thruster, whose scale error may saturate it
# In m/s of delta-v: what one more burn counts for, and how far the eccentricity may miss for nothing.
_BURN_M_S, _FREE_M_S = 0.02, 0.12


@dataclass(slots=True)
class ScheduleState:
    burns: list[Burn] = field(default_factory=list)  # in order; those of the last orbit, then those to come
    booked_s: float = 0.0  # the end of the last lap that was planned
    begun: bool = False


class Share(NamedTuple):
    """A lap's delta-v in one direction, with its means, and the price of missing each."""

    direction: Direction
    delta_v_m_s: float
    time_s: float  # from the start of the lap
    cosine: float
    sine: float
    lever_s: float  # time that is left to make up for a burn that is late
    phasor_price: float
    exact: bool = False  # no miss of the cosine and sine is too small to matter


class Schedule:
    def __init__(self, config: FlightConfig, state: ScheduleState) -> None:
        self._state, self._thruster = state, config.propulsion
        thruster, self._period_s = config.propulsion, config.control.period_s
        self._accel = thruster.max_accel_m_s2 * (1 - 1e-12 if thruster.timed else _HEADROOM)
        self._longest_s = thruster.max_burn_s * (1 - _MARGIN)
        least_s = max(thruster.min_burn_s, thruster.min_impulse_m_s / self._accel) * (1 + _MARGIN)
        self._least_s = min(least_s, self._longest_s) if thruster.timed else 0.0
        if self._longest_s < thruster.min_burn_s:
            self._least_s = self._longest_s = (thruster.min_burn_s + thruster.max_burn_s) / 2
        self._rest_s = _REST_S if thruster.max_burn_s < LONGEST_BURN_S else 0.0
        self._on_share = self._longest_s / (self._longest_s + self._rest_s)
        self._notice_s = pi / thruster.slew_rad_s + _REST_S if thruster.slew_rad_s else 0.0
        self._orbit_s = 2 * pi / config.frame.rate_rad_s
        # At low inclinations it is back at its node before one Keplerian period, over which duty counts.
        self._overlap = max(config.frame.rate_rad_s * sqrt(config.frame.radius_m**3 / MU_M3_S2) - 1, 0.0)
        self._cells, self._scratch = np.zeros((1, CELLS)), np.zeros(SCRATCH)

    @property
    def notice_s(self) -> float:
        """In which the bus can point the thruster anywhere."""
        return self._notice_s

    @property
    def least_m_s(self) -> float:
        """The smallest burn."""
        fixed = 0.0 if self._thruster.throttle else self._least_s * self._accel
        return max(fixed, self._thruster.min_impulse_m_s)

    @property
    def finest_m_s(self) -> float:
        """0 if any lap has room for two opposed burns, which can differ by anything; else the least burn."""
        room_s = self._thruster.sure_share * self._orbit_s - 2 * self._notice_s
        paired = self._longest_s >= 2 * self._least_s and room_s * self._accel > 3.5 * self.least_m_s
        return 0.0 if paired and self._thruster.timed else self.least_m_s

    def accel_m_s2(self, scale: float) -> float:
        """Averaged over the rests that a long burn needs."""
        return self._accel * scale * self._on_share

    def lap_m_s(self, scale: float, orbit_s: float) -> float:
        """The most in one lap, were all of it open."""
        return self._accel * scale * min(self._duty_s(orbit_s), MOST_BURNS * self._longest_s)

    def open_share(self, geometry: Geometry) -> float:
        mark_open(geometry[:], np.zeros(1), self._cells)
        return float(self._cells.mean())

    def next_lap_s(self, now: float) -> float:
        return max(self._state.booked_s, now + self._notice_s)

    def is_due(self, now: float) -> bool:
        """Whether the next lap must be planned at this control step."""
        state, duty = self._state, self._thruster.max_duty
        if not state.begun and duty < 1:  # it cannot know what it burnt before it started, so takes the worst
            state.burns.insert(0, Burn(max(now - duty * self._orbit_s, 0.0), now, NO_THRUST))
        state.begun = True
        return now + self._period_s + self._notice_s > self._state.booked_s

    def close_lap(self, end_s: float) -> None:
        self._state.booked_s = end_s

    def after(self, time_s: float) -> list[Burn]:
        burns = self._state.burns
        return [burn for burn in burns if burn.end_s > time_s] if burns and burns[-1].end_s > time_s else []

    def cancel(self, now: float, at_once: bool) -> None:
        """Drop what has not begun. A burn under way ends `at_once`, or else as soon as it may."""
        state, least_s = self._state, 0.0 if at_once else self._least_s
        state.burns = [burn for burn in state.burns if burn.start_s < now]
        if state.burns and (last := state.burns[-1]).end_s > now:
            state.burns[-1] = last._replace(end_s=min(max(now, last.start_s + least_s), last.end_s))
        state.booked_s = state.burns[-1].end_s if state.burns else 0.0

    def withdraw(self, now: float, kept: list[Burn]) -> None:
        """Go back to what `after(now)` was before the last booking. That lap stays closed."""
        self._state.burns = [burn for burn in self._state.burns if burn.end_s <= now] + kept

    def mean_thrust(self, start_s: float, end_s: float) -> Vector:
        transverse = normal = 0.0
        for burn in self.after(start_s):
            share = max(min(burn.end_s, end_s) - max(burn.start_s, start_s), 0.0) / (end_s - start_s)
            transverse, normal = (
                transverse + share * burn.thrust_m_s2[1],
                normal + share * burn.thrust_m_s2[2],
            )
        return 0.0, transverse, normal

    def book(self, start_s: float, geometry: Geometry, share: Share, scale: float, gentle: bool) -> float:
        """Round a share of the lap from `start_s` to burns. Returns the delta-v that found room.

        A `gentle` share is spread out, if the thruster can be throttled.
        """
        state, cell_s, orbit_s = self._state, geometry.lap_s / CELLS, geometry.orbit_s
        state.burns = self.after(start_s - 2 * geometry.lap_s - self._notice_s)
        on_s, accel = share.delta_v_m_s / (self._accel * scale), self._accel
        if self._thruster.throttle:
            shortest_s = self._least_s if self._thruster.timed else self._period_s
            if gentle and self._thruster.min_impulse_m_s == 0:
                shortest_s = min(0.98 * self.open_share(geometry) * geometry.lap_s, self._duty_s(orbit_s))
            on_s = max(on_s, (1 + _MARGIN) * self._thruster.min_impulse_m_s / accel)
            accel *= min(on_s / shortest_s, 1.0) if shortest_s else 1.0
            on_s = max(on_s, shortest_s)
        on_s = min(max(on_s, self._least_s), self._duty_s(orbit_s))
        thrust = 0.0, accel * share.direction[0], accel * share.direction[1]

        cells = self.open_cells(start_s, geometry, thrust)
        ends_s = start_s + cell_s * np.arange(1, CELLS + 1)
        allowed_s = np.full(CELLS, self._duty_s(orbit_s))
        for burn in state.burns:
            allowed_s -= np.clip(burn.end_s - (ends_s - orbit_s), 0.0, burn.end_s - burn.start_s)
        length, cell_m_s = on_s / self._on_share / cell_s, accel * scale * self._on_share * cell_s
        wanted = length, length * share.time_s / cell_s, length * share.cosine, length * share.sine
        # At the duty limit a pattern can only be repeated, so its errors would add up.
        exact = share.exact or on_s > 0.7 * self._duty_s(orbit_s)
        free = 0.0 if share.direction[1] or exact else _FREE_M_S / cell_m_s
        least = self._least_s / cell_s
        harm = Harm(
            2 * cell_s / share.lever_s,
            share.phasor_price,
            free,
            min(_BURN_M_S / cell_m_s, 0.03 * length if exact else inf),
            least,
            self._on_share,
        )
        runs = place_runs(geometry[:], cells, allowed_s / cell_s, wanted, harm[:], self._scratch)
        opened, before_s = np.flatnonzero(cells).tolist(), _on_s(state.burns)
        for first, run in (runs[:2], runs[2:]):
            for begin, end in _stretches(opened, int(first), run):
                self._add(start_s + begin * cell_s, start_s + end * cell_s, thrust, orbit_s)
        return (_on_s(state.burns) - before_s) * accel * scale

    def _duty_s(self, orbit_s: float) -> float:
        if (duty := self._thruster.max_duty) >= 1:
            return orbit_s * (1 + _MARGIN)
        return orbit_s * (1 - _MARGIN) * max(duty - self._overlap, duty / 2)

    def open_cells(self, start_s: float, geometry: Geometry, thrust: Vector) -> Array:
        """Those of the lap in which it may thrust this way, given what is booked."""
        self.open_share(geometry)
        cells: Array = self._cells[0]
        cell_s = geometry.lap_s / CELLS
        rest_s = self._rest_s
        for burn in self._state.burns:
            gap_s = rest_s if _parallel(burn.thrust_m_s2, thrust) else max(self._notice_s, rest_s)
            first = (burn.start_s - gap_s - start_s) / cell_s
            last = (burn.end_s + gap_s - start_s) / cell_s
            cells[max(int(first + 1e-6), 0) : max(ceil(last - 1e-6), 0)] = 0.0
        return cells

    def _add(self, start_s: float, end_s: float, thrust: Vector, orbit_s: float) -> None:
        """Cut a stretch into burns that are short enough, and trim each to the duty limit."""
        burns = self._state.burns
        on_s = (end_s - start_s) * self._on_share
        count = min(ceil(on_s / self._longest_s), MOST_BURNS)
        if count > 1 and on_s / count < self._least_s - 1e-6:
            count -= 1
        for index in range(count):
            begin_s = start_s + index * (end_s - start_s) / count
            begin_s = max([begin_s, *(b.end_s + self._rest_s for b in burns if self._crowds(b, begin_s))])
            stop_s = min(begin_s + min(on_s / count, self._longest_s), end_s)
            stop_s -= self._excess_s(Burn(begin_s, stop_s, thrust), orbit_s)
            impulse_s = self._thruster.min_impulse_m_s / hypot(*thrust) if self._thruster.timed else 0.0
            if stop_s - begin_s < max(self._least_s - 1e-6, impulse_s, 1e-3):
                continue
            before = next(
                (
                    b
                    for b in burns
                    if not self._rest_s and abs(b.end_s - begin_s) < 1e-3 and b.thrust_m_s2 == thrust
                ),
                None,
            )
            if before:
                burns.remove(before)
            burns.append(Burn(before.start_s if before else begin_s, stop_s, thrust))
            burns.sort()

    def _crowds(self, burn: Burn, start_s: float) -> bool:
        return burn.start_s <= start_s < burn.end_s + self._rest_s

    def _excess_s(self, new: Burn, orbit_s: float) -> float:
        """By how much it must end sooner, so that no span of one orbit has too much thrust in it."""
        if self._thruster.max_duty >= 1:
            return 0.0
        low_s, high_s = new.start_s, new.end_s
        for _ in range(12):
            if self._keeps_duty(new._replace(end_s=high_s), orbit_s):
                return new.end_s - high_s
            middle_s = (low_s + high_s) / 2
            fits = self._keeps_duty(new._replace(end_s=middle_s), orbit_s)
            low_s, high_s = (middle_s, high_s) if fits else (low_s, middle_s)
        return new.end_s - low_s

    def _keeps_duty(self, new: Burn, orbit_s: float) -> bool:
        burns = [*self.after(new.start_s - orbit_s), new]
        # A span has the most in it when it ends with a burn.
        return all(
            sum(max(min(b.end_s, last.end_s) - max(b.start_s, last.end_s - orbit_s), 0.0) for b in burns)
            <= self._duty_s(orbit_s) + 1e-6
            for last in burns
            if last.end_s >= new.end_s
        )


def _on_s(burns: list[Burn]) -> float:
    return sum(burn.end_s - burn.start_s for burn in burns)


def _parallel(one: Vector, other: Vector) -> bool:
    return one[1] * other[1] + one[2] * other[2] > (1 - 1e-9) * hypot(*one) * hypot(*other)


def _stretches(opened: list[int], first: int, length: float) -> list[tuple[float, float]]:
    """A run along the open cells, as stretches without a break."""
    stretches: list[tuple[float, float]] = []
    for offset, cell in enumerate(opened[first : first + ceil(length)]):
        end = cell + min(length - offset, 1.0)
        if stretches and stretches[-1][1] == cell:
            stretches[-1] = stretches[-1][0], end
        else:
            stretches.append((cell, end))
    return stretches
