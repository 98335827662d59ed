"""Drift mode's guidance. Once a lap it decides what to ask of the optimiser, and books the first lap.

While it coasts it only checks whether coasting still serves, so navigation noise costs nothing.
"""

from dataclasses import dataclass, field
from math import copysign, hypot, sqrt, tau

from interfaces.config import FlightConfig
from interfaces.earth import DAY_S
from interfaces.step import Burn
from onboard.control.burns.booking import Booker
from onboard.control.burns.dodge import Dodger, DodgeState
from onboard.control.burns.goals import Goals, Task
from onboard.control.burns.lookout import Intent, Lookout, LookoutState
from onboard.control.burns.motion import Motion, Outset, ShapeState, known_sinking
from onboard.control.burns.outline import outline
from onboard.control.burns.probe import Probe, ProbeState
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
    aside_m: float = 0.0  # from its slot to the transfer's target
    lookout: LookoutState = field(default_factory=LookoutState)
    probe: ProbeState = field(default_factory=ProbeState)
    dodge: DodgeState = field(default_factory=DodgeState)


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
        self._transfer = Transfer(config, journal, self._goals, self._schedule, state.transfer)
        self._lookout, self._probe = (
            Lookout(config, journal, self._motion, state.lookout),
            Probe(config, state.probe),
        )
        self._config, self._dodger = config, Dodger(config, journal, self._schedule, state.dodge)

    def progress(self, estimate: Estimate) -> Progress:
        progress, aside_m = self._transfer.progress(estimate.arc_m), self._state.aside_m
        if self._lookout.pace:
            progress = progress._replace(reported_m=estimate.arc_m, arrived=False)
        if aside_m or self._dodger.until_s:
            return progress._replace(
                target_m=progress.target_m - aside_m, aside_m=aside_m, dodge_s=self._dodger.until_s
            )
        return progress

    def booked(self, now: float) -> list[Burn]:
        return self._schedule.after(now)

    def intended(self, estimate: Estimate, booked: list[Burn]) -> list[Burn]:
        """These burns, and then those that would end the move."""
        transfer = self._transfer
        if (left_s := transfer.left_s(estimate.time_s)) is None:
            return booked
        return booked + outline(self._config, estimate, booked, transfer.target_m, estimate.time_s + left_s)

    def take_outdated(self) -> bool:
        """Whether the ring's plan has just stopped fitting: it has passed a member, or one bars its way."""
        if barred := self._transfer.take_barred():
            self._state.aside_m = 0.0
        return self._lookout.take_reordered() or barred

    def start_over(self, now: float, waited_s: float) -> None:
        """It has been kept from thrusting for this long."""
        self._state.stale = True
        if (left_s := self._transfer.left_s(now - waited_s)) is not None:
            self._transfer.resume(now, min(left_s, self._transfer_s))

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
        self._state.aside_m = 0.0
        self._lookout.stand_down()

    def aim(self, target_m: float, arrival_s: float, sweeping: bool) -> None:
        if abs(target_m - self._transfer.target_m) > self._deadband_m / 4:
            self._state.stale = True
            self._transfer.begin(arrival_s, sweeping)
            self._probe.postpone(self._state.tracked_s)
        self._transfer.retarget(target_m)
        self._state.aside_m = 0.0
        self._lookout.alert()

    def interrupt(self, now: float) -> None:
        self._schedule.cancel(now, at_once=True)
        self._probe.void()

    def steer(self, estimate: Estimate, limits: Limits) -> Steering:
        state, schedule, now = self._state, self._schedule, estimate.time_s
        self._motion.track(estimate, schedule.after(state.tracked_s))
        state.tracked_s, solved, trial = now, True, False
        if not limits.dead and self._lookout.is_due(now, limits):
            self._look(estimate, limits)
        if state.stale or self._is_overtaken(estimate, limits):
            schedule.cancel(now, at_once=False)
            state.stale, state.turn = False, (limits.rank, limits.ring_size)
        before, scale = schedule.after(now), limits.accel / self._thruster.max_accel_m_s2
        if limits.trial:
            self._booker.trial(self._outset(estimate, limits))
        elif limits.dead:
            pass
        elif second_m_s := self._probe.second_try_m_s(estimate):
            trial = bool(self._booker.along(self._outset(estimate, limits), second_m_s, scale))
        elif schedule.is_due(now) and (
            self._lookout.pace or not (self._transfer.arrived and self._is_kept(estimate, limits))
        ):
            solved = self._plan_lap(self._outset(estimate, limits), estimate, limits)
        if (limits.threats or self._dodger.until_s) and not limits.dead:
            self._dodge(estimate, limits, before, scale)
        burns = schedule.after(now)
        if not burns and solved:
            return COASTING
        doubt_m_s = self._probe.doubt_m_s if burns and burns[0].start_s < now + self._period_s else 0.0
        if self._thruster.timed:
            return Steering(unsolved=not solved, burns=tuple(burns), trial=trial, doubt_m_s=doubt_m_s)
        _, transverse, normal = schedule.mean_thrust(now, now + self._period_s)
        return Steering(0.0, transverse * scale, normal * scale, not solved, (), trial, doubt_m_s)

    def _look(self, estimate: Estimate, limits: Limits) -> None:
        """Step aside from a slot that is not free, and start or end a pass."""
        state, transfer, lookout, now = self._state, self._transfer, self._lookout, estimate.time_s
        slot_m, left_s, before = transfer.target_m - state.aside_m, transfer.left_s(now), lookout.pace
        pace_m_s = transfer.pace_m_s
        if left_s is not None and not pace_m_s:  # the move has yet to be timed
            pace_m_s = abs(transfer.target_m - estimate.arc_m) / max(left_s, 2 * self._orbit_s)
        aim_m = lookout.look(estimate, limits, Intent(slot_m, transfer.target_m, pace_m_s, left_s or 0.0))
        if (moved := abs(aim_m - transfer.target_m) > 1.0) or (before and not lookout.pace):
            transfer.resume(now, lookout.detour_s)
            transfer.retarget(aim_m)
            state.aside_m = aim_m - slot_m
        state.stale |= moved or (before and before.way) != (lookout.pace and lookout.pace.way)

    def _dodge(self, estimate: Estimate, limits: Limits, before: list[Burn], scale: float) -> None:
        now, schedule = estimate.time_s, self._schedule
        if self._dodger.is_needed(limits.threats, before, now, scale, self._transfer.left_s(now)):
            start = self._motion.outset(
                estimate, limits, schedule.after(now), now + schedule.notice_s, schedule.notice_s
            )
            self._dodger.book(limits.threats, start, now, scale)
        if limits.threats:
            self._probe.void()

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
        # With drift to spare, nothing that one lap can do is unsafe.
        if (pace := self._lookout.pace) and (
            transfer.arrived or pace.spare_m_s(start.drift_m_s) < 3.3 * lap_m_s
        ):
            wanted = pace.wanted_m_s(start.drift_m_s)
            task = None if wanted is None else self._goals.pacing(start, wanted, lap_m_s)
        elif transfer.arrived:
            task = self._keep(start, estimate, limits, lap_m_s)
        else:
            task = transfer.task(
                start, estimate, limits, lap_m_s, bool(self._schedule.after(estimate.time_s))
            )
        if task is None:
            if not transfer.arrived:
                self._schedule.close_lap(start.time_s + start.geometry.lap_s / 2)
                self._try_thruster(start, estimate, limits, scale)
            return True
        self._probe.void()
        # A burn first moves a satellite the wrong way, so next to a neighbour it is spread out.
        gentle = not limits.behind_m <= estimate.arc_m <= limits.ahead_m
        # A trim on the way is put off while it is within the noise, or small beside a burn against drag.
        against_m_s2 = max(-copysign(1.0, transfer.target_m - start.arc_m) * start.sinking_m_s2, 0.0)
        trim_m_s = max(estimate.drift_sigma / 2, sqrt(against_m_s2 * self._deadband_m) / 3)
        noise_m_s = 0.0 if task.fallback_m_s else min(trim_m_s, lap_m_s / 4)
        return self._booker.book(start, task, scale, noise_m_s, gentle)

    def _try_thruster(self, start: Outset, estimate: Estimate, limits: Limits, scale: float) -> None:
        left_s = self._transfer.left_s(start.time_s) or 0.0
        size_m_s = self._probe.size_m_s(estimate, left_s, self._schedule.least_m_s * scale)
        busy = limits.threats or self._lookout.pace or self._schedule.after(estimate.time_s)
        if size_m_s and not busy and (booked_m_s := self._booker.along(start, size_m_s, scale)):
            self._probe.booked(estimate, booked_m_s, self._schedule.after(estimate.time_s)[-1].end_s)
            self._transfer.slow(min(abs(3 * booked_m_s / estimate.drift_m_s), 0.5), left_s)

    def _keep(self, start: Outset, estimate: Estimate, limits: Limits, lap_m_s: float) -> Task | None:
        state = self._state
        tilted = limits.delta_v > 0 and (state.turning or hypot(*limits.tilt[:2]) > self._plane_rad)
        state.turning = tilted and self._goals.plane_excess_m_s(start, 0.6) > self._schedule.least_m_s / 2
        if state.turning or not self._holds(estimate, limits):
            return self._goals.keeping(start, self._transfer.target_m, lap_m_s, state.turning)
        return None
