"""The slot that a track is judged against: fitted to its start, or taken from a scenario."""

from math import acos, cos, degrees, pi, radians, remainder, sin, tau
from typing import NamedTuple

import numpy as np

from groundsim.bench.shadow.natural import Body
from groundsim.inputs.tracks.frames import orbit_axes
from groundsim.inputs.tracks.motion import Field
from groundsim.physics.jit import Array
from groundsim.physics.secular import secular_rates
from interfaces.config import FlightConfig, Frame, OwnPlane
from interfaces.earth import DAY_S, ROTATION_RAD_S
from interfaces.timescale import Epoch

_FIT_S = 3 * DAY_S  # the field's daily swings must average out
_FIT_STEP_S = 240.0
_LEAST_TILT_RAD = radians(1)  # nearer the equator the node is too ill-defined to measure
_OTHER_PLANE_RAD = radians(2)
_OTHER_HEIGHT_M = 100e3


class Station(NamedTuple):
    frame: Frame
    plane: OwnPlane
    home_rad: float


def fit_station(body: Body, field: Field) -> Station:
    """The mean motion of `body` in free flight, with no drag: the slot stays, and the satellite may not."""
    times_s = np.arange(0.0, _FIT_S, _FIT_STEP_S)
    states = np.empty((len(times_s), 6))
    for index, time_s in enumerate(times_s.tolist()):
        body.fly_to(time_s)
        states[index] = body.state
    radial, transverse, pole = orbit_axes(states).transpose(1, 0, 2)
    inclination = float(np.average(np.arccos(pole[:, 2].clip(-1, 1)), weights=np.hanning(len(pole))))
    radius, degree = float(np.linalg.norm(states[:, :3], axis=1).mean()), min(field.degree, 6)
    nodes = np.arctan2(pole[:, 0], -pole[:, 1])
    node_rate, node = _line(times_s, nodes)
    if not _LEAST_TILT_RAD < inclination < pi - _LEAST_TILT_RAD:
        node_rate, node = secular_rates(radius, inclination, degree)[0], float(nodes[0])
    nodes = node + node_rate * times_s
    to_node = np.column_stack([np.cos(nodes), np.sin(nodes), 0 * nodes])
    rate, home = _line(times_s, np.arctan2(-(to_node * transverse).sum(1), (to_node * radial).sum(1)))
    for _ in range(3):  # the height at which a scenario's slots would turn at this rate
        radius *= (secular_rates(radius, inclination, degree)[1] / rate) ** (2 / 3)
    frame = Frame(radius, rate, node % tau, node_rate, field.j2)
    return Station(frame, OwnPlane(inclination, node % tau, node_rate), home % tau)


def _line(times_s: Array, angles: Array) -> tuple[float, float]:
    slope, start = np.polyfit(times_s, np.unwrap(angles), 1, w=np.hanning(len(times_s)))
    return float(slope), float(start)


def station_of(config: FlightConfig, epoch: Epoch) -> Station:
    """A commissioned satellite's slot, in the time and the axes of another epoch."""
    own = config.epoch or epoch
    later_s = epoch.gps_s - own.gps_s
    turned = epoch.greenwich_rad - own.greenwich_rad - ROTATION_RAD_S * later_s
    frame, plane = config.frame, config.plane
    home = next(slot.home_rad for slot in config.roster if slot.satellite == config.satellite)
    return Station(
        frame._replace(node_rad=(frame.node_rad + frame.node_rate_rad_s * later_s + turned) % tau),
        plane._replace(node_rad=(plane.node_rad + plane.node_rate_rad_s * later_s + turned) % tau),
        (home + frame.rate_rad_s * later_s) % tau,
    )


def plane_angle(a: Station, b: Station) -> float:
    first, second = a.plane.inclination_rad, b.plane.inclination_rad
    nodes = a.plane.node_rad - b.plane.node_rad
    return acos(min(cos(first) * cos(second) + sin(first) * sin(second) * cos(nodes), 1.0))


def distance_rad(a: Station, b: Station) -> float:
    """Roughly, between two slots."""
    along = a.home_rad - b.home_rad + remainder(a.frame.node_rad - b.frame.node_rad, tau) * cos(a.plane[0])
    return plane_angle(a, b) + abs(remainder(along, tau))


def mismatch(given: Station, fitted: Station) -> str:
    """Why a scenario's slot cannot be this track's; empty if it can."""
    height_m, angle = abs(given.frame.radius_m - fitted.frame.radius_m), plane_angle(given, fitted)
    if height_m < _OTHER_HEIGHT_M and angle < _OTHER_PLANE_RAD:
        return ""
    return (
        f"its orbit is {height_m / 1e3:.0f} km in height and {degrees(angle):.1f} deg in plane from the track"
    )
