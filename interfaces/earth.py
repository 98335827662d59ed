"""Constants of the Earth that flight and ground agree on."""

from math import acos

RADIUS_M = 6378137.0
MU_M3_S2 = 3.986004418e14
J2 = 1.08262668e-3
ROTATION_RAD_S = 7.2921151467e-5
DAY_S = 86400.0
LINK_CLEARANCE_M = 80e3  # a line of sight that dips lower than this is blocked


def longest_link_rad(radius_m: float) -> float:
    """The greatest angle at which two satellites on one circle still see each other."""
    return 2 * acos((RADIUS_M + LINK_CLEARANCE_M) / radius_m)
