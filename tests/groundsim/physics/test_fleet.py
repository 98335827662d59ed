import math

import numpy as np
import pytest

from interfaces.config import Propulsion

FORWARD, OFF = (0.0, 0.5, 0.0), (0.0, 0.0, 0.0)
ERRORS = {
    "thrust_error": 0.02,
    "pointing_error_rad": 0.01,
    "position_noise_m": 5.0,
    "velocity_noise_m_s": 0.01,
    "drag": True,
}


def test_command_says_whether_thrust_changed(launch):
    fleet = launch(**ERRORS)
    changes = [fleet.command(1, thrust, 60.0) for thrust in (OFF, FORWARD, FORWARD, OFF, OFF)]
    assert changes == [False, True, False, True, False]


def test_thrust_saturates_at_a_limit_that_grows_as_mass_falls(launch):
    fleet = launch(propellant_kg=25.0)
    fleet.command(1, (3.0, 0.0, 4.0), 100.0)
    assert fleet.applied[0] == pytest.approx([0.6, 0.0, 0.8])
    fleet.advance(100.0)
    assert fleet.applied[0] == pytest.approx([0.6, 0.0, 0.8])
    fleet.command(1, (3.0, 0.0, 4.0), 100.0)
    assert np.linalg.norm(fleet.applied[0]) == pytest.approx(math.exp(100 / 2000))


def test_mass_follows_the_rocket_equation(launch):
    fleet = launch(propellant_kg=25.0)
    fleet.command(1, FORWARD, 700.0)
    fleet.advance(700.0)
    assert fleet.delta_v[0] == pytest.approx(350.0)
    assert fleet.propellant[0] == pytest.approx(125 * math.exp(-350 / 2000) - 100)


def test_without_a_tank_fuel_never_ends(launch):
    fleet = launch()
    fleet.command(1, (0.0, 0.0, 2.0), 1e5)
    fleet.advance(1e5)
    assert fleet.delta_v[0] == pytest.approx(1e5)
    assert math.isnan(fleet.propellant[0])


def test_the_last_burn_just_empties_the_tank(launch):
    fleet = launch(propellant_kg=0.5)
    fleet.command(1, FORWARD, 60.0)
    assert fleet.applied[0] == pytest.approx([0, 2000 * math.log(1.005) / 60, 0])
    fleet.advance(59.0)
    assert fleet.propellant[0] == pytest.approx(0.5 / 60, rel=0.01)
    fleet.advance(60.0)
    assert fleet.propellant[0] == 0
    assert fleet.command(1, FORWARD, 60.0)
    assert not fleet.applied.any()


def test_a_command_held_too_long_ends_with_the_propellant(launch):
    held, timed = launch(propellant_kg=0.5), launch()
    burn_s = 2000 * math.log(1.005) / 0.5
    held.command(1, FORWARD, 1.0)
    timed.command(1, FORWARD, burn_s)
    timed.advance(burn_s)
    timed.command(1, OFF, 60.0)
    for fleet in (held, timed):
        fleet.advance(600.0)
    assert held.propellant[0] == 0
    assert held.states == pytest.approx(timed.states, rel=0, abs=1e-4)


@pytest.mark.parametrize(("accel", "applied"), [(0.0016, 0.0), (0.1 / 60, 0.1 / 60), (math.nan, 0.0)])
def test_minimum_impulse(launch, accel, applied):
    fleet = launch(engine=Propulsion(1.0, min_impulse_m_s=0.1))
    fleet.command(1, (0.0, accel, 0.0), 60.0)
    assert fleet.applied[0].tolist() == [0.0, applied, 0.0]


def test_a_thruster_event_acts_on_the_running_command(launch):
    fleet = launch()
    assert not fleet.set_thruster(1, 0.5)
    fleet.command(1, (0.0, 3.0, 0.0), 60.0)
    fleet.advance(10.0)
    assert fleet.set_thruster(1, 0.0)
    fleet.advance(20.0)
    assert fleet.set_thruster(1, 1.0)
    fleet.advance(30.0)
    assert fleet.delta_v[0] == pytest.approx(5 + 0 + 10)


def test_thruster_errors_are_a_fixed_gain_and_rotation_of_the_set_size(launch):
    fleet = launch(range(1, 301), **ERRORS)
    responses = np.empty((300, 3, 3))
    for axis in range(3):
        for satellite in fleet.ids:
            fleet.command(satellite, np.eye(3)[axis] / 2, 60.0)
        responses[:, :, axis] = 2 * fleet.applied
    gains = np.cbrt(np.linalg.det(responses))
    turns = responses / gains[:, None, None]
    assert np.allclose(turns @ turns.transpose(0, 2, 1), np.eye(3), atol=1e-12)
    assert gains.mean() == pytest.approx(1, abs=0.004)
    assert gains.std() == pytest.approx(0.02, rel=0.15)
    assert turns[:, [0, 0, 1], [1, 2, 2]].std(axis=0) == pytest.approx([0.01] * 3, rel=0.15)


def test_fixes_carry_the_set_noise(launch):
    fleet = launch(**ERRORS)
    errors = np.array([np.ravel(fleet.fix(1)) for _ in range(4000)]) - fleet.states[0]
    scaled = errors / np.repeat([5.0, 0.01], 3)
    assert scaled.T @ scaled / len(scaled) == pytest.approx(np.eye(6), abs=0.08)


def test_a_noiseless_fix_is_the_state_in_plain_floats(launch):
    fleet = launch()
    position, velocity = fleet.fix(1)
    assert [*position, *velocity] == fleet.states[0].tolist()
    assert {type(value) for value in position + velocity} == {float}


def test_a_satellite_depends_on_its_seed_and_not_on_its_company(launch):
    def history(ids, seed):
        fleet, fixes = launch(ids, seed=seed, zonal_degree=6, **ERRORS), {}
        for minute in range(1, 6):
            for satellite in ids:
                fleet.command(satellite, FORWARD, 60.0)
                fixes.setdefault(satellite, []).append(fleet.fix(satellite))
            fleet.advance(60.0 * minute)
        return fixes[7]

    assert history((7,), 1) == history(range(40, 0, -1), 1)
    assert history((7,), 1) != history((7,), 2)


def test_rows_follow_ids_through_removal(launch):
    fleet = launch((4, 9, 2), propellant_kg=10.0)
    fleet.command(2, FORWARD, 60.0)
    fleet.advance(60.0)
    state = fleet.states[2].copy()
    fleet.remove(9)
    assert (fleet.ids, fleet.row(2)) == ([4, 2], 1)
    assert np.array_equal(fleet.states[1], state)
    assert fleet.delta_v.tolist() == [0.0, 30.0]
    assert fleet.applied[:, 1].tolist() == [0.0, 0.5]
    fleet.remove(4)
    fleet.remove(2)
    fleet.advance(120.0)
    assert fleet.states.shape == (0, 6)
