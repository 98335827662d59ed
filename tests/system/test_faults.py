"""Healing when links, computers and neighbours fail."""

import pytest

from interfaces.earth import DAY_S
from tests.flights import drifting, event, flown, gaps, member, reports, scenario, total
from tools.checks.faults import flown as campaign

LOSS = [event("destroy", 1)]
BOTH = pytest.mark.parametrize("make", [scenario, drifting], ids=["waypoint", "drift"])


@pytest.mark.parametrize("seed", range(6))
def test_random_mix_of_faults(seed):
    assert campaign(seed).breaches == []


@pytest.mark.parametrize("seed", range(10))
def test_random_mix_of_faults_in_waypoint_mode(seed):
    assert campaign(seed, waypoint=True).breaches == []


@BOTH
def test_jam_within_the_grace_period_costs_nothing(make):
    outcome = flown(make([], [event("jam", 3, duration_s=1500)]))
    assert reports(outcome, "silent")
    assert not reports(outcome, "lost")
    assert outcome.stages[1].delta_v_m_s == 0


@BOTH
def test_long_jam_is_healed_around_and_the_satellite_taken_back(make):
    outcome = flown(make([], [event("jam", 3, duration_s=20_000)], links__grace_s=600))
    stage = outcome.stages[1]
    assert {h.text for h in reports(outcome, "returned")} == {"satellite 3 is back"}
    assert stage.delta_v_m_s > 0
    assert gaps(stage) == pytest.approx(360 / 11, abs=0.15)


def test_the_place_of_a_silent_satellite_is_avoided():
    """With 1 anchored and 2 given up, the best place for 3 would be beyond 2."""
    case = scenario(
        [event("jam", 2, duration_s=DAY_S)],
        constellation__phases_deg=[0, 45, 50, 70],
        constellation__anchored=[1, 2, 4],
    )
    (stage,) = flown(case).stages
    assert 10 < stage.min_separation_km < 60


def test_flapping_link_does_not_drain_the_fuel():
    def fuel(flaps):
        jams = [event("jam", 3, after_s=k * 6000, duration_s=5000) for k in range(flaps)]
        return flown(drifting([], jams)).stages[1].delta_v_m_s

    assert 0 < fuel(30) < 2.2 * fuel(1)


@BOTH
def test_parts_of_a_split_ring_act_alone_and_merge(make):
    outcome = flown(make([], [event("destroy", 1), event("destroy", 6)]))
    stage = outcome.stages[1]
    assert len([h for h in reports(outcome, "plan") if h.satellite == 2 and h.time_s > stage.start_s]) >= 1
    assert gaps(stage).min() > 39.7
    assert stage.uncovered_deg_end < 2.5


@BOTH
@pytest.mark.parametrize("damaged", [False, True])
def test_reboot_in_mid_move(make, damaged):
    reboot = event("reboot", 2, after_s=4000, duration_s=300, damage_checkpoint=damaged)
    outcome = flown(make([*LOSS, reboot]))
    assert bool(reports(outcome, "resumed")) != damaged
    assert gaps(outcome.stages[0]) == pytest.approx(36, abs=0.15)


def test_after_a_long_reboot_it_believes_neighbours_that_have_moved_meanwhile():
    outcome = flown(
        drifting(
            {"events": [event("reboot", 6, after_s=600, duration_s=70_000)], "timeout_days": 4}, days=0.7
        )
    )
    assert reports(outcome, "resumed")
    assert not reports(outcome, "quarantine")


@BOTH
def test_dead_thruster_is_found_out_planned_around_and_taken_back(make):
    repair = {"events": [event("thruster", 4, scale=1)], "duration_days": 0.3}
    outcome = flown(make([*LOSS, event("thruster", 4, scale=0)], repair))
    stage, repaired = outcome.stages
    assert [(h.satellite, h.text) for h in reports(outcome, "immobile")] == [(4, "the thruster is dead")]
    assert abs(member(stage, 4).shift_deg) < 0.05
    assert gaps(stage) == pytest.approx(36, abs=0.15)
    assert member(repaired, 4).reason == ""


@BOTH
def test_thruster_that_weakens_in_mid_move(make):
    outcome = flown(make([*LOSS, event("thruster", 2, scale=0.3, after_s=4000)]))
    assert not reports(outcome, "immobile")
    assert gaps(outcome.stages[0]) == pytest.approx(36, abs=0.15)


@BOTH
def test_bad_navigation_gives_safe_mode_and_recovery(make):
    outcome = flown(make([*LOSS, event("nav-outage", 2, after_s=3000, duration_s=4500)]))
    assert [(h.satellite, h.text) for h in reports(outcome, "safe")] == [(2, "no usable navigation fix")]
    assert [h.satellite for h in reports(outcome, "recovered")] == [2]
    assert gaps(outcome.stages[0]) == pytest.approx(36, abs=0.15)


def test_forged_and_replayed_frames_change_nothing_and_are_counted():
    attacks = [event(kind, 3, after_s=1800, duration_s=2000) for kind in ("forge", "replay")]
    (clean,), (attacked,) = flown(scenario(LOSS)).stages, flown(scenario([*LOSS, *attacks])).stages
    assert attacked.delta_v_m_s == pytest.approx(clean.delta_v_m_s, rel=1e-9)
    assert total(attacked, "unauthenticated") > 30 > total(clean, "unauthenticated") == 0
    assert total(attacked, "replayed") > 60 > total(clean, "replayed") == 0


@BOTH
@pytest.mark.parametrize("lie", [{"offset_deg": 25}, {"intensity_scale": 50}], ids=["position", "intensity"])
def test_liar_is_quarantined_at_no_cost_in_fuel(make, lie):
    outcome = flown(make([], [event("lie", 3, duration_s=20_000, **lie)]))
    assert {h.satellite for h in reports(outcome, "quarantine")} == {2, 4}
    assert outcome.stages[1].delta_v_m_s == 0


def test_travel_budget_bounds_what_plausible_lies_cost():
    def fuel(lies):
        told = [
            event("lie", 3, after_s=k * 40_000, duration_s=20_000, intensity_scale=0.1) for k in range(lies)
        ]
        return flown(drifting([], told, planner__travel_budget_deg=10)).stages[1]

    # 10 deg of retargeting in two-day moves, and what the budget regains in a week, is about 6 m/s.
    assert 0 < max(satellite.delta_v_m_s for satellite in fuel(12).satellites) < 8
