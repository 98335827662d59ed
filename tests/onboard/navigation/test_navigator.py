"""The onboard filter against the simulator's truth, with which it shares no code."""

from math import degrees

import numpy as np
import pytest

from groundsim.physics.fleet import Fleet
from groundsim.physics.orbits import initial_state
from groundsim.sim.commission import flight_configs
from onboard.core import warm_up
from onboard.journal import Journal
from onboard.navigation.kalman import ARC, DRIFT, SCALE
from onboard.navigation.navigator import Navigator
from onboard.sensing.fix import Fix
from tests.flights import NOISY, drifting

IDLE, PERIOD_S = (0.0, 0.0, 0.0), 240.0


class Flight:
    def __init__(self, **overrides):
        warm_up()
        case = drifting(**overrides)
        satellite = case.planes[0].satellites[2]
        self.config, self.home_rad = flight_configs(case)[satellite.id], satellite.home_rad
        self.truth, self.journal = Fleet(case.world, 5), Journal()
        self.truth.add(1, initial_state(satellite.orbit, case.world.zonal_degree), satellite.spacecraft)
        self.navigator = Navigator(self.config, self.journal)
        self.navigator.resume(self.home_rad, 1.0)
        self.run(1)

    def run(self, steps, thrust=IDLE, spoil=lambda fix: fix):
        for _ in range(steps):
            self.truth.command(1, thrust, PERIOD_S)
            self.truth.advance(self.truth.time_s + PERIOD_S)
            now, (position, velocity) = self.truth.time_s, spoil(self.truth.fix(1))
            self.navigator.update(now, position and Fix(now, position, velocity), thrust, 1e9, True)

    @property
    def error_deg(self):
        return degrees(self.navigator.estimate(ARC) / self.config.frame.radius_m - self.home_rad)


@pytest.mark.parametrize("inclination_deg", [0, 53, 86.4, 98, 180])
@pytest.mark.parametrize("gravity", ["j2", "j6"])
def test_mean_elements_stand_still_while_the_osculating_ones_swing(inclination_deg, gravity):
    flight = Flight(orbit__inclination_deg=inclination_deg, world=NOISY | {"gravity": gravity})
    flight.run(720)
    assert abs(flight.error_deg) < 0.002
    assert abs(flight.navigator.estimate(DRIFT)) < 0.005
    assert flight.journal.counters.fixes_rejected == 0


def test_thrust_bias_is_learnt():
    flight = Flight(world=NOISY | {"thrust_error": 0})
    flight.truth.set_thruster(1, 0.9)
    flight.run(25, (0.0, 5e-4, 0.0))
    assert flight.navigator.estimate(SCALE) == pytest.approx(0.9, abs=0.02)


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
    assert flight.navigator.fresh
    assert abs(flight.error_deg) < 0.001


def test_it_coasts_through_an_outage_and_says_when_it_is_blind():
    flight = Flight()
    flight.run(360)
    flight.run(15, spoil=lambda fix: (None, None))
    assert not flight.navigator.blind
    flight.run(345, spoil=lambda fix: (None, None))
    assert flight.navigator.blind
    assert abs(flight.error_deg) < 0.005
    flight.run(1)
    assert flight.navigator.fresh
