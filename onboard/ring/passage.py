"""A spare's way past the members, at another altitude, while its record stands in its slot."""

from collections.abc import Iterable
from math import copysign, radians, tau
from typing import NamedTuple

from interfaces.earth import DAY_S, longest_link_rad
from interfaces.link import Record

_MARGIN_RAD = radians(3)
_LONGEST_S = 10 * DAY_S


class Passage(NamedTuple):
    """Where it really is."""

    phase_rad: float
    drift_rad_s: float
    radius_m: float

    def nearest(self, members: Iterable[Record], direction: float) -> list[tuple[float, int]]:
        """The angle to each member that way round, and its id; the nearest first."""
        return sorted((direction * (one.phase_rad - self.phase_rad) % tau, one.satellite) for one in members)

    def unseen_s(self, members: list[Record], ring_radius_m: float) -> float:
        """In a gap so wide that the Earth hides both ends: ample time to come in sight again. Else 0."""
        if not members:
            return 0.0
        way = copysign(1.0, self.drift_rad_s)
        ahead, behind = self.nearest(members, way)[0][0], self.nearest(members, -way)[0][0]
        sight = (longest_link_rad(ring_radius_m) + longest_link_rad(self.radius_m)) / 2 - _MARGIN_RAD
        if ahead < sight or behind < sight - _MARGIN_RAD:
            return 0.0
        # Twice the time at this rate, which a climb slows.
        return min(2 * (ahead - sight) / max(abs(self.drift_rad_s), 1e-12), _LONGEST_S)
