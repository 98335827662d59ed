"""What the core says of itself: telemetry, checkpoints and its itinerary. It only reads the parts."""

from typing import NamedTuple

from interfaces.config import FlightConfig
from interfaces.step import Checkpoint, Choice, Place, Telemetry
from interfaces.uplink import MAX_PLANNED, Itinerary, PlannedBurn
from onboard.claim import Claim
from onboard.control.burns.motion import known_sinking
from onboard.control.pilot import Course, Pilot
from onboard.debris.sentry import Sentry
from onboard.journal import Journal
from onboard.keeper import Mark
from onboard.navigation.navigator import Navigator
from onboard.planning.ballot import Election
from onboard.ring.table import Picture
from onboard.sensing.clock import Clock
from onboard.state import LoopState


class Accounts(NamedTuple):
    config: FlightConfig
    journal: Journal
    clock: Clock
    navigator: Navigator
    ring: Picture
    claim: Claim
    election: Election
    pilot: Pilot
    sentry: Sentry

    def mark(self) -> Mark:
        own, clock = self.ring.own, self.clock
        unproven = clock.is_doubted and not own.links
        return Mark(own.revision, own.plan, own.lost, clock.offsets_s, unproven, self.sentry.changes)

    def checkpoint(self, course: Course, choice: Choice | None) -> Checkpoint:
        claim, pilot = self.claim, self.pilot
        return Checkpoint(
            self.config.satellite,
            self.clock.time_s,
            claim.home_rad,
            course.target_rad,
            course.arrival_s,
            self.election.situation,
            claim.budget_rad,
            self.navigator.estimate.thrust_scale,
            claim.anchored,
            pilot.held,
            tuple(self.ring.records.values()),
            *self.clock.offsets_s,
            pilot.climbing,
            choice,
            pilot.adopted_node_rad,
            self.sentry.conjunctions,
            self.sentry.flown(),
        )

    def telemetry(self, loop: LoopState, course: Course, choice: Choice | None) -> Telemetry:
        estimate, own, view = self.navigator.estimate, self.ring.own, self.ring.survey()
        radius = self.config.frame.radius_m
        place: Place = "shunned" if own.satellite in view.shunned else "member"
        return Telemetry(
            loop.mode,
            loop.error or course.hazard or course.handicap,
            estimate.arc_m / radius - self.pilot.gained_rad,
            estimate.drift_m_s / radius,
            course.target_rad + course.aside_rad,
            estimate.thrust_scale,
            not course.handicap,
            bool(own.silent),
            own.plan,
            len(view.live),
            self.journal.counters,
            self.clock.offset_s,
            self.clock.offsets_s[1],
            estimate.sinking_m_s2 / 3 if estimate.started else None,
            choice,
            "adrift" if course.motion == "adrift" else place,
            self.sentry.worst,
            self.pilot.awaits_approval,
        )

    def intended(self) -> list[PlannedBurn]:
        estimate = self.navigator.estimate
        burns, now = self.pilot.intended(estimate) if estimate.started else [], estimate.time_s
        return [
            PlannedBurn(max(start_s, now), end_s, thrust) for start_s, end_s, thrust in burns if end_s > now
        ]

    def itinerary(self) -> Itinerary | None:
        if (fix := self.navigator.last_fix) is None:
            return None
        estimate, fix_s = self.navigator.estimate, fix[0]
        flown = [
            PlannedBurn(max(start_s, fix_s), min(end_s, estimate.time_s), thrust)
            for start_s, end_s, thrust in self.sentry.flown(fix_s)
            if max(start_s, fix_s) < min(end_s, estimate.time_s)
        ]
        burns = tuple((flown + self.intended())[:MAX_PLANNED])
        drag_m_s2 = known_sinking(estimate._replace(pulls=()), None) / 3
        return Itinerary(self.config.satellite, *fix, drag_m_s2, burns, self.pilot.awaits_approval)
