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


def stopping_place(
    estimate: Estimate, others: Sequence[Record], accel: float, frame: Frame
) -> tuple[float, float]:
    """The arc, and the time until it is there, for a thruster that can keep up `accel`.

    That is well inside a gap, so that it is still fast, and so high or low, when it passes the last member.
    """
    speed, way, orbit_s = abs(estimate.drift_m_s), copysign(1.0, estimate.drift_m_s), tau / frame.rate_rad_s
    stop_s, ring_m = speed / (2.5 * accel) + orbit_s, tau * frame.radius_m
    nearest_m, further_m = estimate.arc_m + way * speed * (stop_s / 2 + orbit_s), 0.0
    ahead_m = sorted(way * (other.goal_rad * frame.radius_m - nearest_m) % ring_m for other in others)
    if ahead_m and speed > BRISK_M_S:
        gaps = pairwise([ahead_m[-1] - ring_m, *ahead_m, ahead_m[0] + ring_m])
        behind, ahead = next((a, b) for a, b in gaps if b - _LEEWAY * (b - a) >= 0)
        further_m = max(behind + _LEEWAY * (ahead - behind), 0.0)
    return nearest_m + way * further_m, stop_s + further_m / speed + 2 * orbit_s
