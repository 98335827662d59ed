"""Drift mode's guidance. Once a lap it decides what to ask of the optimiser, and books the first lap.

While it coasts it only checks whether coasting still serves, so navigation noise costs nothing.
"""

from dataclasses import dataclass, field
from math import copysign, hypot, sqrt, tau

from interfaces.config import FlightConfig
from interfaces.earth import DAY_S
from onboard.control.burns.booking import Booker
from onboard.control.burns.goals import Goals, Task
from onboard.control.burns.motion import Motion, Outset, ShapeState, known_sinking
from onboard.control.burns.schedule import Schedule, ScheduleState
from onboard.control.burns.transfer import Transfer, TransferState
from onboard.control.guidance import COASTING, Limits, Progress, Steering
from onboard.journal import Journal
from onboard.navigation.estimate import Estimate

_RETURN_S = 10 * DAY_S  # a satellite that will be back in its slot by then needs no burn
_OVERSHOOT = 1.6  # deadbands to which it may coast against drag, which then turns it back for nothing


@dataclass(slots=True)
class DriftState:
    transfer: TransferState = field(default_factory=TransferState)
    turn: tuple[int, int] = (0, 0)  # its rank in the ring when the last lap was planned, and the ring's size
    turning: bool = False  # a correction of the plane is under way
    stale: bool = False  # what is booked no longer serves
    schedule: ScheduleState = field(default_factory=ScheduleState)
    shape: ShapeState = field(default_factory=ShapeState)
    tracked_s: float = 0.0


class DriftGuidance:
    def __init__(self, config: FlightConfig, journal: Journal, state: DriftState) -> None:
        control, frame = config.control, config.frame
        self._state, self._thruster = state, config.propulsion
        self._orbit_s, self._period_s, self._transfer_s = (
            tau / frame.rate_rad_s,
            control.period_s,
            control.transfer_s,
        )
        self._deadband_m, self._plane_rad = control.deadband_rad * frame.radius_m, control.plane_deadband_rad
        self._schedule, self._motion = Schedule(config, state.schedule), Motion(config, state.shape)
        self._goals, self._booker = Goals(config, self._motion), Booker(config, self._schedule, self._motion)
        self._transfer = Transfer(config, journal, self._goals, self._schedule.finest_m_s, state.transfer)

    def progress(self, estimate: Estimate) -> Progress:
        return self._transfer.progress(estimate.arc_m)

    def reach_m(self, estimate: Estimate, delta_v: float, accel: float) -> float:
        stopping = 0.0 if self._transfer.arrived else abs(estimate.drift_m_s)
        cruise = max(0.95 * 3 * delta_v - stopping, 0.0) / 2
        burn_s = max(
            cruise / (3 * accel * self._thruster.sure_share), min(self._orbit_s, self._transfer_s / 5)
        )
        return cruise * max(self._transfer_s - burn_s, burn_s)

    def settle(self, estimate: Estimate) -> None:
        self._state.stale |= not self._transfer.arrived
        self._transfer.end(estimate.arc_m)

    def aim(self, target_m: float, arrival_s: float, sweeping: bool) -> None:
        if abs(target_m - self._transfer.target_m) > self._deadband_m / 4:
            self._state.stale = True
            self._transfer.begin(arrival_s, sweeping)
        self._transfer.retarget(target_m)

    def interrupt(self, now: float) -> None:
        self._schedule.cancel(now, at_once=True)

    def steer(self, estimate: Estimate, limits: Limits) -> Steering:
        state, schedule, now = self._state, self._schedule, estimate.time_s
        self._motion.track(estimate, schedule.after(state.tracked_s))
        state.tracked_s, solved = now, True
        if state.stale or self._is_overtaken(estimate, limits):
            schedule.cancel(now, at_once=False)
            state.stale, state.turn = False, (limits.rank, limits.ring_size)
        if limits.trial:
            self._booker.trial(self._outset(estimate, limits))
        elif (
            not limits.dead
            and schedule.is_due(now)
            and not (self._transfer.arrived and self._is_kept(estimate, limits))
        ):
            start = self._outset(estimate, limits)
            solved = self._plan_lap(start, estimate, limits)
        burns = schedule.after(now)
        if not burns and solved:
            return COASTING
        if self._thruster.timed:
            return Steering(unsolved=not solved, burns=tuple(burns))
        _, transverse, normal = schedule.mean_thrust(now, now + self._period_s)
        scale = limits.accel / self._thruster.max_accel_m_s2
        return Steering(0.0, transverse * scale, normal * scale, not solved)

    def _outset(self, estimate: Estimate, limits: Limits) -> Outset:
        schedule, now = self._schedule, estimate.time_s
        return self._motion.outset(
            estimate,
            limits,
            schedule.after(now),
            schedule.next_lap_s(now),
            schedule.notice_s,
            self._transfer.left_s(now),
        )

    def _is_overtaken(self, estimate: Estimate, limits: Limits) -> bool:
        """Whether a fence has come nearer, or the turns have changed, since the last lap was planned."""
        state = self._state
        if not self._thruster.payload_while_burning and state.turn != (limits.rank, limits.ring_size):
            return True
        return self._transfer.is_fenced_in(estimate.arc_m, limits)

    def _is_kept(self, estimate: Estimate, limits: Limits) -> bool:
        """Whether slot and plane will hold until a burn could act."""
        tilted = self._state.turning or hypot(*limits.tilt[:2]) > self._plane_rad
        return not (tilted and limits.delta_v > 0) and self._holds(estimate, limits)

    def _holds(self, estimate: Estimate, limits: Limits) -> bool:
        rate, sinking = estimate.drift_m_s, known_sinking(estimate, None)
        soon_s = (
            self._schedule.notice_s
            + self._orbit_s / 2
            + abs(rate) / (6 * limits.accel * self._thruster.sure_share)
        )
        error = estimate.arc_m - self._transfer.target_m + (rate + sinking * soon_s / 2) * soon_s
        if abs(error) <= self._deadband_m:
            return True
        outward, push = copysign(1.0, error) * (rate + sinking * soon_s), copysign(1.0, error) * sinking
        if push < 0 and abs(error) + max(outward, 0.0) ** 2 / (-2 * push) < _OVERSHOOT * self._deadband_m:
            return -push * _RETURN_S**2 > 2 * abs(error)
        return -outward > max(0.3 * abs(error) / _RETURN_S, sqrt(max(push, 0.0) * abs(error)))

    def _plan_lap(self, start: Outset, estimate: Estimate, limits: Limits) -> bool:
        """False if the solver failed."""
        transfer, scale = self._transfer, limits.accel / self._thruster.max_accel_m_s2
        lap_m_s = self._booker.lap_m_s(start, scale)
        if (
            transfer.arrived
            and abs(transfer.target_m - start.arc_m) > 4 * self._deadband_m
            and limits.delta_v > 0
        ):
            transfer.begin(start.time_s + self._transfer_s, sweeping=False)
        if transfer.arrived:
            task = self._keep(start, estimate, limits, lap_m_s)
        else:
            task = transfer.task(
                start, estimate, limits, lap_m_s, bool(self._schedule.after(estimate.time_s))
            )
        if task is None:
            if not transfer.arrived:
                self._schedule.close_lap(start.time_s + start.geometry.lap_s / 2)
            return True
        # A burn first moves a satellite the wrong way, so next to a neighbour it is spread out.
        gentle = not limits.behind_m <= estimate.arc_m <= limits.ahead_m
        # A trim on the way is put off while it is within the noise, or small beside a burn against drag.
        against_m_s2 = max(-copysign(1.0, transfer.target_m - start.arc_m) * start.sinking_m_s2, 0.0)
        trim_m_s = max(estimate.drift_sigma / 2, sqrt(against_m_s2 * self._deadband_m) / 3)
        noise_m_s = 0.0 if task.fallback_m_s else min(trim_m_s, lap_m_s / 4)
        return self._booker.book(start, task, scale, noise_m_s, gentle)

    def _keep(self, start: Outset, estimate: Estimate, limits: Limits, lap_m_s: float) -> Task | None:
        state = self._state
        tilted = limits.delta_v > 0 and (state.turning or hypot(*limits.tilt[:2]) > self._plane_rad)
        state.turning = tilted and self._goals.plane_excess_m_s(start, 0.6) > self._schedule.least_m_s / 2
        if state.turning or not self._holds(estimate, limits):
            return self._goals.keeping(start, self._transfer.target_m, lap_m_s, state.turning)
        return None
