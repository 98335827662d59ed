"""The lap at which a parked spare climbs."""

from math import tau

import pytest

from interfaces.config import CallUp
from interfaces.earth import DAY_S
from onboard.control.burns.window import Parking, choose_distance_m

RADIUS_M = 7e6
LAP_M = tau * RADIUS_M
ORDER = CallUp(1, 0.0, 1.0)
PARKED = Parking(LAP_M / (5 * DAY_S), 0.0, 0.0, 0.0, 10.0, DAY_S)  # a lap in five days, a climb in one


@pytest.mark.parametrize(
    ("ahead", "chosen"), [(0.3, 0.3), (0.11, 0.11), (0.09, 1.09), (-0.2, 0.8), (7.3, 0.3)]
)
def test_it_takes_the_first_lap_that_leaves_room_for_the_climb(ahead, chosen):
    assert choose_distance_m(PARKED, ahead * LAP_M, RADIUS_M, ORDER) == pytest.approx(chosen * LAP_M)


@pytest.mark.parametrize(
    ("rate", "longest_days", "chosen"), [(-10, 90, 3.8), (-10, 12, 1.8), (10, 90, 0.8), (-0.5, 90, 0.8)]
)
def test_it_waits_for_a_node_that_closes_fast_enough_and_soon_enough(rate, longest_days, chosen):
    parking = PARKED._replace(node=200.0, node_rate=rate / DAY_S)
    order = ORDER._replace(longest_wait_s=longest_days * DAY_S)
    assert choose_distance_m(parking, 0.8 * LAP_M, RADIUS_M, order) == pytest.approx(chosen * LAP_M)
