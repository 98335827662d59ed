"""The way to a target: what to ask of the optimiser in each lap, and when coasting will do."""

from dataclasses import dataclass
from math import ceil, copysign, degrees, hypot, sqrt

from interfaces.config import FlightConfig
from interfaces.earth import DAY_S
from onboard.control.burns.goals import Goals, Task
from onboard.control.burns.motion import Outset
from onboard.control.burns.profile import Ability, coast_s, plan_transfer
from onboard.control.burns.programme import LATER_SHARE
from onboard.control.burns.schedule import Schedule
from onboard.control.burns.stopping import ROUND_SHARE
from onboard.control.guidance import Limits, Progress
from onboard.crossings import Crossings
from onboard.journal import Journal
from onboard.navigation.estimate import Estimate

_BAND_SHARE = 0.8
_SLIP = 0.008  # share of the transfer time by which arrival may slip before a correction is worth its fuel
_CATCH_UP_M_S = 0.03  # by which a slow move may speed up to be on time
_CREEP_M_S = 0.25
_PATIENCE_S = DAY_S  # past its arrival, at a fence
_SAFE_MARGIN_M = 250.0


@dataclass(slots=True)
class TransferState:
    target_m: float = 0.0
    arrival_s: float = 0.0
    pace_m_s: float = 0.0  # the cruise that it was planned with; 0 until it is
    arrived: bool = True
    braked: bool = False
    fence_m: float | None = None  # how far toward the target it could go, when the last lap was planned
    sweeping: bool = False  # it passes through crossings, where its height is what keeps it safe
    least_pace_m_s: float = 0.0  # that gives that height; 0 if the plan has seen to it
    barred: bool = False  # it has given up its target, and the ring has yet to be told


class Transfer:
    def __init__(
        self, config: FlightConfig, journal: Journal, goals: Goals, schedule: Schedule, state: TransferState
    ) -> None:
        control, frame = config.control, config.frame
        self._journal, self._goals, self._state = journal, goals, state
        self._finest_m_s, self._least_m_s = schedule.finest_m_s, schedule.least_m_s
        self._radius, self._deadband_m = frame.radius_m, control.deadband_rad * frame.radius_m
        self._period_s, self._transfer_s = control.period_s, control.transfer_s
        self._fastest = _BAND_SHARE * 1.5 * frame.rate_rad_s * control.altitude_band_m
        self._clearing_m_s = 1.5 * frame.rate_rad_s * (control.radial_clearance_m + _SAFE_MARGIN_M)
        self._slip_s, self._crossings = _SLIP * control.transfer_s / control.gain, Crossings(config)

    @property
    def target_m(self) -> float:
        return self._state.target_m

    @property
    def arrived(self) -> bool:
        return self._state.arrived

    @property
    def pace_m_s(self) -> float:
        return 0.0 if self._state.arrived else self._state.pace_m_s

    def resume(self, now: float, least_s: float) -> None:
        """Time the move anew, after something else has had the say."""
        state = self._state
        self.begin(
            max(state.arrival_s, now + least_s),
            state.sweeping and not state.arrived and not state.least_pace_m_s,
        )

    def take_barred(self) -> bool:
        barred, self._state.barred = self._state.barred, False
        return barred

    def slow(self, share: float, left_s: float) -> None:
        """It has given up this share of its drift on purpose, and need not make up for it."""
        self._state.arrival_s += left_s * share / (1 - share)
        self._state.pace_m_s *= 1 - share

    def left_s(self, now: float) -> float | None:
        """None once it has arrived."""
        return None if self._state.arrived else max(self._state.arrival_s - now, 0.0)

    def progress(self, arc_m: float) -> Progress:
        state = self._state
        reported_m = state.target_m if state.arrived else arc_m
        # This law replans without stopping.
        return Progress(arc_m, reported_m, state.target_m, state.arrival_s, False, state.arrived)

    def retarget(self, target_m: float) -> None:
        """Change the target, and nothing else."""
        self._state.target_m = target_m

    def begin(self, arrival_s: float, sweeping: bool) -> None:
        state = self._state
        state.arrival_s, state.pace_m_s, state.fence_m = arrival_s, 0.0, None
        state.arrived, state.braked, state.sweeping, state.least_pace_m_s = False, False, sweeping, 0.0

    def end(self, arc_m: float) -> None:
        self._state.target_m, self._state.arrived = arc_m, True

    def is_fenced_in(self, arc_m: float, limits: Limits) -> bool:
        """Whether a fence has come nearer since the last lap was planned. It says so once."""
        state = self._state
        if state.arrived or state.fence_m is None:
            return False
        short_m = abs(state.target_m - limits.fenced(state.target_m, arc_m))
        if nearer := short_m > abs(state.target_m - state.fence_m) + self._deadband_m / 4:
            state.fence_m = None
        return nearer

    def _ability(self, start: Outset, limits: Limits, lap_m_s: float) -> Ability:
        lap_s = start.geometry.lap_s
        full = 3 * lap_m_s / lap_s
        accel = max(0.97 * LATER_SHARE * full - abs(start.sinking_m_s2), 0.3 * full)
        if limits.adrift and start.geometry.dark_cosine > -1:
            accel *= ROUND_SHARE
        return Ability(accel, self._fastest, 3 * limits.delta_v, lap_s)

    def _is_still(self, start: Outset, estimate: Estimate) -> bool:
        """Whether station keeping can deal with this much drift."""
        cycle_m_s = sqrt(abs(start.sinking_m_s2) * self._deadband_m / 2)
        least_m_s = max(3 * estimate.drift_sigma, 3 * self._finest_m_s, self._deadband_m / DAY_S / 3)
        return abs(start.drift_m_s) < max(least_m_s, cycle_m_s)

    def task(
        self, start: Outset, estimate: Estimate, limits: Limits, lap_m_s: float, booked: bool
    ) -> Task | None:
        """For a lap with room for `lap_m_s`; None to coast. Earlier burns may still be `booked`."""
        ability = self._ability(start, limits, lap_m_s)
        state, band_m, lap_s = self._state, self._deadband_m, ability.spread_s
        offset, rate, still = state.target_m - start.arc_m, start.drift_m_s, self._is_still(start, estimate)
        # What the smallest burn would overshoot is left to station keeping, which can pair two.
        coarse = start.time_s > state.arrival_s and abs(offset) < min(4 * band_m, 9 * self._least_m_s * lap_s)
        if still and (coarse or abs(offset) < band_m * (0.9 if state.braked else 0.5)):
            state.arrived = not booked
            return None
        if not state.pace_m_s and not self._time(start, offset, ability):
            self._journal.note("stranded", "too little propellant to reach the target; stopping")
            state.target_m, state.arrived = estimate.arc_m, True
            return self._goals.braking(start, None, ceil(ability.burn_s(rate) / lap_s))

        state.fence_m = goal_m = limits.fenced(state.target_m, start.arc_m)
        room, speed = abs(goal_m - start.arc_m), max(abs(rate), state.pace_m_s)
        if room > speed * (ability.burn_s(speed) / 2 + 3 * lap_s) + 10 * band_m:
            goal_m = state.target_m
        elif still and room < min(abs(offset) - band_m / 4, 10 * band_m):
            if start.time_s > state.arrival_s + _PATIENCE_S:
                self._journal.note("barred", "a neighbour has not made way; it asks for a new plan")
                state.target_m, state.barred = start.arc_m, True
            return None  # wait for the neighbour to make way
        if still and (limits.behind_m > start.arc_m if offset > 0 else limits.ahead_m < start.arc_m):
            return self._goals.creeping(start, rate + copysign(_CREEP_M_S, offset))
        return self._approach(start, goal_m, copysign(1.0, offset), estimate, ability)

    def _time(self, start: Outset, offset: float, ability: Ability) -> bool:
        """Fix the pace and the arrival of a new transfer. False if the propellant allows none."""
        state = self._state
        duration_s, way = (
            state.arrival_s - start.time_s,
            (start.arc_m / self._radius, state.target_m / self._radius),
        )
        if not state.sweeping and (least_m_s := self._crossings.sweep_m_s(*way, start.time_s)):
            state.sweeping, state.least_pace_m_s = True, least_m_s
            duration_s = min(duration_s, self._sweep_s(start, abs(offset), ability))
        duration_s = max(duration_s, 2 * ability.spread_s)
        if (transfer := plan_transfer(offset, start.drift_m_s, duration_s, ability)) is None:
            return False
        cruise, needed_s = transfer
        state.pace_m_s = max(abs(cruise), max(abs(offset), self._deadband_m) / needed_s)
        state.arrival_s = start.time_s + needed_s
        if needed_s > 1.01 * self._transfer_s:
            self._journal.note(
                "late",
                f"transfer_days is too short to move {degrees(abs(offset) / self._radius):.2f} deg; "
                f"taking the shortest feasible time, {needed_s / DAY_S:.2f} days",
            )
        return True

    def _sweep_s(self, start: Outset, distance: float, ability: Ability) -> float:
        """The longest that the rest of a move may take, if drag is never to slow it below the least pace."""
        least = self._state.least_pace_m_s
        pace = least + abs(start.sinking_m_s2) * distance / least / 2
        return distance / pace + ability.burn_s(pace) / 2

    def _approach(
        self, start: Outset, goal_m: float, way: float, estimate: Estimate, ability: Ability
    ) -> Task | None:
        """Coast if that gets there in time, brake when that is due, or else plan the rest of the way."""
        state, lap_s = self._state, ability.spread_s
        distance, rate, push = way * (goal_m - start.arc_m), way * start.drift_m_s, way * start.sinking_m_s2
        stop_s, still = ability.burn_s(rate), self._is_still(start, estimate)
        # Near enough that stopping at once, or at any time in the next lap, will do.
        crawling = abs(rate) * lap_s < self._deadband_m / 5
        near_m = self._deadband_m * (0.5 if start.time_s > state.arrival_s and crawling else 0.05)
        if state.braked and abs(rate) < 0.15 * state.pace_m_s:
            near_m = 0.6 * self._deadband_m
        if not still and abs(distance - rate * stop_s / 2) + abs(rate) * lap_s / 2 < near_m:
            state.braked = goal_m == state.target_m
            return self._goals.braking(start, None, ceil(stop_s / lap_s - 1e-6))
        # Arriving late is better than a dash at the end, and what is left after braking is no hurry.
        pace = max(1.02 * state.pace_m_s, state.pace_m_s + _CATCH_UP_M_S)
        if state.braked and still:
            pace = min(pace, max(pace / 20, distance / (0.05 * self._transfer_s)))
        duration_s = (
            distance / pace + ability.burn_s(pace) / 2 + (pace - rate) ** 2 / (2 * ability.accel * pace)
        )
        if goal_m == state.target_m:
            duration_s = max(duration_s, state.arrival_s - start.time_s)
        longest_s = duration_s + self._slip_s + lap_s - stop_s
        way_left = start.arc_m / self._radius, goal_m / self._radius, start.time_s
        too_slow = state.least_pace_m_s > 0 and rate < 0.95 * state.least_pace_m_s
        if too_slow and not state.braked and self._crossings.sweep_m_s(*way_left):
            duration_s = min(duration_s, self._sweep_s(start, distance, ability))
            return self._transfer(start, goal_m, int(duration_s / lap_s), 0.0)
        if (coasting_s := coast_s(distance, rate, push, max(longest_s, lap_s), ability)) is not None:
            if coasting_s < lap_s + self._period_s:
                return self._brake(start, goal_m, coasting_s + ability.burn_s(rate + push * coasting_s))
            return None
        doubt = 2.5 * estimate.drift_sigma + min(estimate.sinking_sigma * duration_s / 2, _CATCH_UP_M_S)
        under_way = rate > 3 * doubt or (rate > state.pace_m_s / 2 and doubt < 3 * _CATCH_UP_M_S)
        if under_way and coast_s(distance, rate + doubt, push, longest_s, ability) is not None:
            return None  # it may well be fast enough, and will know soon
        if push < 0:
            turn_s = rate / -push
            if 0 < turn_s < longest_s and 0.55 * rate * turn_s + self._deadband_m / 3 > distance:
                return None  # drag will stop it about there
            # A transfer that drag brakes costs nothing beyond drag, so there is no reason to take longer.
            duration_s = min(
                duration_s, sqrt(2 * distance / -push) + ability.burn_s(sqrt(-2 * push * distance) - rate) / 2
            )
        if rate < distance / duration_s / 2 and distance / duration_s - rate < 3 * self._least_m_s:
            # The smallest burn is more than it needs, so it will be early.
            return self._transfer(start, goal_m, int(distance / (rate + 3.2 * self._least_m_s) / lap_s), 0.0)
        return self._transfer(start, goal_m, ceil(duration_s / lap_s), estimate.drift_sigma / 3)

    def _transfer(self, start: Outset, goal_m: float, laps: int, shy_m_s: float) -> Task:
        # If it died on a round orbit at this pace, it would pass its neighbours at a safe height.
        pace_m_s = self._state.pace_m_s
        swing_m_s = 3 * hypot(start.to_node, start.to_apex) + abs(pace_m_s - abs(start.drift_m_s))
        round_ = self._state.sweeping or 0 < pace_m_s - self._clearing_m_s < swing_m_s
        task = self._goals.transfer(start, goal_m, max(laps, 2), self._fastest, round_)
        return task._replace(shy_m_s=shy_m_s)

    def _brake(self, start: Outset, goal_m: float, within_s: float) -> Task:
        self._state.braked = goal_m == self._state.target_m
        return self._goals.braking(start, goal_m, ceil(within_s / start.geometry.lap_s + 0.1))
