"""Migrates a snapshot of format 1. Release 1.0.0 stored its core's attributes by name, as a tagged tree."""

from typing import Any

import numpy as np

from interfaces.config import FlightConfig
from interfaces.link import Guess, Iterate, Loss, Record
from interfaces.step import Checkpoint, Counters
from onboard.claim import ClaimState
from onboard.control.burns.drift import DriftState
from onboard.control.burns.transfer import TransferState
from onboard.control.fitness import FitnessState
from onboard.control.mpc import MpcState
from onboard.control.pilot import PilotState
from onboard.control.waypoint import WaypointState
from onboard.journal import JournalState
from onboard.keeper import KeeperState
from onboard.navigation import kalman
from onboard.navigation.navigator import NavigatorState
from onboard.planning.ballot import ElectionState
from onboard.planning.dpgd import DescentState
from onboard.planning.problem import ProblemState
from onboard.planning.whole import WholeState
from onboard.ring.peer import Peer
from onboard.ring.ring import RingState
from onboard.ring.table import TableState
from onboard.ring.watch import WatchState
from onboard.sensing.clock import Timekeeping
from onboard.sensing.timebase import ClockState
from onboard.state import CoreState, FlightState, LoopState

Part = dict[str, Any]

# Their fields were stored in the order that they still have.
_RECORDS: dict[str, Any] = {
    "Checkpoint": Checkpoint,
    "Counters": Counters,
    "Guess": Guess,
    "Iterate": Iterate,
    "Loss": Loss,
    "Peer": Peer,
    "Record": Record,
}
_COLLECTIONS: dict[str, Any] = {"tuple": tuple, "list": list, "frozenset": frozenset, "dict": dict}
_STATES = 5  # of its filter, whose array had rows for their covariance, the estimate and the fault vector


def _tree(flat: Any) -> Any:
    if not isinstance(flat, list):
        return flat
    tag, content = flat
    if tag == "int":
        return int(content, 16)
    if tag == "array":
        return np.frombuffer(content, "<f8").astype(np.float64)
    if tag in _COLLECTIONS:
        return _COLLECTIONS[tag](map(_tree, content))
    part = {name: _tree(item) for name, item in dict(content).items()}
    return _RECORDS[tag](*part.values()) if tag in _RECORDS else part


def _pick(part: Part, names: str) -> list[Any]:
    return [part[name] for name in names.split()]


def _navigator(old: Part) -> NavigatorState:
    new, rows = NavigatorState.near(0.0, 1.0), old["filter"].reshape(-1, _STATES)
    kalman.doubt_field(new.filter)
    new.filter[:_STATES, :_STATES] = rows[:_STATES]
    new.filter[kalman.MEAN, :_STATES], new.filter[kalman.FAULT, :_STATES] = rows[_STATES : _STATES + 2]
    # The next fix supplies the plane, which took the place of two angles before the eccentricity.
    new.local[:6], new.local[6], new.raw[:] = old["local"][:6], old["local"][8], old["raw"]
    new.time_s, new.good_s, new.raw_s = _pick(old, "time_s good_s raw_s")
    new.rejecting_s, new.displaced_m = _pick(old, "rejecting_s displaced_m")
    return new


def _ring(old: Part) -> RingState:
    table = TableState(*_pick(old["table"], "records fresh changes"))
    watch = WatchState(*_pick(old["watch"], "silent_s returns alone joined"))
    return RingState(table, watch, *_pick(old, "peers wanted absent_s boot_s wake_s chosen_at"))


def _election(old: Part, members: int) -> ElectionState:
    table, column, turns = _pick(old["problem"], "table column turns")
    whole, descent = (ProblemState(table.reshape(-1, members).copy(), dict(column), turns) for _ in range(2))
    rounds = _pick(old["descent"], "ballot calm rounds ends reach curvature still_rad resend_s")
    new = ElectionState(*_pick(old, "situation voted_situation wanted recount_s"))
    new.seen_changes, new.whole = old["seen_changes"], WholeState(old["posed"], whole)
    new.descent = DescentState(*rounds)
    new.descent.problem = descent
    return new


def _pilot(old: Part) -> PilotState:
    guidance = old["guidance"]
    new = PilotState(FitnessState(*_pick(old, "held delta_v dry hazard hazard_s handicap test_s")))
    new.fitness.failures = guidance["mpc"]["failures"]
    if "waypoint_m" in guidance:
        legs = _pick(guidance, "target_m origin_m waypoint_m arrival_s leg_m thrusting moving halted")
        new.waypoint = WaypointState(*legs)
        new.waypoint.mpc = MpcState(*_pick(guidance["mpc"], "warm plan multipliers"))
        new.waypoint.turning = old["plane"]["correcting"]
    else:  # the burn that it was tracking is planned again
        new.drift = DriftState(TransferState(*_pick(guidance, "target_m arrival_s pace_m_s arrived")))
    return new


def stored_lie(flat: Any) -> Part:
    lie: Part = _tree(dict(flat[1])["claim"])["lie"]
    return lie


def migrate(flat: Any, config: FlightConfig) -> CoreState:
    old = _tree(flat)
    claim = ClaimState(*_pick(old["claim"], "home_rad anchored budget_rad budget_s pinned expected_rad"))
    claim.alarm_due, (claim.alarm_s, claim.exhausted) = (
        old["alarm_due"],
        _pick(old["claim"], "alarm_s exhausted"),
    )
    ring, navigator = _ring(old["ring"]), _navigator(old["navigator"])
    wake_s = min(old["control_s"], ring.wake_s)
    loop = LoopState("safe", old["thrust"], old["expires_s"], old["control_s"], wake_s, old["error"])
    election = _election(old["election"], len(config.members))
    return CoreState(
        JournalState(old["journal"]["counters"]),
        Timekeeping(ClockState(navigator.time_s)),
        KeeperState(old["checkpoint"], old["checkpoint"], old["checkpoint_due"]),
        FlightState(navigator, ring, claim, election, _pilot(old["pilot"]), loop),
    )
