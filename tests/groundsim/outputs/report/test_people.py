"""Demand on the ground, with a fleet on the equator, whose coverage has a closed form."""

import math
import shutil

import pytest

from groundsim.cli import main
from groundsim.outputs.report.findings import examine
from groundsim.outputs.report.single import write_report
from groundsim.run import runfolder
from tests.groundsim.flights import HALF_WIDTH_DEG, flown
from tests.groundsim.outputs.report.test_report import parts

EQUATOR = {"orbit.inclination_deg": 0, "stage": [{"duration_days": 0.02}]}


def uncovered(latitude_deg):
    """Each of the six covers an arc of the parallel."""
    cosine = math.cos(math.radians(HALF_WIDTH_DEG)) / math.cos(math.radians(latitude_deg))
    return max(1 - 6 * math.acos(min(cosine, 1)) / math.pi, 0)


def stage_of(folder):
    return runfolder.read_json(folder / "summary.json")["stages"][0]


@pytest.fixture(scope="module")
def mapped(tmp_path_factory, markup):
    folder = tmp_path_factory.mktemp("mapped")
    rows = "1,10,5e6", "31,200,2e6", "-33,-70,1e6", "61,20,1000", "81,0,7e6"
    (folder / "people.csv").write_text("\n".join(["lat,lon,population", *rows]))
    demand = {"map": str(folder / "people.csv"), "latitudes_deg": [-70, 70], "credit": markup}
    write_report(flown(folder / "run", EQUATOR | {"demand": demand}))
    return folder / "run"


def test_people_minutes(mapped):
    without = 2e6 * uncovered(31) + 1e6 * uncovered(-33) + 1000
    assert stage_of(mapped)["demand_uncovered_end"] == pytest.approx(without / 8_001_000, rel=0.01)
    assert stage_of(mapped)["people_minutes_per_day_end"] == pytest.approx(1440 * without, rel=0.01)
    held = runfolder.read_json(mapped / "ground.json")["held"]["end"]
    assert held["people_minutes_per_day"] == pytest.approx(1440 * without, rel=0.02)


def test_the_page_shows_them_where_they_live_and_credits_the_map(mapped):
    body, data = parts(mapped / "report.html")
    assert "People never covered</td><td>1 k<" in body and "Map of demand: &lt;/script&gt;" in body
    cells = data["charts"]["people"]["data"][0]
    rows = zip(cells["y"], cells["z"], strict=True)
    shown = {(y, x) for y, row in rows for x, z in zip(cells["x"], row, strict=True) if z is not None}
    assert shown == {(31, -159), (-33, -69), (61, 21)}


def test_a_band_and_sites_have_shares_but_no_people(tmp_path):
    band = stage_of(flown(tmp_path / "band", EQUATOR | {"demand.latitudes_deg": [29.5, 32.5]}))
    assert band["demand_uncovered_end"] == pytest.approx(uncovered(31), abs=0.004)
    site = {"name": "a", "latitude_deg": -33.2, "longitude_deg": 0}
    sites = stage_of(flown(tmp_path / "sites", EQUATOR | {"demand.sites": True, "site": [site]}))
    assert sites["demand_uncovered_end"] == pytest.approx(uncovered(-33.2), abs=0.004)
    assert band["earth_uncovered_end"] == sites["earth_uncovered_end"] > 0.4
    assert band["people_minutes_per_day_end"] is sites["people_minutes_per_day_end"] is None


@pytest.mark.parametrize("damage", [{"map": [[1.0]]}, {"latitudes_deg": [5]}, {"map": [[-1] * 180] * 90}])
def test_a_damaged_map_is_named(mapped, tmp_path, capsys, damage):
    path = shutil.copytree(mapped, tmp_path / "run", ignore=shutil.ignore_patterns("*.html")) / "run.json"
    manifest = runfolder.read_json(path)
    runfolder.write_json(path, manifest | {"ground_demand": manifest["ground_demand"] | damage})
    assert main(["report", str(path.parent)]) == 2
    assert "run.json: is damaged: ground_demand" in capsys.readouterr().err


def test_under_the_earth_objective_the_worst_is_where_the_demand_suffers(tmp_path):
    events = [
        {"kind": "payload", "satellite": 1, "min_elevation_deg": 30},
        {"kind": "destroy", "satellite": 4, "after_s": 600},
        {"kind": "spare", "satellite": 9, "phase_deg": 180, "after_s": 1200},
    ]
    flown(
        tmp_path,
        EQUATOR | {"demand.latitudes_deg": [-5, 5], "stage": [{"events": events, "timeout_days": 0.02}]},
    )
    manifest = runfolder.read_json(tmp_path / "run.json")
    manifest["planner"]["objective"] = "earth"
    runfolder.write_json(tmp_path / "run.json", manifest)
    assert examine(tmp_path).ground.moments_s["worst"] == 600
