"""Keeps clear of members that are silent or out of control.

In one plane, height is drift: two satellites pass safely only if they pass fast. So it either stays on its
side of a zone, if need be beside its slot, or goes through at a pace that gives the radial clearance.
"""

from dataclasses import dataclass, field
from math import copysign, hypot, inf, tau
from typing import NamedTuple

from interfaces.config import FlightConfig
from interfaces.earth import DAY_S
from onboard.control.burns.allowance import Allowance, AllowanceState
from onboard.control.burns.motion import Motion, turned
from onboard.control.burns.zones import Forecast, Zone
from onboard.control.guidance import Limits
from onboard.journal import Journal
from onboard.navigation.estimate import Estimate
from onboard.ring.view import Drifter

_AHEAD_S = 3 * DAY_S  # for which a place must stay free
_PATIENCE_S = 10 * DAY_S  # a zone that takes longer to go by is stepped aside from, not passed
_DETOUR = 0.3  # of the transfer time
_FRESH_S = 3 * 3600.0
_UNKNOWN_SWING_M = 1e3
_PARKED = 1.5  # times the pace of a pass; above that, a spare is no threat to a member at rest
_CREEP_M_S, _LEAST_SLACK_M_S = 0.25, 0.03


class Pace(NamedTuple):
    """The drift must be at least this, in the direction `way`."""

    way: float
    drift_m_s: float
    slack_m_s: float
    cruise_m_s: float = 0.0  # of a move that leads that way anyhow

    def spare_m_s(self, drift_m_s: float) -> float:
        return self.way * (drift_m_s - self.drift_m_s)

    def wanted_m_s(self, drift_m_s: float) -> float | None:
        """The drift to take up; None if this one will do."""
        wanted = max(self.way * self.drift_m_s, self.cruise_m_s or -inf)
        return self.way * wanted if self.way * drift_m_s < wanted - self.slack_m_s else None


class Intent(NamedTuple):
    """What guidance would do, were nobody in the way."""

    slot_m: float
    aim_m: float  # where it is heading now
    pace_m_s: float  # 0 once it has arrived
    left_s: float


class Shape(NamedTuple):
    """Another's eccentricity less the one that this satellite steers for, times the radius."""

    track_s: float
    time_s: float
    to_node_m: float
    to_apex_m: float


@dataclass(slots=True)
class LookoutState:
    look_s: float = 0.0
    pace: Pace | None = None
    passing: list[tuple[int, int]] = field(default_factory=list)  # each zone's satellite and guess
    shapes: dict[int, Shape] = field(default_factory=dict)
    vague: list[int] = field(default_factory=list)
    reordered: bool = False  # it has passed one that the ring plans with
    watched: int = 0
    allowance: AllowanceState = field(default_factory=AllowanceState)


class Lookout:
    def __init__(self, config: FlightConfig, journal: Journal, motion: Motion, state: LookoutState) -> None:
        self._journal, self._motion, self._state = journal, motion, state
        self._forecast, self._share = Forecast(config), config.propulsion.sure_share
        self._allowance = Allowance(config, journal, state.allowance)
        self.detour_s = max(_DETOUR * config.control.transfer_s, DAY_S)  # for a step aside, or the way back
        self._radius, self._orbit_s = config.frame.radius_m, tau / config.frame.rate_rad_s
        self._deadband_m = config.control.deadband_rad * config.frame.radius_m

    @property
    def pace(self) -> Pace | None:
        """While there is one, it overrides the way to the target."""
        return self._state.pace

    def take_reordered(self) -> bool:
        reordered, self._state.reordered = self._state.reordered, False
        return reordered

    def alert(self) -> None:
        """Look again at the next control step."""
        self._state.look_s = 0.0

    def stand_down(self) -> None:
        self._state.pace, self._state.passing, self._state.look_s = None, [], 0.0

    def is_due(self, now: float, limits: Limits) -> bool:
        return now >= self._state.look_s or len(limits.drifters) != self._state.watched

    def look(self, estimate: Estimate, limits: Limits, intent: Intent) -> float:
        """Set the pace. Returns where to head."""
        state = self._state
        state.look_s, state.watched = estimate.time_s + self._orbit_s / 4, len(limits.drifters)
        self._allowance.refill(estimate.time_s)
        self._note_shapes(estimate, limits)
        zones, before, known = self._zones(estimate, limits), state.pace, {one for one, _ in state.passing}
        intent = intent._replace(aim_m=self._free_place(zones, estimate.arc_m, intent))
        zones += self._spares_zones(estimate, limits)
        pace, causes = self._choose_pace(zones, estimate, limits, intent)
        if pace:
            paid_m_s = max(pace.way * estimate.drift_m_s, pace.cruise_m_s or -inf)
            if before and before.way == pace.way:
                paid_m_s = max(paid_m_s, before.way * before.drift_m_s)
            more_m_s = (pace.way * pace.drift_m_s - paid_m_s) / 3
            if self._is_cornered(pace, estimate, limits) or not self._allowance.charge(causes, more_m_s):
                pace, state.passing = None, []
        for satellite in sorted(causes - known) if state.passing else ():
            self._journal.note("passing", f"it passes satellite {satellite} at another height")
        state.pace = pace
        return intent.aim_m

    def _choose_pace(
        self, zones: list[Zone], estimate: Estimate, limits: Limits, intent: Intent
    ) -> tuple[Pace | None, set[int]]:
        """And on whose account. A pass that has begun goes on, and comes before holding back."""
        state, arc_m = self._state, estimate.arc_m
        way = state.pace.way if state.passing and state.pace else 0.0
        passing = [z for z in zones if z[:2] in state.passing and way * (z.edge_m(way) - arc_m) > 0]
        self._note_passed({zone.satellite for zone in passing}, limits)
        way, held, heading_m = way if passing else 0.0, None, limits.fenced(intent.aim_m, arc_m)
        for zone in sorted(zones, key=lambda z: max(z.rear_m - arc_m, arc_m - z.front_m)):
            if zone in passing or not self._threatens(zone, estimate, limits, intent):
                continue
            if not self._must_pass(zone, estimate, heading_m, intent.left_s):
                held = held or zone
            elif way != zone.side(arc_m) and (way or not held):
                way = -zone.side(arc_m)
                passing.append(zone)
        state.passing = [zone[:2] for zone in passing]
        if passing:
            return self._pace(passing, way, heading_m, intent), {zone.satellite for zone in passing}
        if held is None:
            return None, set()
        side, inside = held.side(arc_m), held.rear_m < arc_m < held.front_m
        return Pace(side, held.edge_m_s(side) + side * _CREEP_M_S * inside, _LEAST_SLACK_M_S), {
            held.satellite
        }

    def _is_cornered(self, pace: Pace, estimate: Estimate, limits: Limits) -> bool:
        """Whether, at this pace, it could not stop short of a neighbour that is in its place."""
        speed = max(pace.way * estimate.drift_m_s, pace.way * pace.drift_m_s, 0.0)
        room_m = limits.ahead_m - estimate.arc_m if pace.way > 0 else estimate.arc_m - limits.behind_m
        return 0 < room_m < speed * (2 * self._orbit_s + speed / (4 * limits.accel * self._share))

    def _note_shapes(self, estimate: Estimate, limits: Limits) -> None:
        """All eccentricities turn together, so a difference that is taken at one time holds for good."""
        shapes, local, now = self._state.shapes, estimate.local, estimate.time_s
        error_m = self._motion.shape_error_m
        tracks = {record.satellite: record.track for record in limits.others}
        for satellite, track in (
            tracks | {one.record.satellite: one.track for one in limits.drifters}
        ).items():
            known = shapes.get(satellite)
            if track and now - track.time_s < _FRESH_S and not (known and known.track_s == track.time_s):
                to_node, to_apex = (
                    track.eccentricity[0] - local.to_node,
                    track.eccentricity[1] - local.to_apex,
                )
                shapes[satellite] = Shape(
                    track.time_s,
                    now,
                    to_node * self._radius + error_m[0],
                    to_apex * self._radius + error_m[1],
                )

    def _swing_m(self, drifter: Drifter, now: float) -> float:
        shape, error_m = self._state.shapes.get(drifter.record.satellite), self._motion.shape_error_m
        if shape is None:
            return _UNKNOWN_SWING_M + hypot(*error_m)
        turn_rad = self._motion.couplings.apsis_rate_rad_s * (now - shape.time_s)
        to_node, to_apex = turned(shape.to_node_m, shape.to_apex_m, turn_rad)
        # Its own burns undo its error, so it may have any part of that while it passes.
        return max(hypot(to_node - error_m[0], to_apex - error_m[1]), hypot(to_node, to_apex))

    def _zones(self, estimate: Estimate, limits: Limits) -> list[Zone]:
        state, zones, vague = self._state, [], []
        drifters = {one.record.satellite: one for one in limits.drifters}
        # A pass goes on if the other returns meanwhile; and one that is adrift has no fences to stop it.
        for record in limits.others if limits.adrift or state.passing else ():
            if record.track and (limits.adrift or any(record.satellite == one for one, _ in state.passing)):
                drifters.setdefault(record.satellite, Drifter(record, record.track, estimate.time_s, True))
        for satellite, drifter in drifters.items():
            swing_m, passing = self._swing_m(drifter, estimate.time_s), (satellite, 0) in state.passing
            found, too_wide = self._forecast.zones(drifter, estimate, swing_m, passing)
            zones += [] if self._allowance.is_spent(satellite) else found
            if (too_wide or satellite in state.vague) and estimate.time_s - drifter.unheard_s > DAY_S:
                vague.append(satellite)
                if satellite not in state.vague:
                    self._journal.note(
                        "untracked", f"satellite {satellite} may have drifted far; send a sighting"
                    )
        state.vague = vague
        return zones

    def _spares_zones(self, estimate: Estimate, limits: Limits) -> list[Zone]:
        """Of spares well off the ring's height, which a mover may share. Nearer to it, their slots fence."""
        zones = []
        for record in limits.others:
            if record.away_s and record.track and not self._allowance.is_spent(record.satellite):
                spare = Drifter(record, record.track, inf, False)
                found, _ = self._forecast.zones(spare, estimate, self._swing_m(spare, estimate.time_s), True)
                zones += [zone for zone in found if abs(spare.track.drift_m_s) > _PARKED * zone.pass_m_s]
        return zones

    def _note_passed(self, still_passing: set[int], limits: Limits) -> None:
        planned_with = {
            r.satellite for r in limits.others if r.track and r.track.motion != "adrift" and not r.away_s
        }
        planned_with -= {one.record.satellite for one in limits.drifters if one.unheard_s < inf}
        passed = {satellite for satellite, _ in self._state.passing} - still_passing
        self._state.reordered |= bool(passed & planned_with) and not limits.adrift

    def _free_place(self, zones: list[Zone], arc_m: float, intent: Intent) -> float:
        """The slot or, if a zone will linger there, the nearest place on this side of it."""
        band_m, aim_m = self._deadband_m, intent.slot_m
        margin_m = band_m if intent.aim_m != intent.slot_m else 0.0
        for zone in sorted(zones, key=lambda z: -abs(z.rear_m + z.front_m - 2 * arc_m)):
            if zone.guess and (zone.slowest_m_s or zone.fastest_m_s):
                continue  # it stops at its goal, which the plan has left free
            side = zone.side(arc_m)
            first, last = (zone.foreseen(intent.left_s + more_s) for more_s in (0.0, _AHEAD_S))
            rear_m, front_m = min(first.rear_m, last.rear_m), max(first.front_m, last.front_m)
            if rear_m - margin_m < aim_m < front_m + margin_m and not _comes(zone, side):
                edge_m = front_m if side > 0 else rear_m
                if 0 < side * (intent.aim_m - edge_m) < 12 * band_m:
                    aim_m = intent.aim_m
                    continue
                aside_m = edge_m + side * 3 * band_m
                cost_m_s = 2 * abs(aside_m - intent.aim_m) / self.detour_s / 3
                if self._allowance.affords(zone.satellite, cost_m_s):  # else what is left may pay for a pass
                    self._allowance.charge([zone.satellite], cost_m_s)
                    aim_m = aside_m
        return aim_m

    def _threatens(self, zone: Zone, estimate: Estimate, limits: Limits, intent: Intent) -> bool:
        """Whether, left alone, it could be in the zone and too slow before a burn could help."""
        arc_m, drift, to_go_m = estimate.arc_m, estimate.drift_m_s, intent.aim_m - estimate.arc_m
        lead_s = 3.25 * self._orbit_s + 3 * zone.pass_m_s / (3 * limits.accel * self._share)
        side, later, stride_m = (
            zone.side(arc_m),
            zone.after(lead_s),
            max(abs(drift), intent.pace_m_s) * lead_s,
        )
        reaches_m = [arc_m + min(max(to_go_m, -stride_m), stride_m)]
        if drift * to_go_m < 0 and intent.pace_m_s:
            reaches_m.append(arc_m + drift * lead_s / 2)
        inside = zone.rear_m < arc_m < zone.front_m
        if not inside and all(side * (reach_m - later.edge_m(side)) > 0 for reach_m in reaches_m):
            return False
        drifts = [drift, copysign(intent.pace_m_s, to_go_m)]
        if abs(to_go_m) <= stride_m:
            drifts.append(0.0)
        ahead = min(drifts) - max(zone.fastest_m_s, later.fastest_m_s)
        behind = min(zone.slowest_m_s, later.slowest_m_s) - max(drifts)
        return max(ahead, behind) < zone.pass_m_s

    def _must_pass(self, zone: Zone, estimate: Estimate, heading_m: float, left_s: float) -> bool:
        side = zone.side(estimate.arc_m)
        closing_m_s = side * (zone.edge_m_s(-side) - estimate.drift_m_s)
        if zone.rear_m < estimate.arc_m < zone.front_m and closing_m_s > zone.pass_m_s / 2:
            return True
        then = zone.foreseen(left_s)
        return _comes(zone, side) or side * (heading_m - then.edge_m(-side)) < 0

    def _pace(self, zones: list[Zone], way: float, heading_m: float, intent: Intent) -> Pace:
        needed = max(way * zone.after(self._orbit_s).edge_m_s(way) + 1.1 * zone.pass_m_s for zone in zones)
        beyond = all(way * (heading_m - zone.edge_m(way)) > 0 for zone in zones)
        return Pace(way, way * needed, 0.08 * min(zone.pass_m_s for zone in zones), intent.pace_m_s * beyond)


def _comes(zone: Zone, side: float) -> bool:
    """Whether it moves toward this side, and will soon have gone by."""
    return not zone.guess and side * zone.edge_m_s(-side) * _PATIENCE_S > zone.front_m - zone.rear_m
