import math

import numpy as np
import pytest

from groundsim.physics.model import MeanOrbit
from groundsim.physics.orbits import slot_frame
from groundsim.physics.transfer import least_delta_v
from interfaces.earth import DAY_S, RADIUS_M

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
