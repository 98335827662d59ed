from math import degrees, radians
from types import SimpleNamespace

import numpy as np
import pytest

from interfaces.config import Frame
from interfaces.earth import DAY_S
from interfaces.link import Track
from onboard.control.burns.stopping import stopping_place
from onboard.ring.table import placed

FRAME = Frame(7.1e6, 1.055e-3, 0.0, 0.0, 0.0)
HOMES_DEG = np.array([20, 60, 140, 180, 220, 260, 300, 340])  # and the rejoining one left 100


def member(satellite, from_deg, to_deg, arrival_s):
    track = Track("steering", 0.0, radians(from_deg), 0.0, 0.0, 0.0, (0.0, 0.0), arrival_s)
    return placed(satellite, radians(from_deg), 0.3, 10.0)._replace(goal_rad=radians(to_deg), track=track)


@pytest.mark.parametrize("drift_m_s", [-120, -50, -20, 20, 50, 120])
@pytest.mark.parametrize("accel", [1e-4, 3e-4, 1e-3])
@pytest.mark.parametrize("days", [0.1, 3, 7])
def test_it_stops_clear_of_where_the_members_are_then(drift_m_s, accel, days):
    goals_deg = 32.5 + 45 * np.arange(8)
    others = [member(k, *ends, days * DAY_S) for k, ends in enumerate(zip(HOMES_DEG, goals_deg, strict=True))]
    estimate = SimpleNamespace(time_s=0.0, arc_m=radians(97) * FRAME.radius_m, drift_m_s=drift_m_s)
    arc_m, in_s = stopping_place(estimate, others, accel, FRAME)
    then_deg = HOMES_DEG + min(in_s / (days * DAY_S), 1) * (goals_deg - HOMES_DEG)
    assert np.abs((then_deg - degrees(arc_m / FRAME.radius_m) + 180) % 360 - 180).min() > 7
