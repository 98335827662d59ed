"""What a satellite tells the ring of its motion, for the day that it falls silent or cannot steer."""

from math import dist, inf, tau

from interfaces.config import FlightConfig
from interfaces.link import Track
from onboard.control.burns.motion import known_sinking
from onboard.control.burns.zones import TRACK_SLACK_M, carried
from onboard.control.pilot import Course
from onboard.navigation.estimate import Estimate

_STIRRED_M_S, _CALM_M_S = (
    0.3,
    0.05,
)  # error of the drift that is worth a record: while it burns, and otherwise
_SHAPE_SLACK_M = 500.0


class Tracker:
    """A satellite that keeps station says nothing: the others take it to be in its deadband."""

    def __init__(self, config: FlightConfig) -> None:
        self._drifts, self._radius = config.control.mode == "drift", config.frame.radius_m
        self._orbit_s = tau / config.frame.rate_rad_s

    def track(self, course: Course, estimate: Estimate) -> Track | None:
        """Its true motion, even for a spare whose record stands still in its slot."""
        if not self._drifts:
            return None
        stirred = (
            estimate.time_s < course.stirred_s + self._orbit_s
            or course.handicap == "the thruster is stuck on"
        )
        return Track(
            course.motion,
            estimate.time_s,
            course.phase_rad,
            estimate.drift_m_s,
            known_sinking(estimate, 0.0),
            (_STIRRED_M_S if stirred else _CALM_M_S) + min(2 * estimate.drift_sigma, 1e3),
            (estimate.local.to_node, estimate.local.to_apex),
            course.arrival_s if 0 < course.arrival_s < inf else 0.0,
            course.dodge_s,
        )

    def news(self, said: Track | None, course: Course, estimate: Estimate, parked: bool) -> Track | None:
        """What to say instead, if that has become wrong. Only its track tells where a `parked` spare is."""
        if said is None or said.motion != course.motion:
            return None  # which is a matter for the whole claim
        if course.arrived and course.motion == "steering" and course.dodge_s == said.dodge_s:
            return None
        track = self.track(course, estimate)
        if track is None or track.dodge_s != said.dodge_s:
            return track
        arc_m, drift = carried(said, track.time_s, self._radius)
        followed = parked or course.motion != "steering"
        wrong = (
            abs(drift - track.drift_m_s) > said.doubt_m_s
            or said.doubt_m_s > 3 * track.doubt_m_s
            or dist(said.eccentricity, track.eccentricity) * self._radius > _SHAPE_SLACK_M
            or (followed and abs(arc_m - course.phase_rad * self._radius) > TRACK_SLACK_M)
        )
        return track if wrong else None
