"""The keys that limit a thruster."""

import math

import pytest

from interfaces.errors import InputError
from tests.flights import scenario

LIMITS = {
    "throttle": False,
    "thrust_in_eclipse": False,
    "max_duty": 0.25,
    "min_burn_s": 60,
    "max_burn_s": 900,
    "slew_deg_s": 0.5,
    "payload_while_burning": False,
}


def test_a_satellite_inherits_the_limits_that_it_does_not_state():
    case = scenario(spacecraft=LIMITS, satellite=[{"id": 2, "throttle": True, "max_duty": 1}])
    usual, own = (satellite.spacecraft.propulsion for satellite in case.planes[0].satellites[:2])
    assert usual[5:12] == (False, False, 0.25, 60, 900, math.radians(0.5), False)
    assert own == usual._replace(throttle=True, max_duty=1)
    assert case.spare_craft.propulsion == usual


@pytest.mark.parametrize("key", LIMITS)
def test_any_limit_needs_drift_mode(key):
    for given in ({"spacecraft": {key: LIMITS[key]}}, {"satellite": [{"id": 3, key: LIMITS[key]}]}):
        case = scenario(**given)
        assert case.control.mode == "drift"
        assert case.notes == (f"no control.mode is given, and {key} needs drift mode, so that is flown",)
        with pytest.raises(InputError, match=f'{key}: needs control.mode = "drift"'):
            scenario(control__mode="waypoint", **given)


def test_keys_that_limit_nothing_change_nothing():
    assert scenario(spacecraft={"throttle": True, "max_duty": 1, "min_burn_s": 0}) == scenario()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"max_burn_s": 59}, "max_burn_s: min_burn_s asks for burns of 60 s, more than the 59 s"),
        ({"max_duty": 0.01}, "max_duty: min_burn_s asks for burns of 60 s, .* an orbit of 6027 s"),
        ({"max_duty": 25}, "max_duty: must be at most 1"),
        ({"max_duty": 0}, "max_duty: must be at least"),
        ({"slew_deg_s": 0}, "slew_deg_s: must be at least"),
        ({"throttle": "no"}, "throttle: expected"),
        ({"min_impulse_n_s": 40}, "min_impulse_n_s asks for burns of 1000 s"),
    ],
)
def test_limits_that_leave_no_room_are_refused(given, message):
    with pytest.raises(InputError, match=f"spacecraft.*{message}"):
        scenario(spacecraft=LIMITS | given)
    with pytest.raises(InputError, match=rf"satellite\[1\].*{message}"):
        scenario(spacecraft=LIMITS, satellite=[{"id": 2, **given}])
