import math

import numpy as np
import pytest

from tests.groundsim.physics.real import launched, real

NOISY = {"world": {"position_noise_m": 5, "velocity_noise_m_s": 0.01}, "constellation.count": 1}


@pytest.mark.parametrize("share", [0.0, 0.6, 1.0])
def test_errors_keep_their_size_and_fade_with_the_correlation_time(share):
    fleet, errors = (
        launched(real(NOISY | {"world.noise_correlation_s": 40, "world.correlated_share": share})),
        [],
    )
    for _ in range(6000):
        fleet.advance(fleet.time_s + 20)
        errors.append((np.ravel(fleet.fix(1)) - fleet.states[0]) / np.repeat([5, 0.01], 3))
    errors = np.array(errors)
    assert errors.std(axis=0) == pytest.approx(1, abs=0.06)
    for lag in (1, 4):
        assert np.mean(errors[lag:] * errors[:-lag]) == pytest.approx(share * math.exp(-lag / 2), abs=0.04)


def test_the_satellites_can_be_told_less_noise_than_there_is():
    scenario = real(NOISY | {"navigation.position_noise_m": 1})
    assert (scenario.world.position_noise_m, *scenario.navigation[:2]) == (5, 1, 0.01)


@pytest.mark.parametrize(
    "overrides", [{"world": {}}, {"world": {"gravity": "j2", "drag": True}}, {"world.gravity_degree": 40}]
)
def test_an_old_fix_is_where_the_satellite_was_through_changes_of_thrust(overrides):
    fleet, past = launched(real(overrides | {"orbit.altitude_km": 250, "spacecraft.max_accel_m_s2": 1})), {}
    for time_s, thrust in ((100.0, 0.5), (104.0, None), (107.0, -0.2), (109.5, None), (110.0, 0.0)):
        fleet.advance(time_s)
        past[110 - time_s] = fleet.states[fleet.row(3)].copy()
        if thrust is not None:
            fleet.command(3, (0.0, thrust, 0.0), 60.0)
    fleet.remove(1)
    for age_s, state in past.items():
        position, velocity = fleet.fix(3, age_s)
        assert position == pytest.approx(state[:3], rel=0, abs=1e-4)
        assert velocity == pytest.approx(state[3:], rel=0, abs=1e-6)
