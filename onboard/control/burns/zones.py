"""Where a member that is silent or out of control may be, and how fast it must be passed."""

from math import exp, inf, remainder, sqrt, tau
from typing import NamedTuple

from interfaces.config import FlightConfig
from interfaces.earth import RADIUS_M
from interfaces.link import Record, Track
from onboard.navigation.estimate import Estimate
from onboard.ring.view import Drifter, berth, clearance

TRACK_SLACK_M = 2e3  # a member that coasts restates its track before it is this far off
_HEIGHT_MARGIN_M = 500.0  # for the gravity field's swings, and the noise in two eccentricities
_OUTCLIMBED_M, _HEEDED_M = 5e3, 50e3  # the most swing that is worth the fuel, and that widens a zone
# Of the berth that targets keep: the most doubt that is heeded. A member that nobody has seen since it fell
# silent may well be gone, and is not followed beyond its berth.
_DOUBT_SEEN, _DOUBT_UNSEEN = 1.6, 0.6
_DRAG_SHARES = 0.4, 2.0  # of one's own, for a satellite that may tumble
_SETTLED_M_S2 = 4e-8  # the filter is never surer of drag than this
_KEEPING_M_S = 0.02
HEAVIEST_DRAG_M_S2, _HEAVIEST_AT_M, _SCALE_HEIGHT_M = 5e-5, 350e3, 75e3  # in a great storm


class Zone(NamedTuple):
    """A stretch of the ring that holds the member and the distance to keep from it."""

    satellite: int
    guess: int  # 0: it coasts; above that, it flies on to a goal
    rear_m: float
    front_m: float
    slowest_m_s: float
    fastest_m_s: float
    pushes_m_s2: tuple[float, float]
    pass_m_s: float  # the difference in drift that goes with enough height
    widest_m: float = inf  # beyond which it is too vague to heed

    def after(self, span_s: float) -> "Zone":
        low, high = self.pushes_m_s2
        return self._replace(
            rear_m=self.rear_m + (self.slowest_m_s + low * span_s / 2) * span_s,
            front_m=self.front_m + (self.fastest_m_s + high * span_s / 2) * span_s,
            slowest_m_s=self.slowest_m_s + low * span_s,
            fastest_m_s=self.fastest_m_s + high * span_s,
        )

    def is_vague(self, times: float = 1) -> bool:
        return self.front_m - self.rear_m > times * self.widest_m

    def foreseen(self, span_s: float) -> "Zone":
        """After this time, or as much of it as leaves the zone worth heeding."""
        for _ in range(8):
            if not (later := self.after(span_s)).is_vague():
                return later
            span_s /= 2
        return self

    def side(self, arc_m: float) -> float:
        return 1.0 if 2 * arc_m > self.rear_m + self.front_m else -1.0

    def edge_m(self, side: float) -> float:
        return self.front_m if side > 0 else self.rear_m

    def edge_m_s(self, side: float) -> float:
        return self.fastest_m_s if side > 0 else self.slowest_m_s


class Forecast:
    def __init__(self, config: FlightConfig) -> None:
        frame, control = config.frame, config.control
        self._radius, self._transfer_s = frame.radius_m, control.transfer_s
        self._keep_m, self._deadband_m = (
            clearance(config) * frame.radius_m,
            control.deadband_rad * frame.radius_m,
        )
        self._berth_m = berth(config) * frame.radius_m
        self._drift_per_m, self._height_m = (
            1.5 * frame.rate_rad_s,
            control.radial_clearance_m + _HEIGHT_MARGIN_M,
        )
        thinning = exp((_HEAVIEST_AT_M + RADIUS_M - frame.radius_m) / _SCALE_HEIGHT_M)
        self._heaviest_m_s2 = (
            3 * HEAVIEST_DRAG_M_S2 * thinning + _SETTLED_M_S2
        )  # before its own drag is known

    def zones(
        self, drifter: Drifter, estimate: Estimate, swing_m: float, passing: bool
    ) -> tuple[list[Zone], bool]:
        """Those within half a turn, and whether one was left out as too wide to be worth a dodge.

        `swing_m` is by how much the two eccentricities make the difference in height swing. A zone that it is
        `passing` may be three times as wide, as to stop inside it would be worse than never to have begun.
        """
        record, pass_m_s = drifter.record, self._drift_per_m * (self._height_m + min(swing_m, _OUTCLIMBED_M))
        zones = [self._coasting(drifter, estimate, pass_m_s)]
        if drifter.may_steer:
            zones.append(self._steering(record, 1, record.goal_rad, drifter.unheard_s, estimate, pass_m_s))
            if record.ballot != record.plan:  # it may have confirmed the ballot unheard
                zones.append(
                    self._steering(record, 2, record.target_rad, drifter.unheard_s, estimate, pass_m_s)
                )
        swing_m = min(swing_m, _HEEDED_M)
        doubt = _DOUBT_UNSEEN if drifter.track.motion == "steering" else _DOUBT_SEEN
        widest_m = doubt * self._berth_m + 2 * self._keep_m + 4 * swing_m
        placed = [self._placed(zone, estimate.arc_m, swing_m, widest_m) for zone in zones]
        kept = [zone for zone in placed if zone.guess or not zone.is_vague(3 if passing else 1)]
        return kept, len(kept) < len(zones)

    def _placed(self, zone: Zone, arc_m: float, swing_m: float, widest_m: float) -> Zone:
        """Next to this arc. An orbit that swings in height swings twice as far along the track."""
        apart_m = (zone.rear_m + zone.front_m) / 2 - arc_m
        laps_m = apart_m - remainder(apart_m, tau * self._radius)
        return zone._replace(
            rear_m=zone.rear_m - laps_m - 2 * swing_m,
            front_m=zone.front_m - laps_m + 2 * swing_m,
            widest_m=widest_m,
        )

    def _coasting(self, drifter: Drifter, estimate: Estimate, pass_m_s: float) -> Zone:
        record, track, now = drifter.record, drifter.track, estimate.time_s
        sigma = 2 * max(estimate.sinking_sigma - _SETTLED_M_S2, 0.0)
        low, high = max(estimate.sinking_m_s2 - sigma, 0.0), max(estimate.sinking_m_s2 + sigma, _SETTLED_M_S2)
        own = min(low, self._heaviest_m_s2), min(high, self._heaviest_m_s2)
        pushes = _DRAG_SHARES[0] * own[0], _DRAG_SHARES[1] * own[1]
        if track.sinking_m_s2:
            pushes = min(pushes[0], track.sinking_m_s2), max(pushes[1], track.sinking_m_s2)
        known_s = min(max(drifter.unheard_s, track.time_s), now)
        arc_m, drift, doubt, slack_m = *carried(track, known_s, self._radius), track.doubt_m_s, TRACK_SLACK_M
        if drifter.unheard_s == inf:
            pushes = track.sinking_m_s2, track.sinking_m_s2
        elif track.motion == "steering" and record.phase_rad == record.goal_rad:  # it was keeping station
            arc_m, drift, slack_m = record.goal_rad * self._radius, 0.0, self._deadband_m
            doubt = _KEEPING_M_S + sqrt(2 * own[0] * self._deadband_m)
        half_m = self._keep_m + slack_m
        zone = Zone(
            record.satellite,
            0,
            arc_m - half_m,
            arc_m + half_m,
            drift - doubt,
            drift + doubt,
            pushes,
            pass_m_s,
        )
        return zone.after(now - known_s)

    def _steering(
        self,
        record: Record,
        guess: int,
        goal_rad: float,
        unheard_s: float,
        estimate: Estimate,
        pass_m_s: float,
    ) -> Zone:
        since_s = record.track.time_s if record.track else record.time_s
        due_s = record.track.arrival_s if record.track and guess == 1 else unheard_s + self._transfer_s
        from_rad = (
            record.track.phase_rad
            if record.track and record.phase_rad != record.goal_rad
            else record.phase_rad
        )
        move_m, span_s = (goal_rad - from_rad) * self._radius, max(due_s - since_s, 0.05 * self._transfer_s)
        done = (estimate.time_s - since_s) / span_s
        shares = min(max(done - 0.05, 0.0), 1.0), min(1.05 * done + 0.02, 1.0)
        rear_m, front_m = sorted([from_rad * self._radius + share * move_m for share in shares])
        paces = (0.9 if done < 0.85 else 0.0), (1.15 if done < 1.1 else 0.0)
        slowest, fastest = sorted([share * move_m / span_s for share in paces])
        rear_m, front_m = rear_m - self._keep_m, front_m + self._keep_m
        return Zone(record.satellite, guess, rear_m, front_m, slowest, fastest, (0.0, 0.0), pass_m_s)


def carried(track: Track, time_s: float, radius_m: float) -> tuple[float, float]:
    """Its arc and drift at this time, with no thrust."""
    age_s = time_s - track.time_s
    gained_m_s = track.sinking_m_s2 * age_s
    return track.phase_rad * radius_m + (
        track.drift_m_s + gained_m_s / 2
    ) * age_s, track.drift_m_s + gained_m_s
