"""A scenario that names no control mode."""

import pytest

from tests.flights import event, flown, scenario


@pytest.mark.parametrize(
    ("given", "mode", "words"),
    [
        ({}, "waypoint", "fictional thruster"),
        ({"spacecraft": {"mass_kg": 700}}, "waypoint", "thrust_n and mass_kg"),
        ({"spacecraft": {"mass_kg": 700, "thrust_n": 1}}, "drift", "0.0014 m/s^2 needs drift mode"),
        ({"spacecraft": {"max_accel_m_s2": 2e-4}}, "drift", "needs drift mode"),
        ({"spacecraft": {"thrust_n": 22}}, "waypoint", "1 km/s on 3 deg"),
        ({"spacecraft": {"thrust_n": 22}, "satellite": [{"id": 2, "mass_kg": 4000}]}, "drift", "0.0055"),
        ({"spacecraft": {"thrust_n": 1}, "control__mode": "waypoint"}, "waypoint", "weak for waypoint"),
        ({"spacecraft": {"thrust_n": 1}, "control__waypoints": 3}, "waypoint", "weak for waypoint"),
    ],
)
def test_the_thruster_chooses_the_mode_and_a_note_says_so(given, mode, words):
    case = scenario(**given)
    assert case.control.mode == mode
    assert case.control.period_s == {"drift": 240, "waypoint": 60}[mode]
    assert [words in note for note in case.notes] == [True]


@pytest.mark.parametrize("mode", ["drift", "waypoint"])
def test_a_named_mode_that_suits_needs_no_note(mode):
    assert scenario(control__mode=mode).notes == ()


def test_a_real_thruster_heals_on_metres_a_second():
    craft = {"mass_kg": 700, "thrust_n": 1, "propellant_kg": 150}
    (stage,) = flown(scenario([event("destroy", 4)], spacecraft=craft, control__transfer_days=2)).stages
    assert stage.delta_v_m_s < 1.1 * stage.least_delta_v_m_s < 50
