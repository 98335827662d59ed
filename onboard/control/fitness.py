"""Whether the satellite may thrust, whether it can, and whether it is still in its place."""

from dataclasses import dataclass
from math import copysign, inf, log, radians, tau

from interfaces.config import FlightConfig
from interfaces.link import Motion
from onboard.control.burns.zones import HEAVIEST_DRAG_M_S2
from onboard.journal import Journal
from onboard.navigation.estimate import Estimate

DEAD_SCALE = 0.1
SOLVER_FAILURES = 3
STILL_M_S = 0.5  # of drift, below which one that was adrift takes a place again
_SPENT = "too little propellant to stop"
_RETEST_S = 3 * 3600.0
_RUNAWAY_SHARE = 0.25  # of full thrust
_LEEWAY_SHARE, _MOST_LEEWAY_RAD = 0.2, radians(6)  # of the spacing, by which an immobile member may stray


@dataclass(slots=True)
class FitnessState:
    held: bool = False
    delta_v_m_s: float = inf  # left above the reserve
    dry: bool = False
    hazard: str = "no navigation fix yet"  # why it is in safe mode
    hazard_s: float = inf
    handicap: str = ""  # why the others must plan around it
    test_s: float = inf  # when a dead thruster is next tried
    failures: int = 0  # of the solver, in a row
    runaway: bool = False
    adrift: bool = False
    place_m: float | None = None  # where it was when it became immobile


class Fitness:
    def __init__(self, config: FlightConfig, journal: Journal, state: FitnessState) -> None:
        self._journal, self._state = journal, state
        self._propulsion, self._grace_s = config.propulsion, config.links.grace_s
        self._drifts, self._foresight_s = config.control.mode == "drift", 2 * config.control.transfer_s
        spacing_rad = tau / max(len(config.roster), 1)
        self._leeway_m = min(_LEEWAY_SHARE * spacing_rad, _MOST_LEEWAY_RAD) * config.frame.radius_m

    @property
    def held(self) -> bool:
        return self._state.held

    @property
    def hazard(self) -> str:
        return self._state.hazard

    @property
    def handicap(self) -> str:
        return self._state.handicap

    @property
    def delta_v_m_s(self) -> float:
        return self._state.delta_v_m_s

    @property
    def dead(self) -> bool:
        return self._state.test_s < inf

    @property
    def adrift(self) -> bool:
        return self._state.adrift

    @property
    def motion(self) -> Motion:
        return "adrift" if self._state.adrift else "coasting" if self._state.handicap else "steering"

    def may_thrust(self, estimate: Estimate) -> bool:
        state = self._state
        spent = state.adrift and state.handicap == _SPENT  # half a stop would only cost it its safe height
        return not (state.held or estimate.blind or state.dry or state.runaway or spent)

    def hold(self, held: bool) -> None:
        self._state.held = held

    def take_trial(self, now: float) -> bool:
        """Whether to try the dead thruster now."""
        if due := now >= self._state.test_s:
            self._state.test_s = now + _RETEST_S
        return due

    def note_solve(self, unsolved: bool) -> bool:
        """False if the solver has failed too often for its fallback to be flown."""
        self._state.failures = self._state.failures + 1 if unsolved else 0
        if unsolved:
            self._journal.count("solver_failures")
        return self._state.failures <= SOLVER_FAILURES

    def rejoin(self) -> None:
        self._state.adrift, self._state.place_m = False, None
        self._journal.note("rejoined", "it has stopped drifting, and asks for a place in the ring")

    def assess(self, estimate: Estimate, propellant_kg: float | None, climbing: bool, stranded: bool) -> None:
        state, propulsion, now = self._state, self._propulsion, estimate.time_s
        state.dry = propellant_kg == 0
        if propellant_kg is not None:
            dry_kg = propulsion.dry_mass_kg
            ratio = (dry_kg + propellant_kg) / (dry_kg + propulsion.reserve_kg)
            state.delta_v_m_s = max(propulsion.exhaust_m_s * log(ratio), 0.0)
        scale, sigma = estimate.thrust_scale, estimate.scale_sigma
        if state.test_s == inf and scale < DEAD_SCALE and sigma < 2 * DEAD_SCALE:
            state.test_s = now + _RETEST_S
        elif scale - 3 * sigma > 1.5 * DEAD_SCALE:
            state.test_s = inf
        state.runaway = self._drifts and self._is_pushed(estimate)
        self._judge_hazard(estimate)
        self._judge_handicap(estimate, stranded)
        if self._drifts and not (climbing or state.adrift):
            self._judge_place(estimate)

    def _is_pushed(self, estimate: Estimate) -> bool:
        """By more than drag could, with no command to explain it."""
        push, least = estimate.sinking_m_s2 / 3, _RUNAWAY_SHARE * self._propulsion.max_accel_m_s2
        least = max(least, HEAVIEST_DRAG_M_S2 if push > 0 else HEAVIEST_DRAG_M_S2 / 5)
        if self._state.runaway:
            return abs(push) + estimate.sinking_sigma / 3 > least / 2
        return abs(push) - estimate.sinking_sigma > least

    def _judge_hazard(self, estimate: Estimate) -> None:
        state, hazard = self._state, ""
        if state.held:
            hazard = "held by an operator"
        elif estimate.blind:
            hazard = "no usable navigation fix"
        elif state.failures >= SOLVER_FAILURES:
            hazard = "the MPC solver keeps failing"
        if hazard != state.hazard and (hazard or state.hazard_s < inf):
            self._journal.note("safe" if hazard else "recovered", hazard or f"no longer: {state.hazard}")
        state.hazard, state.hazard_s = hazard, min(state.hazard_s, estimate.time_s) if hazard else inf

    def _judge_handicap(self, estimate: Estimate, stranded: bool) -> None:
        state, handicap = self._state, ""
        if state.runaway and not state.dry:
            handicap = "the thruster is stuck on"
        elif state.test_s < inf:
            handicap = "the thruster is dead"
        elif state.dry:
            handicap = "the tank is empty"
        elif stranded:
            handicap = "too little propellant for the climb"
        elif state.adrift and abs(estimate.drift_m_s) > max(2.5 * state.delta_v_m_s, STILL_M_S):
            handicap = _SPENT
        elif estimate.time_s - state.hazard_s >= self._grace_s:
            handicap = state.hazard
        if handicap != state.handicap:
            text = handicap or f"no longer: {state.handicap}"
            self._journal.note("immobile" if handicap else "mobile", text)
        state.handicap = handicap

    def _judge_place(self, estimate: Estimate) -> None:
        """A hazard may end at any time. What will not end is judged by where it leads."""
        state = self._state
        if not state.handicap:
            state.place_m = None
            return
        state.place_m = estimate.arc_m if state.place_m is None else state.place_m
        span_s = 0.0 if state.handicap == state.hazard else self._foresight_s
        drift = _sure(estimate.drift_m_s, estimate.drift_sigma)
        push = _sure(estimate.sinking_m_s2, estimate.sinking_sigma)
        off_m = estimate.arc_m - state.place_m
        if (
            state.runaway
            or max(abs(off_m), abs(off_m + (drift + push * span_s / 2) * span_s)) > self._leeway_m
        ):
            state.adrift = True
            self._journal.note("adrift", "it is leaving its place, so the ring plans without it")


def _sure(value: float, sigma: float) -> float:
    return copysign(max(abs(value) - 2 * sigma, 0.0), value)
