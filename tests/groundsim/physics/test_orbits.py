import math
from dataclasses import replace

import numpy as np
import pytest

from groundsim.physics.fleet import Fleet
from groundsim.physics.model import MeanOrbit, Spacecraft, World
from groundsim.physics.orbits import initial_state, line_of_sight, slot_frame, visibility
from groundsim.physics.secular import secular_rates
from interfaces.config import Propulsion
from interfaces.earth import DAY_S, J2, MU_M3_S2, RADIUS_M

RADIUS = RADIUS_M + 780e3
MOTION = math.sqrt(MU_M3_S2 / RADIUS**3)


def coast(start, degree, interval_s, samples):
    fleet, track = Fleet(World(degree), 0), np.empty((samples, 6))
    fleet.add(1, start, Spacecraft(Propulsion(1.0), None, 0.0))
    for sample in range(samples):
        fleet.advance(sample * interval_s)
        track[sample] = fleet.states[0]
    return track


def circular(inclination_deg):
    return MeanOrbit(RADIUS, 0.0, math.radians(inclination_deg), 1.0, 0.0, 0.0)


@pytest.mark.parametrize("degree", [0, 2, 6])
@pytest.mark.parametrize("inclination_deg", [0, 0.5, 53, 63.4, 90, 98.5, 180])
def test_satellites_placed_in_slots_stay_in_them(degree, inclination_deg):
    frame = slot_frame(circular(inclination_deg), degree)
    elapsed = np.arange(700) * 600.0
    start_s = 3 * DAY_S
    slots = np.array([0.5, 1.3, 3.0, 5.6])
    tracks = [
        coast(initial_state(frame.orbit_at(slot, start_s), degree), degree, 600.0, 700) for slot in slots
    ]
    phases = [
        frame.phases(states, start_s + t) for states, t in zip(np.stack(tracks, 1), elapsed, strict=True)
    ]
    drift_deg_day, offset_deg = np.polyfit(elapsed / DAY_S, np.degrees(phases - slots), 1, w=np.hanning(700))
    assert abs(drift_deg_day).max() < 5e-4  # the theory leaves out J2^3 and J2 J4
    assert abs(offset_deg).max() < 1e-3


@pytest.mark.parametrize("inclination_deg", [0, 30, 90, 98.5, 180])
def test_rates_match_first_order_theory(inclination_deg):
    frame = slot_frame(circular(inclination_deg), 2)
    size, cosine = 1.5 * J2 * (RADIUS_M / RADIUS) ** 2 * MOTION, math.cos(frame.inclination_rad)
    assert frame.node_rate_rad_s == pytest.approx(-size * cosine, abs=5e-3 * size)
    assert frame.rate_rad_s == pytest.approx(MOTION + size * (4 * cosine**2 - 1), abs=2e-2 * size)


def test_a_sun_synchronous_node_turns_once_a_year():
    assert secular_rates(RADIUS_M + 800e3, math.radians(98.6), 6)[0] * 365.2422 * DAY_S == pytest.approx(
        math.tau, rel=5e-3
    )


def test_point_mass_rates_are_exact():
    frame = slot_frame(circular(53), 0)
    assert (frame.rate_rad_s, frame.node_rate_rad_s) == (MOTION, 0.0)


@pytest.mark.parametrize("eccentricity", [0.0, 2e-4, 5e-3])
@pytest.mark.parametrize("anomaly", [0.0, 2.0, 4.5])
def test_mean_eccentricity_is_as_given(eccentricity, anomaly):
    orbit = replace(
        circular(63.435), eccentricity=eccentricity, arg_perigee_rad=0.7, mean_anomaly_rad=anomaly
    )
    track = coast(initial_state(orbit, 2), 2, 100.0, 500)
    position, velocity = track[:, :3], track[:, 3:]
    outward = position / np.linalg.norm(position, axis=1, keepdims=True)
    vectors = np.cross(velocity, np.cross(position, velocity)) / MU_M3_S2 - outward
    mean = np.average(vectors, axis=0, weights=np.hanning(500) ** 2)
    assert np.linalg.norm(mean) == pytest.approx(eccentricity, abs=1e-5)


def test_a_phase_just_short_of_zero_stays_in_range():
    state = np.array([[RADIUS, -1e-12, 0.0, 0.0, 7e3, 0.0]])
    assert slot_frame(replace(circular(0), raan_rad=0.0), 0).phases(state, 0.0)[0] == 0.0


def test_earth_blocks_long_links():
    limit = 2 * math.acos((RADIUS_M + 80e3) / RADIUS)
    angles = [0.0, limit - 1e-6, limit + 1e-6, math.pi]
    states = np.array([initial_state(replace(circular(53), mean_anomaly_rad=angle), 0) for angle in angles])
    assert visibility(states).astype(int).tolist() == [[1, 1, 0, 0], [1, 1, 1, 0], [0, 1, 1, 0], [0, 0, 0, 1]]


def test_only_the_segment_counts():
    position = np.array([RADIUS, 0.0, 0.0])
    assert line_of_sight(position, 1.1 * position)
    assert not line_of_sight(position, 0.9 * position)
