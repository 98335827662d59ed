"""Turns guidance into a command that the thruster can fly, and keeps track of whether it can fly at all."""

from dataclasses import dataclass, field
from math import hypot, inf, log, remainder, tau
from typing import NamedTuple

from interfaces.config import FlightConfig
from interfaces.link import Stray
from interfaces.step import MAX_NOTICE, NO_THRUST, Burn, Vector
from onboard.control.burns.climb import ClimbGuidance, ClimbState
from onboard.control.burns.drift import DriftGuidance, DriftState
from onboard.control.guidance import Guidance, Limits
from onboard.control.plane import PlaneKeeper, PlaneState
from onboard.control.waypoint import WaypointGuidance, WaypointState
from onboard.journal import Journal
from onboard.navigation.estimate import Estimate
from onboard.ring.view import Surroundings

DEAD_SCALE = 0.1
ON_TIME_S = 1e-6
_SOLVER_FAILURES = 3
_RETEST_S = 3 * 3600.0
_WHOLE_MOVE_RAD = 0.01  # a spare that ends its climb this far off takes a whole transfer time to come back


@dataclass(slots=True)
class PilotState:
    held: bool = False
    delta_v_m_s: float = inf  # left above the reserve
    dry: bool = False
    hazard: str = "no navigation fix yet"  # why it is in safe mode
    hazard_s: float = inf
    handicap: str = ""  # why the others must plan around it
    test_s: float = inf  # when a dead thruster is next tried
    failures: int = 0  # of the solver, in a row
    plane: PlaneState = field(default_factory=PlaneState)
    waypoint: WaypointState = field(default_factory=WaypointState)
    drift: DriftState = field(default_factory=DriftState)
    burns: tuple[Burn, ...] = ()  # if they are timed: those that guidance last asked for
    climb: ClimbState | None = None  # of a spare, until it is level with the ring
    gained_rad: float = (
        0.0  # whole laps that it gained on the way: navigation counts them, and the ring does not
    )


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


class Firing(NamedTuple):
    thrust_m_s2: Vector = NO_THRUST
    trial: bool = False  # it starts a test of a thruster that was dead
    edge_s: float = inf  # when a timed burn next starts or ends
    burns: tuple[Burn, ...] = ()  # notice of those


_IDLE = Firing()


class Pilot:
    def __init__(self, config: FlightConfig, journal: Journal, state: PilotState) -> None:
        self._journal, self._state = journal, state
        self._propulsion = config.propulsion
        self._radius, self._period_s = config.frame.radius_m, config.control.period_s
        self._grace_s = config.links.grace_s
        self._plane = PlaneKeeper(config, state.plane)
        self._member: Guidance = (
            DriftGuidance(config, journal, state.drift)
            if config.control.mode == "drift"
            else WaypointGuidance(config, state.waypoint)
        )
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
        state, radius, reach_m = self._state, self._radius, inf
        arc_m, reported_m, target_m, arrival_s, moving, arrived = self._guidance.progress(estimate)
        if state.delta_v_m_s < inf:
            reach_m = self._guidance.reach_m(estimate, state.delta_v_m_s, self._accel(estimate))
        return Course(
            arc_m / radius - state.gained_rad,
            reported_m / radius - state.gained_rad,
            target_m / radius - state.gained_rad,
            arrival_s,
            moving,
            arrived,
            reach_m / radius,
            state.hazard,
            state.handicap,
        )

    @property
    def held(self) -> bool:
        return self._state.held

    def hold(self, held: bool) -> None:
        self._state.held = held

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
        self._course = None
        self._guidance.aim((target_rad + self._state.gained_rad) * self._radius, arrival_s, sweeping)

    def command(self, estimate: Estimate, around: Surroundings, halt: bool) -> Firing:
        """The thrust from this control step on."""
        state, self._course, now = self._state, None, estimate.time_s
        if self._climb and self._climb.is_over(now):
            slot_rad = self._survey(estimate).target_rad
            self._journal.note("climb", "it is level with the ring, at its slot")
            self._take_station(estimate)
            off_rad = abs(self._survey(estimate).phase_rad - slot_rad)
            self.aim(slot_rad, now + self._transfer_s * min(off_rad / _WHOLE_MOVE_RAD, 1.0))
        if state.held or estimate.blind or state.dry:
            self.interrupt(now)
            return _IDLE
        if trial := now >= state.test_s:
            state.test_s = now + _RETEST_S
        accel, (behind, ahead) = self._accel(estimate), around.fences
        limits = Limits(
            accel,
            state.delta_v_m_s,
            (behind + state.gained_rad) * self._radius,
            (ahead + state.gained_rad) * self._radius,
            halt,
            self._plane.tilt,
            around.rank,
            around.size,
            state.test_s < inf,
            trial,
        )
        steering = self._guidance.steer(estimate, limits)
        state.failures, state.burns = state.failures + 1 if steering.unsolved else 0, steering.burns
        if steering.unsolved:
            self._journal.count("solver_failures")
        if state.failures > _SOLVER_FAILURES:
            self.interrupt(now)
            return _IDLE
        if steering.burns:
            return self.fire(now)._replace(trial=trial)
        if not (trial or any(steering[:3])):
            return _IDLE
        return Firing(self._flyable(steering[:3], accel), trial)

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
        state, propulsion, now = self._state, self._propulsion, estimate.time_s
        state.dry, self._course = propellant_kg == 0, None
        if propellant_kg is not None:
            dry_kg = propulsion.dry_mass_kg
            ratio = (dry_kg + propellant_kg) / (dry_kg + propulsion.reserve_kg)
            state.delta_v_m_s = max(propulsion.exhaust_m_s * log(ratio), 0.0)
        scale, sigma = estimate.thrust_scale, estimate.scale_sigma
        if state.test_s == inf and scale < DEAD_SCALE and sigma < DEAD_SCALE:
            state.test_s = now + _RETEST_S
            self.interrupt(now)
        elif scale - 3 * sigma > 1.5 * DEAD_SCALE:
            state.test_s = inf

        hazard = ""
        if state.held:
            hazard = "held by an operator"
        elif estimate.blind:
            hazard = "no usable navigation fix"
        elif state.failures >= _SOLVER_FAILURES:
            hazard = "the MPC solver keeps failing"
        if hazard != state.hazard and (hazard or state.hazard_s < inf):
            self._journal.note("safe" if hazard else "recovered", hazard or f"no longer: {state.hazard}")
        state.hazard, state.hazard_s = hazard, min(state.hazard_s, now) if hazard else inf

        handicap = ""
        if state.test_s < inf:
            handicap = "the thruster is dead"
        elif state.dry:
            handicap = "the tank is empty"
        elif self._climb and self._climb.stranded:
            handicap = "too little propellant for the climb"
        elif now - state.hazard_s >= self._grace_s:
            handicap = hazard
        if handicap != state.handicap:
            text = handicap or f"no longer: {state.handicap}"
            self._journal.note("immobile" if handicap else "mobile", text)
        if (handicap or state.handicap) and estimate.started:
            self._guidance.settle(estimate)
        state.handicap = handicap
