"""The neighbourhood as configured: who flies in it, and who should be in sight."""

from collections.abc import Mapping
from math import asin, cos, radians, sin

from interfaces.config import FlightConfig
from interfaces.earth import longest_link_rad
from interfaces.fleet import Fleet
from interfaces.mesh import Note
from interfaces.neighbours import helpers, next_planes

_FRESH_S = 3600.0  # for this long, one that is overdue is taken to be where it said


def phase_at(note: Note, time_s: float) -> float:
    """Where its owner should be by then."""
    if time_s >= note.arrival_s:
        return note.goal_rad if time_s > note.time_s + _FRESH_S else note.phase_rad
    share = max(time_s - note.time_s, 0.0) / max(note.arrival_s - note.time_s, 1.0)
    return note.phase_rad + share * (note.goal_rad - note.phase_rad)


class Chart:
    """It follows from the configuration alone."""

    def __init__(self, config: FlightConfig, fleet: Fleet) -> None:
        own, linked, radius = (
            fleet.plane_of(config.satellite),
            config.links.cross_plane,
            config.frame.radius_m,
        )
        if own is None:
            raise ValueError(f"satellite {config.satellite} is not in the fleet")
        self.own, self._fleet, self._rate = own, fleet, config.frame.rate_rad_s
        self._origin_rad = config.frame.phase_rad
        planes = fleet.neighbourhood(own) if linked else (own,)
        self.plane_of = {member: plane for plane in planes for member in fleet.planes[plane].members}
        self.berths = {berth.satellite: berth for plane in planes for berth in fleet.planes[plane].berths}
        self.next_planes = next_planes(fleet, own) if linked else ()
        self._tracked = {plane: fleet.neighbourhood(plane) for plane in self.next_planes}
        self._helpers = {} if linked else {own: planes}
        in_range_rad = 2 * asin(min(config.links.cross_range_m / (2 * radius), 1.0))
        self._least_cosine = cos(min(longest_link_rad(radius) - radians(1), in_range_rad))

    def helpers(self, satellite: int) -> tuple[int, ...]:
        """The planes that take part in a round that this satellite calls."""
        plane = self.plane_of[satellite]
        if plane not in self._helpers:
            self._helpers[plane] = helpers(self._fleet, plane)
        return self._helpers[plane]

    def leads_on(self, home: int, plane: int) -> bool:
        """Whether one of the next planes keeps track of plane `home`."""
        return home in self._tracked[plane]

    def in_sight(self, plane: int, own_rad: float, notes: Mapping[int, Note], now: float) -> list[int]:
        """The members of another plane that a frame should reach from this phase, the nearest first."""
        here, found = self._direction(self.own, own_rad, now), []
        for satellite in self._fleet.planes[plane].members:
            note, berth = notes.get(satellite), self.berths.get(satellite)
            phase_rad = phase_at(note, now) if note else berth.home_rad if berth else None
            if phase_rad is not None:
                cosine = sum(a * b for a, b in zip(here, self._direction(plane, phase_rad, now), strict=True))
                if cosine > self._least_cosine:
                    found.append((-round(cosine, 6), satellite))  # rounded, so that processors agree on ties
        return [satellite for _, satellite in sorted(found)]

    def _direction(self, index: int, phase_rad: float, now: float) -> tuple[float, float, float]:
        plane = self._fleet.planes[index]
        node, along = (
            plane.node_rad + plane.node_rate_rad_s * now,
            self._origin_rad + phase_rad + self._rate * now,
        )
        x, y = cos(along), sin(along) * cos(plane.inclination_rad)
        return (
            x * cos(node) - y * sin(node),
            x * sin(node) + y * cos(node),
            sin(along) * sin(plane.inclination_rad),
        )
