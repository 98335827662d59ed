"""The onboard filter against the simulator's truth, with which it shares no code."""

from math import cos, degrees, sin

import numpy as np
import pytest

from groundsim.physics.fleet import Fleet
from groundsim.physics.start import start_state
from groundsim.run.loop.commission import flight_configs
from interfaces.timescale import Epoch
from onboard.core import warm_up
from onboard.journal import Journal, JournalState
from onboard.navigation.kalman import MEAN, TESSERAL
from onboard.navigation.navigator import Navigator, NavigatorState
from onboard.sensing.fix import Fix
from tests.flights import NOISY, REAL, drifting

IDLE, PERIOD_S = (0.0, 0.0, 0.0), 240.0


class Flight:
    def __init__(self, told=lambda config: config, **overrides):
        warm_up()
        case = drifting(**overrides)
        satellite = case.planes[0].satellites[2]
        self.config, self.home_rad = told(flight_configs(case)[satellite.id]), satellite.home_rad
        self.truth, self.journal = Fleet(case.world, 5), Journal(JournalState())
        self.state = NavigatorState.near(self.home_rad * self.config.frame.radius_m, 1.0)
        self.truth.add(1, start_state(satellite.orbit, case.world, 0.0), satellite.spacecraft)
        self.navigator = Navigator(self.config, self.journal, self.state)
        self.run(1)

    def run(self, steps, thrust=IDLE, spoil=lambda fix: fix, age_s=0.0, commanded=None, flown=True):
        for _ in range(steps):
            self.truth.command(1, thrust, PERIOD_S)
            self.truth.advance(self.truth.time_s + PERIOD_S)
            now, (position, velocity) = self.truth.time_s, spoil(self.truth.fix(1, age_s))
            fix = position and Fix(now - age_s, position, velocity)
            self.navigator.update(now, fix, commanded or thrust, 1e9, flown)

    @property
    def error_deg(self):
        return degrees(self.navigator.estimate.arc_m / self.config.frame.radius_m - self.home_rad)


@pytest.mark.parametrize("inclination_deg", [0, 53, 86.4, 98, 180])
@pytest.mark.parametrize("gravity", ["j2", "j6"])
def test_mean_elements_stand_still_while_the_osculating_ones_swing(inclination_deg, gravity):
    flight = Flight(orbit__inclination_deg=inclination_deg, world=NOISY | {"gravity": gravity})
    flight.run(720)
    assert abs(flight.error_deg) < 0.002
    assert abs(flight.navigator.estimate.drift_m_s) < 0.005
    assert flight.journal.counters.fixes_rejected == 0


def test_thrust_bias_is_learnt():
    flight = Flight(world=NOISY | {"thrust_error": 0})
    flight.truth.set_thruster(1, 0.9)
    flight.run(25, (0.0, 5e-4, 0.0))
    assert flight.navigator.estimate.thrust_scale == pytest.approx(0.9, abs=0.02)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda fix: (fix[0], tuple(np.multiply(fix[1], 1.001).tolist())),
        lambda fix: ((float("nan"),) * 3, fix[1]),
        lambda fix: ((0.0, 0.0, 0.0), (0.0, 0.0, 0.0)),
        lambda fix: (fix[0], (float("inf"), 0.0, 0.0)),
    ],
)
def test_outliers_are_rejected_and_the_next_good_fix_is_taken(spoil):
    flight = Flight()
    flight.run(100)
    flight.run(3, spoil=spoil)
    flight.run(1)
    assert flight.journal.counters.fixes_rejected == 3
    assert flight.navigator.estimate.fresh
    assert abs(flight.error_deg) < 0.001


def test_it_coasts_through_an_outage_and_says_when_it_is_blind():
    flight = Flight()
    flight.run(360)
    flight.run(15, spoil=lambda fix: (None, None))
    assert not flight.navigator.estimate.blind
    flight.run(345, spoil=lambda fix: (None, None))
    assert flight.navigator.estimate.blind
    assert abs(flight.error_deg) < 0.005
    flight.run(1)
    assert flight.navigator.estimate.fresh


FIELD = NOISY | {"gravity": "egm2008"}


@pytest.mark.parametrize(
    ("altitude_km", "inclination_deg"), [(780, 86.4), (400, 51.6), (550, 0), (1200, 140)]
)
def test_the_modelled_field_takes_the_swings_out_of_the_phase(altitude_km, inclination_deg):
    orbit = {"altitude_km": altitude_km, "inclination_deg": inclination_deg}
    flight, errors_m = Flight(orbit=orbit, world=FIELD), []
    flight.run(180)
    for _ in range(360):
        flight.run(1)
        errors_m.append(flight.navigator.estimate.arc_m)
    steps = np.arange(360)
    assert np.std(errors_m - np.polyval(np.polyfit(steps, errors_m, 1), steps)) < 50
    assert flight.state.filter[MEAN, TESSERAL] == pytest.approx(1, abs=0.05)
    assert flight.journal.counters.fixes_rejected == 0


@pytest.mark.parametrize(
    ("world", "told"),
    [
        (FIELD | {"gravity_degree": 4}, {}),
        (FIELD | {"gravity_degree": 50}, {}),
        (FIELD, {"epoch": None}),
        (FIELD, {"epoch": Epoch.at(1.6e9)}),
        (FIELD | {"noise_correlation_s": 1800}, {}),
        (FIELD | {"position_noise_m": 50, "velocity_noise_m_s": 0.1}, {}),
    ],
)
def test_it_stays_sound_in_a_world_that_its_model_does_not_suit(world, told):
    noise = {"position_noise_m": 5, "velocity_noise_m_s": 0.01}
    flight = Flight(lambda config: config._replace(**told), world=world, navigation=noise)
    flight.run(1080)
    assert flight.journal.counters.fixes_rejected <= 1
    assert abs(flight.navigator.estimate.drift_m_s) < 0.015
    assert abs(flight.error_deg) < 0.02


def test_a_slow_resonance_is_foreseen():
    """At 1,222 km the terms of order 13 carry a satellite 12 km from its slot in five days."""
    flight = Flight(orbit={"altitude_km": 1222, "inclination_deg": 87.9}, world=FIELD)
    flight.run(720)
    then, span_s = flight.navigator.estimate, 1800 * PERIOD_S
    flight.run(1800)
    coasted_m = flight.navigator.estimate.arc_m - then.arc_m - then.drift_m_s * span_s
    assert abs(coasted_m) > 8e3
    assert coasted_m == pytest.approx(then.pull_m_s2(span_s) * span_s**2 / 2, abs=2e3)


def test_fixes_of_varying_age_serve_as_well_as_fresh_ones():
    flight, random = Flight(world=FIELD), np.random.default_rng(1)
    for step in range(200):
        flight.run(1, (0.0, 5e-4 if step in (100, 101) else 0.0, 0.0), age_s=random.uniform(0, 5))
    assert flight.journal.counters.fixes_rejected == 0
    assert flight.navigator.estimate.drift_m_s == pytest.approx(-3 * 5e-4 * 2 * PERIOD_S, rel=0.06)
    flight.run(1, age_s=PERIOD_S + 1)
    assert not flight.navigator.estimate.fresh


def turned(fix, angle):
    pole = np.cross(*fix) / np.linalg.norm(np.cross(*fix))
    return [tuple((np.multiply(v, cos(angle)) + np.cross(pole, v) * sin(angle)).tolist()) for v in fix]


@pytest.mark.parametrize(("epoch", "offset_m"), [(True, 1500), (False, 3000), (True, 50e3)])
def test_a_small_spoof_is_caught_on_the_real_earth(epoch, offset_m):
    flight = Flight(lambda config: config if epoch else config._replace(epoch=None), world=REAL)
    flight.run(360)
    flight.run(10, spoil=lambda fix: turned(fix, offset_m / 7.158e6))
    flight.run(1)
    assert flight.journal.counters.fixes_rejected == 10
    assert flight.navigator.estimate.fresh


def test_true_fixes_are_taken_again_after_a_spoof_that_began_in_an_outage():
    flight = Flight()
    flight.run(100)
    flight.run(4, spoil=lambda fix: (None, None))
    flight.run(5, spoil=lambda fix: turned(fix, 50e3 / 7.158e6))
    flight.run(1)
    assert flight.navigator.estimate.fresh


@pytest.mark.parametrize("epoch", [True, False])
def test_a_dead_electric_thruster_is_noticed_within_an_hour_on_the_real_earth(epoch):
    flight = Flight(lambda config: config if epoch else config._replace(epoch=None), world=REAL)
    flight.run(360)
    flight.run(20, (0.0, 2e-4, 0.0))
    assert flight.navigator.estimate.thrust_scale > 0.85
    flight.truth.set_thruster(1, 0.0)
    flight.run(15, (0.0, 2e-4, 0.0))
    assert flight.navigator.estimate.thrust_scale < 0.25
    assert flight.journal.counters.fixes_rejected == 0


@pytest.mark.parametrize("accel", [1e-4, 3e-4, 1e-3])
def test_a_thruster_that_never_worked_is_not_taken_for_drag(accel):
    flight = Flight()
    flight.run(8)
    flight.truth.set_thruster(1, 0.0)
    flight.run(45, (0.0, accel, 0.0))
    assert flight.navigator.estimate.thrust_scale < 0.1


@pytest.mark.parametrize("burn_m_s", [0.05, 0.24])
def test_it_follows_another_pilots_burn_when_its_own_commands_are_advice(burn_m_s):
    flight = Flight(world=FIELD | {"thrust_error": 0})
    flight.run(360, commanded=(0.0, -1e-3, 0.0), flown=False)
    flight.run(1, (0.0, burn_m_s / PERIOD_S, 0.0), flown=False)
    flight.run(90, flown=False)
    assert flight.navigator.estimate.drift_m_s == pytest.approx(-3 * burn_m_s, abs=0.03)
    assert flight.journal.counters.fixes_rejected <= 2
