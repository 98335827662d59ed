from math import inf, sqrt

import pytest

from onboard.control.burns.profile import Ability, plan_transfer

ACCEL = 2e-4
IDEAL = Ability(3 * ACCEL, inf, inf, 1.0)


def test_fuel_is_the_closed_form_minimum():
    cruise, duration = plan_transfer(1.8e6, 0.0, 6e5, IDEAL)
    assert duration == 6e5
    assert 2 * cruise / 3 == pytest.approx(ACCEL * (6e5 - sqrt(6e5**2 - 4 * 1.8e6 / (3 * ACCEL))))


def test_too_little_time_gives_the_shortest_feasible():
    assert plan_transfer(-1.8e6, 0.0, 1e4, IDEAL)[1] == pytest.approx(sqrt(4 * 1.8e6 / (3 * ACCEL)), rel=2e-3)


def test_turning_round_in_mid_drift():
    cruise, duration = plan_transfer(-5e5, 3.0, 3e5, IDEAL)
    first, last = (3 - cruise) / IDEAL.accel, -cruise / IDEAL.accel
    assert (3 + cruise) / 2 * first + cruise * (duration - first - last / 2) == pytest.approx(-5e5)


def test_fuel_bounds_the_rate_and_none_is_no_transfer():
    assert plan_transfer(1e6, 0.0, 1e5, IDEAL._replace(total=2.0))[0] == pytest.approx(1.0, rel=2e-3)
    assert plan_transfer(1e6, 0.0, 1e5, IDEAL._replace(total=0.0)) is None
