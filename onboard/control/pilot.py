"""Turns guidance into a command that the thruster can fly, and keeps track of whether it can fly at all."""

from math import hypot, inf, log, sqrt

from interfaces.config import FlightConfig
from interfaces.step import NO_THRUST, Vector
from onboard.control.drift import DriftGuidance
from onboard.control.guidance import Guidance, Limits
from onboard.control.plane import PlaneKeeper
from onboard.control.waypoint import WaypointGuidance
from onboard.journal import Journal
from onboard.navigation.kalman import SCALE
from onboard.navigation.navigator import Navigator

DEAD_SCALE = 0.1
_SOLVER_FAILURES = 3
_RETEST_S = 3 * 3600.0
_TEST_STEPS = 3
_TEST_ACCEL_M_S2 = 1e-3


class Pilot:
    def __init__(self, config: FlightConfig, navigator: Navigator, journal: Journal) -> None:
        self._navigator, self._journal = navigator, journal
        self._propulsion = config.propulsion
        self._radius, self._period_s = config.frame.radius_m, config.control.period_s
        self._grace_s = config.links.grace_s
        self.guidance: Guidance = (
            DriftGuidance(config, navigator, journal)
            if config.control.mode == "drift"
            else WaypointGuidance(config, navigator)
        )
        self.plane = PlaneKeeper(config, navigator)
        self.delta_v = inf  # left above the reserve
        self.dry = False
        self.held = False
        self.hazard = "no navigation fix yet"  # why it is in safe mode
        self.hazard_s = inf
        self.handicap = ""  # why the others must plan around it
        self.test_s = inf  # when a dead thruster is next tried

    @property
    def accel(self) -> float:
        return self._propulsion.max_accel_m_s2 * max(self._navigator.estimate(SCALE), DEAD_SCALE)

    @property
    def reach_rad(self) -> float:
        """How far the propellant above the reserve takes it."""
        return inf if self.delta_v == inf else self.guidance.reach_m(self.delta_v, self.accel) / self._radius

    def command(self, now: float, fences: tuple[float, float], halt: bool) -> Vector:
        """The thrust for one control period."""
        navigator, guidance = self._navigator, self.guidance
        if self.held or navigator.blind or self.dry:
            guidance.interrupt()
            return NO_THRUST
        if self.test_s < inf:
            return self._test(now)
        limits = Limits(self.accel, self.delta_v, fences[0] * self._radius, fences[1] * self._radius, halt)
        failures = guidance.mpc.failures
        radial, transverse = guidance.thrust(now, limits)
        if guidance.mpc.failures > failures:
            self._journal.count("solver_failures")
        else:
            guidance.mpc.failures = 0
        if guidance.mpc.failures > _SOLVER_FAILURES:
            return NO_THRUST
        spare = sqrt(max(limits.accel**2 - radial**2 - transverse**2, 0.0)) if self.delta_v > 0 else 0.0
        normal = self.plane.thrust(spare)
        return self._flyable(radial, transverse, normal) if radial or transverse or normal else NO_THRUST

    def _flyable(self, *wanted: float) -> Vector:
        """Undo the thruster's scale error, round to the minimum impulse, and keep the limit."""
        limit, size = self._propulsion.max_accel_m_s2, hypot(*wanted)
        least = 1.001 * self._propulsion.min_impulse_m_s / self._period_s
        commanded = size * limit / self.accel
        if not commanded > least / 2:
            return NO_THRUST
        factor = min(max(commanded, least), limit * (1 - 1e-12)) / size
        return wanted[0] * factor, wanted[1] * factor, wanted[2] * factor

    def _test(self, now: float) -> Vector:
        """A short burn now and then, to find out whether a dead thruster has come back."""
        if now < self.test_s:
            return NO_THRUST
        if now >= self.test_s + _TEST_STEPS * self._period_s:
            self.test_s = now + _RETEST_S
            return NO_THRUST
        if now < self.test_s + self._period_s:
            self._navigator.doubt_thruster()
        accel = max(_TEST_ACCEL_M_S2, 2 * self._propulsion.min_impulse_m_s / self._period_s)
        return 0.0, min(accel, self._propulsion.max_accel_m_s2), 0.0

    def assess(self, now: float, propellant_kg: float | None) -> None:
        """Take stock of fuel, thruster and hazards, before each command."""
        navigator, propulsion = self._navigator, self._propulsion
        self.dry = propellant_kg == 0
        if propellant_kg is not None:
            dry_kg = propulsion.dry_mass_kg
            ratio = (dry_kg + propellant_kg) / (dry_kg + propulsion.reserve_kg)
            self.delta_v = max(propulsion.exhaust_m_s * log(ratio), 0.0)

        scale, sigma = navigator.estimate(SCALE), navigator.sigma(SCALE)
        if self.test_s == inf and scale < DEAD_SCALE and sigma < DEAD_SCALE:
            self.test_s = now + _RETEST_S
        elif scale - 3 * sigma > 1.5 * DEAD_SCALE:
            self.test_s = inf

        hazard = ""
        if self.held:
            hazard = "held by an operator"
        elif navigator.blind:
            hazard = "no usable navigation fix"
        elif self.guidance.mpc.failures >= _SOLVER_FAILURES:
            hazard = "the MPC solver keeps failing"
        if hazard != self.hazard and (hazard or self.hazard_s < inf):
            self._journal.note("safe" if hazard else "recovered", hazard or f"no longer: {self.hazard}")
        self.hazard, self.hazard_s = hazard, min(self.hazard_s, now) if hazard else inf

        handicap = ""
        if self.test_s < inf:
            handicap = "the thruster is dead"
        elif self.dry:
            handicap = "the tank is empty"
        elif now - self.hazard_s >= self._grace_s:
            handicap = hazard
        if handicap != self.handicap:
            self._journal.note(
                "immobile" if handicap else "mobile", handicap or f"no longer: {self.handicap}"
            )
        if (handicap or self.handicap) and navigator.started:
            self.guidance.settle_here()
        self.handicap = handicap
