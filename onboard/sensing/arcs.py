"""The orbit as a clock: the time between two fixes, and the time at which a fix is where it should be."""

from math import atan2, cos, dist, hypot, inf, radians, remainder, sin, tau
from typing import NamedTuple

from interfaces.config import Frame
from interfaces.link import Record
from interfaces.step import Vector
from onboard.ring.view import corridor
from onboard.sensing.fix import Fix, Report

LONGEST_ARC_RAD = 1.0
_SLACK_RAD = radians(0.2)  # for the deadband, and the error of phase_rad
_LAG_RAD = radians(0.3)  # of a record behind a satellite that moves
_WOBBLE_RAD = 1e-3  # of the orbit's pole within that arc, under J2


class Place(NamedTuple):
    """Where a satellite is thought to be, and the phases between which it must be."""

    phase_rad: float
    near_rad: float
    far_rad: float

    @classmethod
    def of(cls, record: Record) -> "Place":
        near, far = corridor(record)
        lag = _LAG_RAD if far - near > 1e-6 else 0.0
        return cls(record.phase_rad, near - lag, far + lag)


def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def _pole(fix: Fix) -> Vector:
    x, y, z = _cross(fix.position_m, fix.velocity_m_s)
    size = hypot(x, y, z)
    return x / size, y / size, z / size


def is_orbit(report: Report, frame: Frame) -> bool:
    """Whether it is near enough to the configured orbit for the functions here. False for NaN."""
    radius, speed = frame.radius_m, frame.radius_m * frame.rate_rad_s
    if not (radius / 2 < hypot(*report.position_m) < 2 * radius and hypot(*report.velocity_m_s) < 3 * speed):
        return False
    _, position, velocity = report.at(0.0)
    return hypot(*_cross(position, velocity)) > radius * speed / 2


def transit_s(first: Fix, second: Fix) -> float | None:
    """The time of flight from one to the other, from the angle between them and its rate at each end.

    That needs no model of gravity or thrust. None if the angle is too long.
    """
    (_, start, leaving), (_, end, arriving) = first, second
    pole = _cross(start, leaving)
    momentum = hypot(*pole)
    angle = atan2(_dot(_cross(start, end), pole) / momentum, _dot(start, end))
    if abs(angle) > LONGEST_ARC_RAD:
        return None
    before, after = _dot(start, start), _dot(end, end)
    rates = momentum / before, hypot(*_cross(end, arriving)) / after
    bend = rates[1] * _dot(end, arriving) / after - rates[0] * _dot(start, leaving) / before
    mean_rate = (rates[0] + rates[1]) / 2
    return (angle - bend * (angle / mean_rate) ** 2 / 6) / mean_rate  # Hermite's rule


def same_plane(first: Fix, second: Fix, delta_v_m_s: float) -> bool:
    """Whether the node has stood still between them, as it does not over many orbits."""
    return dist(_pole(first), _pole(second)) < _WOBBLE_RAD + delta_v_m_s / hypot(*first.velocity_m_s)


def phase_rad(fix: Fix, frame: Frame) -> float:
    """Its mean phase in the turning frame, to about a tenth of a degree."""
    time_s, position, velocity = fix
    node = frame.node_rad + frame.node_rate_rad_s * time_s
    toward, distance = (cos(node), sin(node), 0.0), hypot(*position)
    angle = atan2(-_dot(toward, _cross(_pole(fix), position)), _dot(toward, position))
    centre = 2 * _dot(position, velocity) / (distance * hypot(*velocity))
    return angle - centre - frame.phase_rad - frame.rate_rad_s * time_s


def misplaced_rad(fix: Fix, frame: Frame, place: Place | None) -> float:
    """How far it is from any phase that `place` allows."""
    if place is None:
        return inf
    off = abs(remainder(phase_rad(fix, frame) - (place.near_rad + place.far_rad) / 2, tau))
    return max(off - (place.far_rad - place.near_rad) / 2 - _SLACK_RAD, 0.0)


def time_in_place(report: Report, frame: Frame, place: Place, near_s: float) -> float:
    """The time nearest to `near_s` at which the fix would be at that place."""
    for _ in range(4):  # the Earth turns a fourteenth as fast as the satellite
        near_s += remainder(phase_rad(report.at(near_s), frame) - place.phase_rad, tau) / frame.rate_rad_s
    return near_s
