"""Works out, from the slots of the other planes, where each plane's satellites must not be."""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from groundsim.inputs.scenario.model import Plane, Scenario
from groundsim.physics.secular import secular_rates
from interfaces.config import MAX_CROSSINGS, Crossing
from interfaces.earth import DAY_S

Array = NDArray[np.float64]
_HEIGHT_DOUBT_M = 2e3  # planes whose mean heights differ by this and the radial clearance never meet
_LEAST_THAW_M = 200.0  # less is within the margin that every sweep keeps


def thaw_of(scenario: Scenario) -> tuple[float, float]:
    """How far the eccentricity of a fleet of several planes is from the frozen one, toward node and apex.

    A satellite that steered to the frozen one alone would cross the other planes at another height.
    """
    if len(scenario.planes) < 2 or not scenario.planes[0].spare_eccentricity:
        return 0.0, 0.0
    offsets = np.array(
        [
            cmath.rect(one.orbit.eccentricity, one.orbit.arg_perigee_rad) - 1j * plane.spare_eccentricity
            for plane in scenario.planes
            for one in plane.satellites
        ]
    )
    thaw = float(np.median(offsets.real)), float(np.median(offsets.imag))
    return (
        thaw if math.hypot(*thaw) * scenario.planes[0].orbit.semi_major_axis_m > _LEAST_THAW_M else (0.0, 0.0)
    )


def crossings_of(scenario: Scenario, index: int) -> tuple[Crossing, ...]:
    """None at all where there are too many, or they leave too little room, to keep clear of them."""
    own, control = scenario.planes[index], scenario.control
    reach_m = control.radial_clearance_m + _HEIGHT_DOUBT_M
    others = [
        plane
        for number, plane in enumerate(scenario.planes)
        if number != index and abs(plane.orbit.semi_major_axis_m - own.orbit.semi_major_axis_m) < reach_m
    ]
    if not control.min_separation_m or sum(len(plane.satellites) for plane in others) > MAX_CROSSINGS:
        return ()
    thaw = math.hypot(*thaw_of(scenario)) if others else 0.0
    crossings = tuple(crossing for other in others for crossing in _between(scenario, own, other, thaw))
    barred_rad = sum(2 * (one.half_width_rad + 2 * control.deadband_rad) for one in crossings)
    return crossings if barred_rad < math.pi else ()


def _between(scenario: Scenario, own: Plane, other: Plane, thaw: float) -> list[Crossing]:
    """Plane-mates differ a little in node and inclination, so each zone spans those of all of ours."""
    (phases, stretch, slant), (later, *_) = (
        _meeting(scenario, own, other, time_s) for time_s in (0.0, DAY_S)
    )
    spread = _wrapped(phases - phases[0])
    middles, halves = phases[0] + (spread.max(axis=0) + spread.min(axis=0)) / 2, np.ptp(spread, axis=0) / 2
    rates = _wrapped(later - phases).mean(axis=0) / DAY_S
    uneven = thaw * slant.max(axis=0)
    widths = np.minimum(halves + stretch.max(axis=0) + 2 * uneven, math.pi)
    rows = np.column_stack([middles % math.tau, rates, widths, uneven * own.orbit.semi_major_axis_m])
    return [Crossing(*row) for row in rows.tolist()]


def _meeting(scenario: Scenario, own: Plane, other: Plane, time_s: float) -> tuple[Array, Array, Array]:
    """For each of ours by each of theirs: the phase at which ours would hit it, and how near is too near.

    Then the share of an eccentricity that both have by which their heights can differ there.
    """
    (node, apex, start), (their_node, their_apex, their_start) = (
        _axes(scenario, p, time_s) for p in (own, other)
    )
    pole, their_pole = np.cross(node, apex)[:, None], np.cross(their_node, their_apex)[None]
    line = np.cross(pole, their_pole)
    ours = np.arctan2((line * apex[:, None]).sum(axis=2), (line * node[:, None]).sum(axis=2))
    theirs = np.arctan2((line * their_apex).sum(axis=2), (line * their_node).sum(axis=2))
    homes = np.array([satellite.home_rad for satellite in other.satellites])
    phases = homes + their_start - theirs + ours - start[:, None]
    half_cosine = np.sqrt(np.maximum(1 + (pole * their_pole).sum(axis=2), 1e-9) / 2)
    width = scenario.control.min_separation_m / own.orbit.semi_major_axis_m / half_cosine
    # A frozen orbit is ahead of its mean place at one end of the line, and behind it at the other.
    swing = 2 * (own.spare_eccentricity * np.cos(ours) - other.spare_eccentricity * np.cos(theirs))
    return phases, width + np.abs(swing), np.abs(np.cos(ours) - np.cos(theirs))


def _axes(scenario: Scenario, plane: Plane, time_s: float) -> tuple[Array, Array, Array]:
    """For each satellite: the directions of its node and apex, and its argument of latitude at phase 0."""
    radius, degree = plane.orbit.semi_major_axis_m, scenario.world.zonal_degree
    node_rate, rate = secular_rates(radius, plane.orbit.inclination_rad, degree)
    tilt = np.array([satellite.orbit.inclination_rad for satellite in plane.satellites])
    ahead = _wrapped(
        np.array([satellite.orbit.raan_rad for satellite in plane.satellites]) - plane.orbit.raan_rad
    )
    node = plane.orbit.raan_rad + node_rate * time_s + ahead
    to_node = np.column_stack([np.cos(node), np.sin(node), np.zeros_like(node)])
    to_apex = np.column_stack([-np.sin(node) * np.cos(tilt), np.cos(node) * np.cos(tilt), np.sin(tilt)])
    return to_node, to_apex, rate * time_s - ahead * np.cos(tilt)


def _wrapped(angles: Array) -> Array:
    return (angles + math.pi) % math.tau - math.pi
