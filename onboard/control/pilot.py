"""Turns guidance into a command that the thruster can fly, if it is fit and allowed to."""

from dataclasses import dataclass, field
from math import hypot, inf, remainder, tau
from typing import NamedTuple

from interfaces.config import FlightConfig
from interfaces.link import Motion, Stray
from interfaces.step import MAX_NOTICE, NO_THRUST, Burn, Vector
from onboard.control.approval import Approval, ApprovalState
from onboard.control.burns.climb import ClimbGuidance, ClimbState
from onboard.control.burns.drift import DriftGuidance, DriftState
from onboard.control.burns.stopping import BRISK_M_S, ROUND_SHARE, stopping_place
from onboard.control.fitness import DEAD_SCALE, STILL_M_S, Fitness, FitnessState
from onboard.control.guidance import Guidance, Limits, Threat
from onboard.control.plane import PlaneKeeper, PlaneState
from onboard.control.waypoint import WaypointGuidance, WaypointState
from onboard.journal import Journal
from onboard.navigation.estimate import Estimate
from onboard.ring.view import Surroundings

ON_TIME_S = 1e-6
_WHOLE_MOVE_RAD = 0.01  # a spare that ends its climb this far off takes a whole transfer time to come back


@dataclass(slots=True)
class PilotState:
    fitness: FitnessState = field(default_factory=FitnessState)
    plane: PlaneState = field(default_factory=PlaneState)
    waypoint: WaypointState = field(default_factory=WaypointState)
    drift: DriftState = field(default_factory=DriftState)
    burns: tuple[Burn, ...] = ()  # if they are timed: those that guidance last asked for
    climb: ClimbState | None = None  # of a spare, until it is level with the ring
    gained_rad: float = (
        0.0  # whole laps that it gained on the way: navigation counts them, and the ring does not
    )
    approval: ApprovalState = field(default_factory=ApprovalState)
    stirred_s: float = -inf  # when it last thrusted or took a new target
    dodge_s: float = 0.0


class Course(NamedTuple):
    """Where the pilot is taking the satellite, and what stands in its way."""

    phase_rad: float
    reported_rad: float  # the position to plan from
    target_rad: float
    arrival_s: float
    moving: bool  # planning must wait for it to stop
    arrived: bool
    reach_rad: float  # how far the propellant above the reserve takes it
    hazard: str
    handicap: str
    motion: Motion = "steering"
    aside_rad: float = 0.0  # from the target, to where it waits while something else is there
    stirred_s: float = -inf
    dodge_s: float = 0.0


class Firing(NamedTuple):
    thrust_m_s2: Vector = NO_THRUST
    trial: bool = False  # it starts a test of a thruster that was dead
    edge_s: float = inf  # when a timed burn next starts or ends
    burns: tuple[Burn, ...] = ()  # notice of those
    doubt_m_s: float = 0.0  # of drift, by which a probing burn may fall short


_IDLE = Firing()


class Pilot:
    def __init__(self, config: FlightConfig, journal: Journal, state: PilotState) -> None:
        self._journal, self._state = journal, state
        self._propulsion = config.propulsion
        self._radius, self._period_s = config.frame.radius_m, config.control.period_s
        self._frame = config.frame
        self._fitness = Fitness(config, journal, state.fitness)
        self._approval = Approval(config, journal, state.approval)
        self._plane = PlaneKeeper(config, state.plane)
        self._drift = DriftGuidance(config, journal, state.drift) if config.control.mode == "drift" else None
        self._member: Guidance = self._drift or WaypointGuidance(config, state.waypoint)
        self._climb: ClimbGuidance | None = None
        if config.call_up and state.climb:
            self._climb = ClimbGuidance(config, config.call_up, journal, state.climb)
        self._guidance: Guidance = self._climb or self._member
        self._transfer_s = config.control.transfer_s
        self._course: Course | None = None  # until something changes it

    @property
    def climbing(self) -> bool:
        """It is a spare on its way to its slot."""
        return self._climb is not None

    @property
    def climb_m_s(self) -> float:
        return self._climb.cost_m_s if self._climb else 0.0

    @property
    def gained_rad(self) -> float:
        return self._state.gained_rad

    @property
    def adopted_node_rad(self) -> float:
        return self._plane.adopted_rad

    def course(self, estimate: Estimate) -> Course:
        """`estimate` is the one that it last assessed."""
        self._course = self._course or self._survey(estimate)
        return self._course

    def _survey(self, estimate: Estimate) -> Course:
        state, fitness, radius, reach_m = self._state, self._fitness, self._radius, inf
        arc_m, reported_m, target_m, arrival_s, moving, arrived, aside_m, dodge_s = self._guidance.progress(
            estimate
        )
        if fitness.delta_v_m_s < inf:
            reach_m = self._guidance.reach_m(estimate, fitness.delta_v_m_s, self._accel(estimate))
        return Course(
            arc_m / radius - state.gained_rad,
            reported_m / radius - state.gained_rad,
            target_m / radius - state.gained_rad,
            arrival_s,
            moving,
            arrived,
            reach_m / radius,
            fitness.hazard,
            fitness.handicap,
            fitness.motion,
            aside_m / radius,
            state.stirred_s,
            dodge_s,
        )

    @property
    def held(self) -> bool:
        return self._fitness.held

    def hold(self, held: bool) -> None:
        self._fitness.hold(held)

    @property
    def awaits_approval(self) -> bool:
        return self._approval.awaited

    def approve(self, now: float) -> None:
        waited_s = self._approval.grant(now)
        if waited_s is not None and self._drift:
            self._course = None
            self._drift.start_over(now, waited_s)

    def intended(self, estimate: Estimate) -> list[Burn]:
        """The burns that it has booked or awaits approval for, then those that would end its move."""
        if not self._drift or self._climb or self._fitness.handicap:
            return list(self._state.burns)
        booked = self._drift.booked(estimate.time_s) or list(self._approval.proposed)
        return self._drift.intended(estimate, booked)

    def take_outdated(self) -> bool:
        """Whether it has just found that the ring needs a new plan."""
        return self._drift is not None and self._drift.take_outdated()

    def settle(self, estimate: Estimate) -> None:
        """Make the present position the target."""
        self._course = None
        if self._climb and self._climb.is_needless(estimate):
            self.follow_plane(estimate, None)
            self._take_station(estimate)
        self._guidance.settle(estimate)

    def _take_station(self, estimate: Estimate) -> None:
        """The climb is over: the law that every member flies takes it the rest of the way."""
        state, course = self._state, self._survey(estimate)
        off_rad = course.phase_rad - course.target_rad
        state.climb = self._climb = None
        state.gained_rad, self._guidance = off_rad - remainder(off_rad, tau), self._member
        self._plane.adopt()
        self._guidance.settle(estimate)

    def aim(self, target_rad: float, arrival_s: float, sweeping: bool = False) -> None:
        self._course, self._state.stirred_s = None, inf  # until the next command
        self._approval.void()
        self._guidance.aim((target_rad + self._state.gained_rad) * self._radius, arrival_s, sweeping)

    def command(
        self, estimate: Estimate, around: Surroundings, halt: bool, threats: tuple[Threat, ...] = ()
    ) -> Firing:
        """The thrust from this control step on."""
        state, fitness, self._course, now = self._state, self._fitness, None, estimate.time_s
        if self._climb and self._climb.is_over(now):
            slot_rad = self._survey(estimate).target_rad
            self._journal.note("climb", "it is level with the ring, at its slot")
            self._take_station(estimate)
            off_rad = abs(self._survey(estimate).phase_rad - slot_rad)
            self.aim(slot_rad, now + self._transfer_s * min(off_rad / _WHOLE_MOVE_RAD, 1.0))
        if fitness.adrift and not fitness.handicap:
            self._come_to_rest(estimate, around)
        state.stirred_s = min(state.stirred_s, now)
        if not fitness.may_thrust(estimate):
            fitness.note_solve(unsolved=False)  # else old failures would hold it in safe mode for good
            self.interrupt(now)
            return _IDLE
        trial = fitness.take_trial(now)
        accel, (behind, ahead) = self._accel(estimate), around.fences
        limits = Limits(
            accel,
            fitness.delta_v_m_s,
            (behind + state.gained_rad) * self._radius,
            (ahead + state.gained_rad) * self._radius,
            halt,
            self._plane.tilt,
            around.rank,
            around.size,
            fitness.dead,
            trial,
            around.drifters,
            around.others,
            fitness.adrift,
            threats,
        )
        steering = self._guidance.steer(estimate, limits)
        state.burns, trial = steering.burns, trial or steering.trial
        thrusting = bool(steering.burns) or any(steering[:3])
        if not (fitness.note_solve(steering.unsolved) and self._is_approved(estimate, thrusting)):
            self.interrupt(now)
            return _IDLE
        if not (trial or thrusting):
            return _IDLE
        state.stirred_s = now
        firing = self.fire(now) if steering.burns else Firing(self._flyable(steering[:3], accel))
        return firing._replace(trial=trial, doubt_m_s=steering.doubt_m_s)

    def _come_to_rest(self, estimate: Estimate, around: Surroundings) -> None:
        """It can steer again after having been adrift. The ring gives it a place once it has stopped."""
        progress, drift = self._guidance.progress(estimate), estimate.drift_m_s
        overshot = abs(drift) > BRISK_M_S and drift * (progress.target_m - estimate.arc_m) < 0
        if not (progress.arrived or overshot):
            return
        if abs(drift) < STILL_M_S:
            self._fitness.rejoin()
            return
        accel = self._accel(estimate) * self._propulsion.sure_share
        accel *= 1.0 if self._propulsion.thrust_in_eclipse else ROUND_SHARE
        there_m, in_s = stopping_place(estimate, around.others, accel, self._frame)
        self._guidance.aim(there_m, estimate.time_s + in_s, False)

    def _is_approved(self, estimate: Estimate, thrusting: bool) -> bool:
        if not self._approval.needed:
            return True
        state, now, progress = self._state, estimate.time_s, self._guidance.progress(estimate)
        if progress.dodge_s > state.dodge_s:
            state.dodge_s = progress.dodge_s
            self._approval.void()
        booked = self._drift.booked(now) if self._drift and not self._climb else state.burns
        return self._approval.allows(now, thrusting, booked, progress.arrived and not progress.dodge_s)

    def fire(self, now: float) -> Firing:
        """What the timed burns ask for from now on, which may be between two control steps."""
        self._course = None
        coming = tuple([burn for burn in self._state.burns if burn.end_s > now + ON_TIME_S][:MAX_NOTICE])
        if not coming:
            return _IDLE
        if coming[0].start_s > now + ON_TIME_S:
            return Firing(NO_THRUST, False, coming[0].start_s, coming)
        return Firing(coming[0].thrust_m_s2, False, coming[0].end_s, coming)

    def interrupt(self, now: float) -> None:
        """There is no thrust from now on, whatever was planned."""
        self._state.burns = ()
        self._guidance.interrupt(now)

    def _accel(self, estimate: Estimate) -> float:
        return self._propulsion.max_accel_m_s2 * max(estimate.thrust_scale, DEAD_SCALE)

    def _flyable(self, wanted: Vector, accel: float) -> Vector:
        """Undo the thruster's scale error, round to the minimum impulse, and keep the limit."""
        limit, size = self._propulsion.max_accel_m_s2, hypot(*wanted)
        least = 1.001 * self._propulsion.min_impulse_m_s / self._period_s
        commanded = size * limit / accel
        if not commanded > least / 2:
            return NO_THRUST
        factor = min(max(commanded, least), limit * (1 - 1e-12)) / size
        return wanted[0] * factor, wanted[1] * factor, wanted[2] * factor

    def follow_plane(self, estimate: Estimate, shared: Stray | None) -> Stray | None:
        """Take the drift of the node that the ring shares as natural. Returns its own, to tell the ring."""
        if self._climb is None:
            return self._plane.follow(estimate, shared)
        self._plane.follow(estimate, shared or Stray(0.0, 0.0))
        return None  # a parking orbit says nothing of the ring's plane

    def assess(self, estimate: Estimate, propellant_kg: float | None) -> None:
        """Take stock of fuel, thruster and hazards, before each command."""
        fitness, self._course, climb = self._fitness, None, self._climb
        dead, handicap = fitness.dead, fitness.handicap
        fitness.assess(estimate, propellant_kg, climb is not None, bool(climb and climb.stranded))
        if fitness.dead and not dead:
            self.interrupt(estimate.time_s)
        if (handicap or fitness.handicap) and estimate.started:
            self._guidance.settle(estimate)
