"""Where a satellite that has been adrift comes to rest, once it can steer again."""

from collections.abc import Sequence
from itertools import pairwise
from math import copysign, tau

from interfaces.config import Frame
from interfaces.link import Record
from onboard.navigation.estimate import Estimate

ROUND_SHARE = 0.4  # of the sunlit thrust, which is what a long burn can use and leave the orbit round
BRISK_M_S = 3.0  # a slower one stops where it is, as it would pass nobody safely
_LEEWAY = 0.25  # of a gap, at either end
_GUESSES = 4  # as the gaps move in the time that it takes to reach one


def stopping_place(
    estimate: Estimate, others: Sequence[Record], accel: float, frame: Frame
) -> tuple[float, float]:
    """The arc, and the time until it is there, for a thruster that can keep up `accel`.

    That is well inside a gap, so that it is still fast, and so high or low, when it passes the last member.
    """
    speed, way, orbit_s = abs(estimate.drift_m_s), copysign(1.0, estimate.drift_m_s), tau / frame.rate_rad_s
    stop_s, ring_m = speed / (2.5 * accel) + orbit_s, tau * frame.radius_m
    nearest_m, further_m = estimate.arc_m + way * speed * (stop_s / 2 + orbit_s), 0.0
    for _ in range(_GUESSES if others and speed > BRISK_M_S else 0):
        then_s = estimate.time_s + stop_s + further_m / speed + orbit_s
        places_m = [_phase_rad(other, then_s) * frame.radius_m for other in others]
        ahead_m = sorted(way * (place_m - nearest_m) % ring_m for place_m in places_m)
        gaps = pairwise([ahead_m[-1] - ring_m, *ahead_m, *(place_m + ring_m for place_m in ahead_m)])
        roomy = ((a, b) for a, b in gaps if b - _LEEWAY * (b - a) >= further_m)
        behind, ahead = next(roomy, (further_m, further_m))
        further_m = max(behind + _LEEWAY * (ahead - behind), further_m)
    return nearest_m + way * further_m, stop_s + further_m / speed + 2 * orbit_s


def _phase_rad(record: Record, time_s: float) -> float:
    """Where a member will be then. The ring may still be closing the place that this one has left."""
    arrival_s = record.track.arrival_s if record.track else 0.0
    if arrival_s <= max(time_s, record.time_s):
        return record.goal_rad
    done = (time_s - record.time_s) / (arrival_s - record.time_s)
    return record.phase_rad + done * (record.goal_rad - record.phase_rad)
