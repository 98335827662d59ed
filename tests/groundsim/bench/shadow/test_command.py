import json
from dataclasses import replace

import numpy as np
import pytest

from groundsim.cli import main
from groundsim.run import runfolder
from tests.groundsim.recorded import csv_text, hour
from tools.checks.made_tracks import Burn, made_track, noisy

PACKET_TIME = "--time day_since_1958:d,ms:ms,us:us --since 1958-01-01 --time-scale utc"
SCENARIO = """
epoch = 2024-05-08T00:00:00Z
[orbit]
altitude_km = 400
inclination_deg = 53
[constellation]
count = 3
min_elevation_deg = 5
[spacecraft]
mass_kg = 100
thrust_n = 0.03
area_m2 = 3
[control]
mode = "drift"
[world]
gravity = "j2"
drag = true
[[stage]]
name = "quiet"
duration_days = 1.5
"""


@pytest.fixture
def shadow(tmp_path):
    def flier(track, *options):
        if not isinstance(track, str):
            (tmp_path / "track.csv").write_text(csv_text(track))
            track = str(tmp_path / "track.csv")
        assert main(["shadow", track, "--out", str(tmp_path / "out"), "--overwrite", *options]) == 0
        return json.loads((tmp_path / "out" / "summary.json").read_text())

    return flier


def test_a_burn_is_found_and_the_log_replays(shadow, tmp_path, capsys):
    summary = shadow(noisy(made_track([Burn(20_010, 1, (0, 0.05, 0))], hours=12)))
    assert (summary["format"], summary["fixes"], summary["safe_s"]) == (1, 721, 0)
    assert summary["fixes_rejected"] <= 1
    (burn,) = summary["manoeuvres"]
    assert burn["time_utc"][:15] == "2024-05-17T22:2"
    assert burn["delta_v_m_s"] == burn["transverse_m_s"] == pytest.approx(0.05, abs=0.008)
    assert summary["slot_error_deg"]["end"] == pytest.approx(np.degrees(-0.15 * 23_190 / 7.16e6), abs=0.004)
    assert abs(summary["advice"]["slot_error_deg"]["worst"]) < 0.006  # it does not make the track's burn

    out, page = tmp_path / "out", (tmp_path / "out" / "report.html").read_text()
    assert burn["time_utc"] in page
    assert main(["replay", str(out)]) == 0
    assert "721 steps, bit-exact" in capsys.readouterr().out
    assert main(["log", str(out / "logs" / "sat-1.rklog")]) == 0
    assert main(["report", str(out), "--out", str(tmp_path / "again.html")]) == 0
    assert (tmp_path / "again.html").read_text() == page


def test_advice_is_what_closed_loop_costs(shadow):
    summary = shadow(
        made_track(hours=48, step_s=240, degree=2, altitude_km=450, drag_m_s2=5e-6), "--no-report"
    )
    assert not summary["manoeuvres"]
    assert summary["slot_error_deg"]["end"] == pytest.approx(
        np.degrees(7.5e-6 * 172_800**2 / 6.83e6), rel=0.02
    )
    assert summary["drag_m_s2"] == pytest.approx(5e-6, rel=0.1)
    assert summary["hindsight_drag_m_s2"] == pytest.approx(5e-6, rel=0.01)
    assert summary["advice"]["delta_v_m_s"] == pytest.approx(5e-6 * 172_800, rel=0.2)
    assert abs(summary["advice"]["slot_error_deg"]["worst"]) < 0.1


def test_advice_for_a_limited_thruster_costs_what_its_own_run_did(shadow, tmp_path):
    scenario, run = tmp_path / "limited.toml", tmp_path / "run"
    limits = "throttle = false\nthrust_in_eclipse = false\nmax_burn_s = 100\nslew_deg_s = 1\n[control]"
    scenario.write_text(SCENARIO.replace("[control]", limits))
    main(["run", str(scenario), "--out", str(run), "--in-process", "--no-report"])
    assert main(["oem", str(run)]) == 0
    spent = json.loads((run / "summary.json").read_text())["stages"][0]["satellites"][1]["delta_v_m_s"]
    summary = shadow(str(run / "oem" / "2.oem"), "--scenario", str(scenario), "--no-report")
    assert spent > 0.2
    assert summary["advice"]["delta_v_m_s"] == pytest.approx(spent, rel=0.15)
    assert abs(summary["advice"]["slot_error_deg"]["worst"]) < 0.1
    assert summary["safe_s"] == 0


def test_our_own_run_against_its_scenario(shadow, tmp_path):
    scenario, run = tmp_path / "drag.toml", tmp_path / "run"
    scenario.write_text(SCENARIO)
    main(["run", str(scenario), "--out", str(run), "--in-process", "--no-report"])
    assert main(["oem", str(run)]) == 0
    history = runfolder.read_history(run, 0)
    spent = float(history[history["satellite"] == 2]["delta_v_m_s"][-1])
    lines = (run / "oem" / "2.oem").read_text().splitlines(keepends=True)
    (tmp_path / "later.oem").write_text(
        "".join(line for line in lines if not line.startswith("2024-05-08T00"))
    )
    summary = shadow(str(tmp_path / "later.oem"), "--scenario", str(scenario), "--no-report")
    assert summary["start_utc"] == "2024-05-08T01:00:00Z"
    assert (summary["configuration"]["satellite"], summary["configuration"]["slot"]) == (2, "scenario")
    assert abs(summary["slot_error_deg"]["worst"]) < 0.1
    assert spent > 0.2
    assert sum(burn["delta_v_m_s"] for burn in summary["manoeuvres"]) == pytest.approx(spent, rel=0.1)
    assert summary["advice"]["delta_v_m_s"] == pytest.approx(spent, rel=0.15)
    elsewhere = shadow(hour(), "--scenario", str(scenario), "--satellite", "3", "--no-report")
    assert elsewhere["configuration"]["slot"] == "fitted"
    assert "not taken from satellite 3" in elsewhere["notes"][0]


def test_only_recorded_samples_count_as_fixes(shadow):
    track, kept = hour(1), np.r_[0:1000, 1300:2000]
    jitter_s = np.random.default_rng(0).uniform(-1e-5, 1e-5, len(kept))
    track = replace(track, gps_s=track.gps_s[kept] + jitter_s, states=track.states[kept])
    track.states[500, :3] += 3e4
    summary = shadow(track, "--no-report")
    assert [summary[key] for key in ("ticks", "fixes", "fixes_rejected", "safe_s")] == [2000, 1700, 1, 0]
    summary = shadow(track, "--period", "60", "--no-report")
    assert [summary[key] for key in ("samples", "ticks", "fixes")] == [1700, 35, 31]


def test_a_track_that_is_mostly_thrust_is_flagged(shadow):
    summary = shadow(made_track([Burn(3000, 9000, (0, 2, 0))], hours=4, degree=2), "--no-report")
    assert "sizes and the drag are in doubt" in summary["notes"][-1]


def test_a_long_gap_is_safe_mode(shadow):
    track, kept = made_track(hours=5, degree=2), np.r_[0:61, 240:301]
    summary = shadow(replace(track, gps_s=track.gps_s[kept], states=track.states[kept]), "--no-report")
    assert (summary["safe_s"], summary["fixes_rejected"]) == (pytest.approx(7200, abs=60), 0)


def test_refusals_lose_nothing(shadow, tmp_path, capsys):
    shadow(hour(), "--no-report")
    out, track = tmp_path / "out", str(tmp_path / "track.csv")
    (out / "trace.csv").write_text(csv_text(hour()))
    before = {path: path.read_bytes() for path in out.rglob("*.*")}
    for words, message in (
        ([track], "add --overwrite"),
        ([track, "--overwrite", "--position-unit", "km"], "try --position-unit m"),
        ([track, "--overwrite", "--period", "0"], "--period must be"),
        ([track, "--overwrite", "--satellite", "2"], "needs --scenario"),
        ([track, "--overwrite", "--scenario", "low-thrust-loss", "--satellite", "99"], "no satellite 99"),
        ([str(out / "trace.csv"), "--overwrite"], "would be removed"),
    ):
        assert main(["shadow", *words, "--out", str(out)]) == 2
        assert message in capsys.readouterr().err
    assert before == {path: path.read_bytes() for path in out.rglob("*.*")}


@pytest.mark.parametrize(
    ("name", "options", "fixes"),
    [
        ("sentinel3a_2018-12-24.sp3", "", 13109),
        ("noaa20_onboard_2021-04-09.csv", PACKET_TIME, 7200),
    ],
    ids=["Sentinel-3A", "NOAA-20"],
)
def test_real_tracks(shadow, shared, name, options, fixes):
    summary = shadow(str(shared / "tracks" / name), *options.split(), "--no-report")
    assert (summary["fixes"], summary["safe_s"], summary["manoeuvres"]) == (fixes, 0, [])
    assert summary["fixes_rejected"] < 1e-3 * fixes
    assert summary["detection_limit_m_s"] < 0.01
