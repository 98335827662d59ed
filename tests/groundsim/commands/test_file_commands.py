import json
import math
from pathlib import Path

import pytest

from groundsim.cli import main
from groundsim.inputs.scenario.load import load_scenario
from tests.groundsim.synthetic import as_tle, plane, record


@pytest.fixture(autouse=True)
def fleet(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    records = plane(100, 12) + plane(200, 20, node=100) + [record(1, altitude_km=700), record(2, node=250)]
    del records[3]
    Path("fleet.tle").write_text(as_tle([*records, records[0]]))


def test_planes_as_json(capsys):
    assert main(["planes", "fleet.tle", "--json"]) == 0
    printed = capsys.readouterr()
    summary = json.loads(printed.out)
    first = summary["planes"][0]
    assert (summary["satellites_read"], len(summary["planes"]), summary["unassigned"]) == (33, 2, [2])
    assert (first["raan_deg"], first["inclination_deg"], first["largest_gap_deg"]) == (40, 86.4, 60)
    assert (first["members"], first["others"]) == ([100, 101, 102, *range(104, 112)], [1])
    assert "line 101: duplicate record of satellite 100" in printed.err


def test_planes_as_text(capsys):
    assert main(["planes", "fleet.tle"]) == 0
    text = capsys.readouterr().out
    assert "11 on station, 30.00 deg apart" in text
    assert "60.00 deg between 102 and 104" in text


def test_a_starter_has_a_hole_that_the_survivors_can_close():
    Path("studies").mkdir()
    assert main(["new", "fleet.tle", "--lose", "205", "--out", "studies/s.toml"]) == 0
    assert 'file = "../fleet.tle"' in Path("studies/s.toml").read_text()
    scenario = load_scenario("studies/s.toml")
    assert (scenario.control.mode, scenario.world.zonal_degree) == ("drift", 6)
    assert [(event.kind, event.satellite) for event in scenario.stages[0].events] == [("destroy", 205)]
    assert 360 / 19 < 2 * math.degrees(scenario.planes[0].satellites[0].half_width_rad) < 2 * 360 / 20


def test_starters_for_two_planes_and_for_no_loss():
    assert main(["new", "fleet.tle", "--lose", "205", "--lose", "100", "--lose", "206"]) == 0
    assert [len(ring.satellites) for ring in load_scenario("loss-205.toml").planes] == [20, 11]
    assert main(["new", "fleet.tle", "--plane-of", "1"]) == 0
    assert load_scenario("plane-1.toml").stages[0].events == ()


def test_a_starter_overwrites_only_when_asked():
    Path("loss-100.toml").write_text("mine")
    assert main(["new", "fleet.tle", "--lose", "100"]) == 2
    assert Path("loss-100.toml").read_text() == "mine"
    assert main(["new", "fleet.tle", "--lose", "100", "--force"]) == 0
    assert load_scenario("loss-100.toml").stages[0].name == "loss"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("", "give --lose ID or --plane-of ID"),
        ("--lose 103", "satellite 103 is not in fleet.tle"),
        ("--lose 1", "a spare at another altitude"),
        ("--lose 2", "alone in its orbit"),
        ("--lose 100 --plane-of 200", "not in the plane of 200"),
        ("--lose 100 --transfer-days nan", "control.transfer_days: must be finite"),
        ("--lose 100 --min-elevation-deg -5", "constellation.min_elevation_deg: must be at least 0"),
        ("--lose 100 --out fleet.tle --force", "is the element file"),
    ],
)
def test_a_starter_that_would_not_load_is_not_written(capsys, options, cause):
    assert main(["new", "fleet.tle", *options.split()]) == 2
    assert cause in capsys.readouterr().err
    assert not list(Path().glob("*.toml"))


def test_a_printed_scenario_loads_as_the_bundled_one(capsys):
    assert main(["scenarios"]) == 0
    assert "iridium-like-constellation  Six" in capsys.readouterr().out
    assert main(["scenarios", "cyber-full"]) == 0
    Path("copy.toml").write_text(capsys.readouterr().out)
    assert load_scenario("copy.toml", {"name": "cyber-full"}) == load_scenario("cyber-full")
    assert main(["scenarios", "cyber-ful"]) == 2
