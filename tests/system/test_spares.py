"""A parked spare is called up, and the whole ring flies."""

from math import degrees, sqrt

import numpy as np
import pytest

from groundsim.inputs.scenario.load import build_scenario, read_document
from groundsim.outputs.report.single import write_report
from groundsim.run import runfolder
from groundsim.run.loop.runner import fly
from interfaces.earth import DAY_S, MU_M3_S2, RADIUS_M
from tests.flights import drifting, event, flown, gaps, member, reports, total

SPARE, LOST = 20, 4
SLOT_DEG = 3 * 360 / 11
ON_OFF = {"max_accel_m_s2": 4e-3, "throttle": False, "min_burn_s": 5, "slew_deg_s": 1}


def call(altitude_km=700, behind_deg=80, **keys):
    """From 700 km a spare gains 87 deg a day."""
    placing = {"altitude_km": altitude_km, "phase_deg": SLOT_DEG - behind_deg}
    return event("call-up", SPARE, **{"replaces": LOST} | placing | keys)


def case(*events, days=1, timeout_days=5, **overrides):
    stage = {"events": [event("destroy", LOST), *events], "timeout_days": timeout_days}
    return drifting(stage, days=days, **{"spacecraft": ON_OFF, "control__period_s": 240} | overrides)


def climb_m_s(from_km, to_km=780):
    return abs(sqrt(MU_M3_S2 / (RADIUS_M + from_km * 1e3)) - sqrt(MU_M3_S2 / (RADIUS_M + to_km * 1e3)))


def others_m_s(stage):
    return stage.delta_v_m_s - member(stage, SPARE).delta_v_m_s


def choices(outcome):
    return [h.text.split(";")[0] for h in reports(outcome, "call-up")]


def given_up(outcome):
    return {int(h.text.split()[1]) for h in reports(outcome, "silent") + reports(outcome, "lost")}


def arrival_days(outcome):
    return next(h.time_s for h in outcome.happenings if h.kind == "on-station") / DAY_S


def recorded(scenario, folder):
    runfolder.prepare(folder, overwrite=False)
    return flown(scenario, folder=folder), runfolder.read_history(folder, 0)


def plane_deg(rows, satellite):
    """Inclination and node, averaged over the last orbit."""
    own = rows[rows["satellite"] == satellite]
    states = own["state"][own["t_s"] > own["t_s"][-1] - 6030]
    x, y, z = np.cross(states[:, :3], states[:, 3:]).mean(axis=0)
    return np.array([degrees(np.arctan2(np.hypot(x, y), z)), degrees(np.arctan2(x, -y))])


def test_the_ring_waits_for_a_spare_that_climbs_into_its_slot_and_plane(tmp_path):
    outcome, rows = recorded(case(call(inclination_offset_deg=0.135, node_offset_deg=0.2)), tmp_path)
    (stage,) = outcome.stages
    assert choices(outcome) == ["the ring waits"]
    assert member(stage, SPARE).delta_v_m_s < 1.1 * climb_m_s(700)
    assert others_m_s(stage) < 0.5
    assert gaps(stage) == pytest.approx(360 / 11, abs=0.2)
    assert plane_deg(rows, SPARE) - plane_deg(rows, 5) == pytest.approx([0, 0.2], abs=0.01)
    assert member(stage, SPARE).eccentricity < 1.5e-4
    assert stage.limit_violations == total(stage, "implausible") == total(stage, "clock_steps") == 0
    assert given_up(outcome) == {LOST}
    own = rows[rows["satellite"] == SPARE]
    off_deg = np.abs(np.degrees(own["phase_rad"]) - SLOT_DEG)
    assert not own["intensity"][off_deg > 1].any() and own["intensity"][-1] == 10
    passed = [rows[rows["satellite"] == s]["state"][-len(own) :, :3] - own["state"][:, :3] for s in (2, 3)]
    assert stage.min_separation_km == pytest.approx(np.linalg.norm(passed, axis=2).min() / 1e3)


def test_a_dear_hole_is_closed_and_does_not_open_again_for_the_spare(tmp_path):
    outcome, rows = recorded(case(call(behind_deg=150, hole_price_m_s_day=1e4)), tmp_path)
    (stage,) = outcome.stages
    assert choices(outcome) == ["the ring closes"]
    words = reports(outcome, "call-up")[0].text.split()
    closing_m_s, hole_days = float(words[-5]), float(words[-2])
    assert others_m_s(stage) == pytest.approx(closing_m_s, rel=0.1)
    behind, ahead = (rows[rows["satellite"] == s] for s in (3, 5))
    apart = ahead["phase_rad"] - behind["phase_rad"] > 2 * ahead["half_width_rad"]
    hole_s = ahead["t_s"][apart & (ahead["t_s"] < arrival_days(outcome) * DAY_S)]
    assert hole_s.max() / DAY_S == pytest.approx(hole_days, abs=0.15)
    assert gaps(stage) == pytest.approx(360 / 11, abs=0.2)


def test_a_ring_that_has_closed_stays_closed_until_the_spare_is_there():
    outcome = flown(case(call(after_s=0.7 * DAY_S, behind_deg=100), days=0.5))
    assert choices(outcome) == ["the ring closes"]
    assert gaps(outcome.stages[0]) == pytest.approx(360 / 11, abs=0.2)


def test_a_mover_leaves_the_height_of_a_parked_spare_that_overtakes_it():
    """Left alone, satellite 3 closes the hole at that very height, and the two come within 0.5 km."""
    outcome = fly(case(call(765.5, behind_deg=360 / 11 + 0.8, hole_price_m_s_day=1e4), timeout_days=0.2))
    (stage,) = outcome.stages
    assert choices(outcome) == ["the ring closes"]
    assert [(h.satellite, h.text.split()[3]) for h in reports(outcome, "passing")] == [(3, str(SPARE))]
    assert stage.unsafe_passes == 0


def test_a_spare_descends_from_above_and_resumes_after_a_reboot():
    reboot = event("reboot", SPARE, after_s=0.9 * DAY_S, duration_s=900)
    outcome = flown(case(call(860, behind_deg=-80), reboot))
    (stage,) = outcome.stages
    assert reports(outcome, "climb")[0].time_s < 0.9 * DAY_S < arrival_days(outcome) * DAY_S
    assert reports(outcome, "resumed") and not reports(outcome, "clock")
    assert member(stage, SPARE).delta_v_m_s < 1.02 * climb_m_s(860)
    assert others_m_s(stage) < 0.5


def test_a_spare_that_sleeps_through_its_window_goes_round_again():
    reboot = event("reboot", SPARE, after_s=0.1 * DAY_S, duration_s=0.5 * DAY_S)
    outcome = flown(case(call(615, behind_deg=60), reboot))
    (stage,) = outcome.stages
    assert "goes round again" in reports(outcome, "late")[0].text
    assert member(stage, SPARE).delta_v_m_s < 1.02 * climb_m_s(615)
    assert total(stage, "implausible") == 0
    assert gaps(stage) == pytest.approx(360 / 11, abs=0.2)


def test_a_spare_that_the_earth_hides_is_not_given_up(tmp_path):
    more = [event("destroy", satellite) for satellite in (2, 3)]
    anchored = {"constellation__anchored": [1, 5, 6, 7, 8, 9, 10, 11], "links__grace_s": 600}
    outcome, rows = recorded(case(*more, call(615, behind_deg=120), **anchored), tmp_path)
    assert SPARE not in given_up(outcome)
    climbed = rows[(rows["satellite"] == SPARE) & (rows["t_s"] < reports(outcome, "climb")[-1].time_s)]
    assert climbed["delta_v_m_s"][-1] == pytest.approx(climb_m_s(615), rel=0.02)


@pytest.mark.parametrize(
    "fault", [event("destroy", SPARE, after_s=7200), event("thruster", SPARE, scale=0, after_s=7200)]
)
def test_the_ring_closes_when_the_spare_that_it_waits_for_fails(fault):
    outcome = fly(case(call(behind_deg=40), fault, days=0.7, timeout_days=1.5))
    assert choices(outcome)[0] == "the ring waits"
    assert outcome.stages[0].uncovered_deg_end == 0


def test_a_spare_that_cannot_pay_for_the_climb_stays_parked():
    tank = {"mass_kg": 100, "thrust_n": 0.4, "isp_s": 220, "propellant_kg": 1.5}
    (stage,) = fly(case(call(), spacecraft=tank, timeout_days=1.5)).stages
    assert member(stage, SPARE).reason == "too little propellant for the climb"
    assert member(stage, SPARE).delta_v_m_s == stage.uncovered_deg_end == 0


def test_a_real_iridium_spare_replaces_a_lost_satellite_on_the_real_earth(shared):
    overrides = {
        "elements": {"file": str(shared / "elements/iridium_next_2026-04.tle"), "plane_of": 42956},
        "stage": [
            {"events": [event("destroy", 42956), event("call-up", 56729, replaces=42956)], "timeout_days": 8}
        ],
    }
    document = read_document("real-earth-loss").with_overrides(overrides)
    del document.data["orbit"], document.data["epoch"], document.data["constellation"]["count"]
    (stage,) = flown(build_scenario(document)).stages
    assert member(stage, 56729).delta_v_m_s < 1.1 * climb_m_s(625.6, 774.6)
    assert gaps(stage) == pytest.approx(360 / 11, abs=0.2)


def test_the_summary_and_the_report_give_both_choices(tmp_path):
    (stage,) = recorded(case(call(615, behind_deg=60)), tmp_path)[0].stages
    (result,) = stage.call_ups
    assert result.climb_m_s == pytest.approx(climb_m_s(615), rel=1e-3)
    assert (result.choice, result.delta_v_m_s) == ("wait", member(stage, SPARE).delta_v_m_s)
    assert result.wait.delta_v_m_s < 0.1 < result.close.delta_v_m_s
    assert result.hole_days == pytest.approx(result.wait.hole_days, abs=0.1)
    page = write_report(tmp_path).read_text()
    assert "waits (chosen)" in page and f"{result.close.delta_v_m_s:.2f}" in page
