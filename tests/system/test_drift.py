"""Healing on a real fuel budget."""

import math

import numpy as np
import pytest

from groundsim.inputs.scenario.load import load_scenario
from groundsim.run.runfolder import prepare, read_history
from interfaces.earth import DAY_S, MU_M3_S2, RADIUS_M
from tests.flights import NOISY, drifting, event, flown, gaps, member, reports, total

LOSS = [event("destroy", 1)]
TANK = {"mass_kg": 200, "thrust_n": 0.2, "isp_s": 220, "propellant_kg": 20}


@pytest.mark.parametrize("seed", range(1, 11))
def test_low_thrust_loss_heals_near_the_physical_minimum(seed):
    (stage,) = flown(load_scenario("low-thrust-loss", {"seed": seed})).stages
    assert stage.uncovered_deg_start > 25
    assert stage.uncovered_deg_end == 0
    assert stage.end_s <= 7.5 * DAY_S
    assert gaps(stage) == pytest.approx(36, abs=0.2)
    assert stage.delta_v_m_s <= 1.10 * 11.34
    assert stage.least_delta_v_m_s == pytest.approx(11.34, abs=0.05)


def test_real_iridium_plane_heals(shared):
    (stage,) = flown(load_scenario(shared / "scenarios/iridium-loss.toml")).stages
    assert stage.uncovered_deg_end == 0
    assert stage.delta_v_m_s <= 14


def test_real_oneweb_slot_closes(shared):
    (stage,) = flown(load_scenario(shared / "scenarios/oneweb-gap.toml")).stages
    assert stage.uncovered_deg_start > 7
    assert stage.uncovered_deg_end == 0


@pytest.mark.parametrize("drag", [False, True])
def test_thirty_quiet_days_cost_little_beyond_drag(tmp_path, drag):
    from groundsim.physics.atmosphere import density

    world = NOISY | {"drag": drag, "drag_spread": 0}
    four = {"phases_deg": [0, 40, 80, 120], "min_elevation_deg": 8.2}  # in sight, and with no overlap to mend
    case = drifting(
        {"duration_days": 30}, days=7, world=world, spacecraft={"max_accel_m_s2": 2e-4}, constellation=four
    )
    prepare(tmp_path, False)
    (stage,) = flown(case, folder=tmp_path).stages
    rows = read_history(tmp_path, 0)
    home = (rows["satellite"] - 1) * math.radians(40)
    assert np.degrees(np.abs((rows["phase_rad"] - home + math.pi) % math.tau - math.pi)).max() < 0.1
    air = np.mean([density(*state[:3]) for state in rows["state"][::97]])
    make_up = drag * 0.5 * air * 2.2 * 0.01 * MU_M3_S2 / (RADIUS_M + 780e3) * 30 * DAY_S
    assert max(satellite.delta_v_m_s for satellite in stage.satellites) < make_up + 0.05


def test_second_loss_in_mid_drift_is_replanned_without_stopping(tmp_path):
    prepare(tmp_path, False)
    case = drifting([*LOSS, event("destroy", 6, after_s=DAY_S)])
    (stage,) = flown(case, folder=tmp_path).stages
    assert gaps(stage).min() > 2 * math.degrees(case.planes[0].satellites[0].half_width_rad) - 0.2
    assert stage.uncovered_deg_end < 360 - 9 * 39.85 + 0.6
    rows = read_history(tmp_path, 0)
    rows = rows[(rows["satellite"] == 2) & (rows["t_s"] > 0.5 * DAY_S) & (rows["t_s"] < 1.6 * DAY_S)]
    assert (np.diff(np.unwrap(rows["phase_rad"][::25])) < -1e-3).all()


def test_satellite_short_of_fuel_narrows_its_limit_and_the_others_plan_around_it():
    short = [{"id": 2, "propellant_kg": 0.3, "reserve_kg": 0.05}]
    (stage,) = flown(drifting(LOSS, spacecraft=TANK, satellite=short)).stages
    poor = member(stage, 2)
    assert -6 < poor.shift_deg < -4  # 2.7 m/s buys about 5 deg in two days, of the 14.7 it would like
    assert poor.propellant_kg >= 0.05
    assert gaps(stage) == pytest.approx(36, abs=0.2)


@pytest.mark.parametrize("propellant_kg", [0.0, 0.04])
def test_satellite_at_its_reserve_or_dry_anchors_itself(propellant_kg):
    dry = [{"id": 2, "propellant_kg": propellant_kg, "reserve_kg": propellant_kg}]
    case = drifting([event("destroy", 6)], spacecraft=TANK, satellite=dry)
    (stage,) = flown(case).stages
    assert abs(member(stage, 2).shift_deg) < 0.1
    assert gaps(stage) == pytest.approx(36, abs=0.2)


def test_too_short_a_transfer_is_reported_and_takes_the_shortest_feasible_time():
    outcome = flown(drifting(LOSS, days=0.5, spacecraft={"max_accel_m_s2": 2e-4}))
    shortest_s = math.sqrt(4 * math.radians(14.73) * (RADIUS_M + 780e3) / (3 * 2e-4))
    assert "too short" in reports(outcome, "late")[0].text
    assert shortest_s < outcome.stages[0].end_s < 1.25 * shortest_s
    assert gaps(outcome.stages[0]) == pytest.approx(36, abs=0.25)


def test_altitude_band_slows_the_drift():
    (stage,) = flown(drifting(LOSS, control__altitude_band_km=5, world={})).stages
    assert 3 < stage.max_altitude_offset_km < 5
    assert stage.end_s > 3 * DAY_S
    assert stage.uncovered_deg_end == 0


def test_minimum_impulse_and_pointing_error():
    craft = TANK | {"min_impulse_n_s": 5}
    (stage,) = flown(drifting(LOSS, spacecraft=craft, world=NOISY | {"pointing_error_deg": 2})).stages
    assert gaps(stage) == pytest.approx(36, abs=0.2)
    assert stage.delta_v_m_s < 1.15 * stage.least_delta_v_m_s


def test_plane_error_is_flown_out(tmp_path):
    """Pointing error tilts the orbit during hard burns; the deadband decides whether it is corrected."""

    def tilt_deg(deadband_deg):
        folder = tmp_path / str(deadband_deg)
        prepare(folder, False)
        stage = {"events": LOSS, "duration_days": 1.5}
        world = {"pointing_error_deg": 10}
        flown(drifting(stage, days=0.5, world=world, control__plane_deadband_deg=deadband_deg), folder=folder)
        states = read_history(folder, 0)["state"][-10:]
        poles = np.cross(states[:, :3], states[:, 3:])
        wanted = np.array([0, -math.sin(math.radians(86.4)), math.cos(math.radians(86.4))])
        return np.degrees(
            np.linalg.norm(np.cross(poles, wanted), axis=1) / np.linalg.norm(poles, axis=1)
        ).max()

    assert tilt_deg(0.0006) < 0.0006 < tilt_deg(10)


def test_outage_and_spoofing_cost_no_fuel():
    faults = [
        event("nav-outage", 2, after_s=40_000, duration_s=3000),
        event("nav-spoof", 11, after_s=60_000, duration_s=3000, offset_km=30),
    ]
    (clean,), (attacked,) = flown(drifting(LOSS)).stages, flown(drifting([*LOSS, *faults])).stages
    assert total(clean, "fixes_rejected") == 0
    assert member(attacked, 11).counters["fixes_rejected"] in (12, 13)
    assert attacked.delta_v_m_s == pytest.approx(clean.delta_v_m_s, rel=0.005)


def test_no_dash_before_braking(shared):
    (stage,) = flown(load_scenario(shared / "faults/dash-before-braking.toml")).stages
    assert stage.delta_v_m_s < 21.5


def test_no_chatter_under_drag(shared):
    (stage,) = flown(load_scenario(shared / "faults/chatter-under-drag.toml")).stages
    assert max(satellite.burns for satellite in stage.satellites) <= 20
