"""Healing and holding under the full gravity field, the thermosphere, the Sun and the Moon."""

from datetime import datetime

import numpy as np
import pytest

from groundsim.inputs.scenario.load import load_scenario
from groundsim.run.hosts.in_process import InProcessHost
from interfaces.earth import DAY_S
from tests.flights import REAL, drifting, event, flown, member, reports, total


class Reconfigured(InProcessHost):
    """Satellites that were provisioned otherwise than the scenario would."""

    def __init__(self, change):
        super().__init__(None)
        self.change = change

    def start(self, config):
        super().start(self.change(config))


def mean_gaps(stage):
    phases = sorted(satellite.mean_phase_deg for satellite in stage.satellites)
    return np.diff([*phases, phases[0] + 360])


def calm(outcome):
    (stage,) = outcome.stages
    assert not reports(outcome, "safe")
    assert total(stage, "fixes_rejected") < 1e-3 * len(stage.satellites) * stage.end_s / 240
    return stage


@pytest.mark.parametrize("change", [{}, {"epoch": None}])
def test_a_loss_heals_near_the_minimum_with_an_epoch_or_without(change):
    host = Reconfigured(lambda config: config._replace(**change))
    stage = calm(flown(load_scenario("real-earth-loss"), host=host))
    assert stage.uncovered_deg_end == 0
    assert stage.end_s < 7.5 * DAY_S
    assert stage.delta_v_m_s < 1.03 * (11.34 + stage.drag_m_s)
    assert mean_gaps(stage) == pytest.approx(36, abs=0.05)


def test_a_storm_costs_little_more_than_its_drag():
    stage = calm(flown(load_scenario("storm")))
    assert 15 < stage.delta_v_m_s < 1.05 * stage.drag_m_s
    assert max(satellite.max_slot_error_deg for satellite in stage.satellites) < 0.1


def test_spoofing_and_a_dead_thruster_are_still_detected():
    faults = [
        event("destroy", 1, after_s=40_000),
        event("thruster", 2, scale=0.0),
        event("nav-spoof", 6, after_s=20_000, duration_s=2400, offset_km=3),
    ]
    outcome = flown(drifting(faults, world=REAL, epoch=datetime(2025, 3, 3)))
    assert member(outcome.stages[0], 6).counters["fixes_rejected"] == 10
    assert [(h.satellite, h.time_s < 50_000) for h in reports(outcome, "immobile")] == [(2, True)]


@pytest.mark.parametrize(("wrong", "burners"), [(range(1, 13), set()), ([3], {3})])
def test_a_drift_of_the_node_is_fought_only_by_one_that_does_not_share_it(wrong, burners):
    def change(config):
        error = 4e-8 * (config.satellite in wrong)  # 0.2 deg a day
        return config._replace(
            plane=config.plane._replace(node_rate_rad_s=config.plane.node_rate_rad_s + error)
        )

    (stage,) = flown(drifting({"duration_days": 1.0}), host=Reconfigured(change)).stages
    assert {satellite.id for satellite in stage.satellites if satellite.delta_v_m_s > 0.1} == burners
