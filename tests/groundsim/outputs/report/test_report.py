import json
import re
import shutil

import numpy as np
import pytest

from groundsim.cli import main
from groundsim.outputs.flown import read_run
from groundsim.outputs.report import explorer
from groundsim.outputs.report.findings import examine, facts, verdict
from groundsim.outputs.report.planes import plane_shares
from groundsim.run import runfolder
from groundsim.run.loop import simulation
from tests.groundsim.flights import HOLE_DEG, LOSS, flown


def report_of(folder):
    assert main(["report", str(folder)]) == 0
    return parts(folder / "report.html")


def parts(path):
    """The page's own markup, and the data of its charts."""
    body, data = re.search(r'<main>(.*?)</main>.*?id="data">(.*?)</script>', path.read_text(), re.S).groups()
    return body, json.loads(data)


def test_the_answer_agrees_with_geometry_and_the_summary(healed):
    found, stage = examine(healed), runfolder.read_json(healed / "summary.json")["stages"][1]
    assert [found.hole_deg(m) for m in ("before", "worst", "end")] == pytest.approx(
        [0, HOLE_DEG, 0], abs=0.01
    )
    costs = found.frames.cost[[found.story.moments["worst"], -1]]
    assert costs == pytest.approx([stage["cost_start"], stage["cost_end"]], abs=1e-6)
    assert verdict(found).startswith(f"A hole of {HOLE_DEG:.2f}° closed in")
    assert 0.4 * 86400 < found.story.closed_s - stage["start_s"] < 0.6 * 86400
    _, healing, delta_v, _ = facts(found)
    assert healing.value == f"{(stage['end_s'] - stage['start_s']) / 3600:.1f} h"
    assert delta_v.value == f"{stage['delta_v_m_s']:.2f} m/s"
    assert delta_v.detail.endswith(f"minimum of {stage['least_delta_v_m_s']:.2f} m/s")


def test_each_satellites_series(healed):
    data = parts(healed / "report.html")[1]["explorer"]
    first, stage = runfolder.read_json(healed / "summary.json")["stages"]
    shown = {satellite["id"]: satellite for satellite in data["planes"][1]["satellites"]}
    assert (data["opening"], shown[8]["shift"][-1]) == (2, None)
    # The chart shows true phases, which swing about the mean ones that `shift_deg` is taken from.
    before = {one["id"]: one["phase_deg"] for one in first["satellites"]}
    after = {one["id"]: one["phase_deg"] for one in stage["satellites"] if one["plane"] == 1}
    shifts = {number: (phase - before[number] + 180) % 360 - 180 for number, phase in after.items()}
    assert {number: shown[number]["shift"][-1] for number in shifts} == pytest.approx(shifts, abs=0.01)
    # 24 deg in half a day needs an orbit 1.5 n da / a = 9.7e-6 rad/s faster, so at least 66 km lower
    assert -90 < min(shown[7]["altitude"]) < -66
    spent = next(satellite["delta_v_m_s"] for satellite in stage["satellites"] if satellite["id"] == 7)
    assert shown[7]["deltaV"][-1] == pytest.approx(spent, abs=0.01)
    thrust = shown[7]["thrust"][1:]
    assert np.dot(thrust, np.diff(data["times"])[: len(thrust)]) * 3.6 == pytest.approx(spent, rel=0.01)


def test_ground_figures_show_the_loss(healed, markup):
    ground = runfolder.read_json(healed / "ground.json")
    before, worst, end = (ground["held"][moment] for moment in ("before", "worst", "end"))
    assert worst["covered_share"] < end["covered_share"] < before["covered_share"]
    assert len(worst["longest_outage_by_latitude_s"]) == len(ground["latitudes_deg"]) == 90
    assert (ground["step_s"], worst["sites"][0]["name"]) == (10, markup)
    assert (healed / "cost.png").read_bytes().startswith(b"\x89PNG")
    assert (healed / "report.html").stat().st_size < 6e6


def test_names_stay_text(healed):
    body, data = parts(healed / "report.html")
    assert "<img" not in body and body.count("&lt;/script&gt;&lt;img") == 5
    assert data["charts"]["map"]["data"][2]["text"][0].startswith("&lt;/script&gt;&lt;img")


def test_the_planes_and_the_passes_are_the_summarys(healed):
    body, data = parts(healed / "report.html")
    stages = runfolder.read_json(healed / "summary.json")["stages"]
    stayed, struck = plane_shares(read_run(healed), stages[1]["start_s"])
    assert (stayed.role, stayed.movement_deg, struck.role) == ("stayed", 0, "struck")
    assert struck.movement_deg == pytest.approx(2 * (24 + 12), abs=0.5)
    assert stayed.delta_v_m_s + struck.delta_v_m_s == pytest.approx(stages[1]["delta_v_m_s"])
    assert data["charts"]["planes"]["data"][0]["x"] == [2]
    assert f"<td>{min(stage['closest_approach_km'] for stage in stages):,.3f}</td>" in body
    held = runfolder.read_json(healed / "ground.json")["held"]
    for moment, key in (("worst", "earth_uncovered_start"), ("end", "earth_uncovered_end")):
        assert stages[1][key] == pytest.approx(1 - held[moment]["covered_share"], abs=5e-4)


def test_the_maps_have_coasts_where_the_earth_does(healed):
    coasts = parts(healed / "report.html")[1]["charts"]["map"]["data"][1]
    points = np.array([coasts["x"], coasts["y"]], float).T
    for cape in ((20.0, -34.8), (77.5, 8.1), (-67.3, -56.0), (142.5, -10.7)):  # Agulhas, Comorin, Horn, York
        assert np.nanmin(np.linalg.norm(points - cape, axis=1)) < 1
    assert np.nanmax(np.abs(np.diff(points[:, 0]))) < 30


def test_a_large_fleet_keeps_its_most_disturbed_planes(healed, monkeypatch):
    monkeypatch.setattr(explorer, "_MOST_CELLS", 100)
    assert [plane["number"] for plane in explorer.explorer_data(examine(healed))["planes"]] == [2]


def test_one_satellite_and_no_events(tmp_path):
    body, data = report_of(flown(tmp_path, {"constellation.count": 1}))
    assert f"No satellite was harmed. At the end {240 + HOLE_DEG:.2f}°" in body
    assert "1 satellite in 1 plane" in body
    assert list(data["explorer"]["moments"]) == ["start", "end"]


def test_unsettled_with_a_spare_and_a_reboot(tmp_path):
    events = [
        {"kind": "reboot", "satellite": 5, "duration_s": 600},
        {"kind": "destroy", "satellite": 2, "after_s": 1000},
        {"kind": "spare", "satellite": 9, "phase_deg": 200, "after_s": 2000},
    ]
    body, data = report_of(flown(tmp_path, {"stage": [{"events": events, "timeout_days": 0.05}, {}]}))
    assert "The run did not settle: after 1.2 h" in body and "reboot-end" in body
    shown = {satellite["id"]: satellite for satellite in data["explorer"]["planes"][0]["satellites"]}
    assert (shown[9]["name"], shown[9]["mode"][0], round(shown[9]["start"])) == ("spare", None, 200)
    assert runfolder.MODES.index("off") in shown[5]["mode"][1:]
    labels = [note["text"] for note in data["charts"]["cost"]["layout"]["annotations"]]
    assert labels == ["reboot 5", "destroy 2", "spare 9"]


def test_interrupted_at_once(tmp_path, monkeypatch):
    def interrupt(stage, progress):
        raise KeyboardInterrupt

    monkeypatch.setattr(simulation, "_SLICE_S", 0)
    monkeypatch.setattr(simulation, "_SLICE_PER_PLANE_S", 0)
    with pytest.raises(KeyboardInterrupt):
        flown(tmp_path, {"stage": [LOSS]}, observe=interrupt)
    assert f"The run was interrupted: after 0 s, {HOLE_DEG:.2f}° of the ring" in report_of(tmp_path)[0]


def test_comparison(healed, tmp_path, capsys):
    other, page = flown(tmp_path / "<i>quiet", {}), tmp_path / "both.html"
    words = ["report", str(healed), str(other), "--out", str(page)]
    assert main(words[:3]) == 2 and "--out FILE" in capsys.readouterr().err
    page.write_text("mine")
    assert main(words) == 2 and page.read_text() == "mine"
    assert main([*words, "--overwrite"]) == 0
    body, data = parts(page)
    assert f"0.00° → {HOLE_DEG:.2f}° → 0.00°" in body and "<i>" not in body
    assert {trace["name"] for trace in data["charts"]["cost"]["data"]} == {healed.name, "&lt;i&gt;quiet"}
    assert not (other / "report.html").exists()


@pytest.mark.parametrize(
    "name, damage, cause",
    [
        ("run.json", None, "a run folder?"),
        ("run.json", lambda data: data[:200], "not valid JSON"),
        ("run.json", lambda data: data.replace(b'"format": 1', b'"format": 2'), "not of format 1"),
        ("run.json", lambda data: data.replace(b'"radius_m"', b'"r"'), "planes: radius_m: is missing"),
        ("run.json", lambda data: data.replace(b'"period_s": ', b'"period_s": -'), "control.period_s"),
        ("summary.json", lambda data: data.replace(b"true", b'"yes"'), "complete: expected bool, got 'yes'"),
        ("history/plane-1.bin", None, "missing or empty"),
        ("history/plane-1.bin", lambda data: data[: len(data) // 2], "is cut off at"),
        ("history/plane-0.bin", lambda data: bytes(len(data)), "is damaged at row"),
        ("history/plane-0.bin", lambda data: data[:9000] + b"\xff" * 9000 + data[18000:], "is damaged"),
    ],
)
def test_damage_is_named_and_the_old_report_kept(healed, tmp_path, capsys, name, damage, cause):
    folder = shutil.copytree(healed, tmp_path / "run", ignore=shutil.ignore_patterns("logs", "*.html"))
    (folder / "report.html").write_text("earlier")
    path = folder / name
    path.write_bytes(damage(path.read_bytes())) if damage else path.unlink()
    assert main(["report", str(folder)]) == 2
    message = capsys.readouterr().err
    assert str(path) in message and cause in message
    assert (folder / "report.html").read_text() == "earlier"
