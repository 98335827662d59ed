import math

import numpy as np
import pytest

from groundsim.physics.library import brahe
from groundsim.physics.model import MeanOrbit
from groundsim.physics.orbits import initial_state, slot_frame
from groundsim.physics.sky import Sky
from groundsim.physics.transfer import least_beyond_drag, least_delta_v, sunlit_share
from interfaces.config import Propulsion
from interfaces.earth import DAY_S, RADIUS_M
from tools.checks.optimum import Way, solve

RADIUS = RADIUS_M + 780e3


def test_burn_drift_burn_on_that_budget_flies_the_distance(launch):
    burn_s = least_delta_v(500e3, 7 * DAY_S, 2e-5) / 2e-5 / 2
    fleet, idle = launch(), launch()
    for accel, until_s in ((-2e-5, burn_s), (0.0, 7 * DAY_S - burn_s), (2e-5, 7 * DAY_S)):
        fleet.command(1, (0.0, accel, 0.0), until_s - fleet.time_s)
        fleet.advance(until_s)
    idle.advance(7 * DAY_S)
    frame = slot_frame(MeanOrbit(RADIUS, 0.0, math.radians(53), 0.4, 0.0, 0.0), 0)
    behind, ahead = frame.phases(np.vstack([idle.states, fleet.states]), 7 * DAY_S)
    assert (ahead - behind) * RADIUS == pytest.approx(500e3, rel=5e-3)


def test_an_eleven_ring_closes_one_loss_in_a_week_on_11_34_m_s():
    shifts = (np.arange(10) - 4.5) * (math.tau / 10 - math.tau / 11)
    total = sum(least_delta_v(shift * RADIUS, 7 * DAY_S, 2e-4) for shift in shifts)
    assert total == pytest.approx(11.34, abs=0.005)


def test_too_little_time_costs_a_burn_from_end_to_end():
    # Two burns of 10,000 s at 1e-3 m/s^2 move a satellite 3 a t^2 = 300 km.
    assert least_delta_v(300e3, 60.0, 1e-3) == pytest.approx(20.0)
    assert least_delta_v(0.0, 0.0, 1e-3) == 0.0


@pytest.mark.parametrize("drag_m_s2", [0.0, 2e-7, 2e-6, 1.2e-5])
@pytest.mark.parametrize("distance_m", [0.0, 200e3, -1500e3, 1500e3])
def test_the_minimum_under_drag_and_a_duty_is_that_of_a_linear_programme(distance_m, drag_m_s2):
    cells, time_s = np.arange(600.0), 7 * DAY_S
    way = Way(time_s / 600, 6, cells * 0 + 1, cells * 0 + drag_m_s2, cells * math.tau / 6, 7500.0)
    best = solve(way, distance_m, Propulsion(1e-4, max_duty=0.25), 1.0)
    stated = drag_m_s2 * time_s + least_beyond_drag(distance_m, time_s, 2.5e-5, drag_m_s2)
    assert stated == pytest.approx(best, rel=0.01, abs=1e-9)


def test_drag_beyond_the_thruster_leaves_a_finite_minimum():
    assert least_beyond_drag(1e6, DAY_S, 1e-5, 2e-5) == 0.0
    # Thrust throughout, against half as much drag: 1e4 s down and 3e4 s up, for 3 (1.5e-3 * 1e4) 2e4 m.
    assert least_beyond_drag(900e3, 60.0, 1e-3, 5e-4) == pytest.approx(1e-3 * 4e4 - 5e-4 * 4e4)


@pytest.mark.parametrize("node_rad", [0.0, 1.0, 1.5])
def test_the_sunlit_share_is_what_brahe_sees(node_rad):
    sky, tilt = Sky(1742428800.0), math.radians(86.4)
    states = [
        initial_state(MeanOrbit(RADIUS, 0.0, tilt, node_rad, 0.0, u), 0) for u in np.radians(range(360))
    ]
    lit = np.mean([brahe().eclipse_conical(state[:3], sky.sun(0.0)) == 1 for state in states])
    assert sunlit_share(states[0], 0.0, 60.0, sky, 0) == pytest.approx(lit, abs=0.003)
