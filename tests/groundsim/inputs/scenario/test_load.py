import math
import re
from datetime import UTC, datetime
from pathlib import Path

import pytest

from groundsim.inputs.scenario import events, keys
from groundsim.inputs.scenario.document import bundled_names
from groundsim.inputs.scenario.load import build_scenario, load_scenario, read_document
from groundsim.inputs.scenario.model import Event
from groundsim.physics.model import World
from interfaces.config import Control, Links, Navigation, Planner
from interfaces.errors import InputError
from tests.groundsim.synthetic import as_json, plane, record

ROOT = Path(__file__).parents[4]
EVERY_KEY = ROOT / "tests/data/every-key.toml"
PI = math.pi


@pytest.fixture(scope="module")
def full():
    return load_scenario(EVERY_KEY)


@pytest.fixture
def from_elements(tmp_path):
    records = plane(100, 6) + plane(200, 5, node=100) + plane(300, 4, node=200, altitude_km=20_000)
    records += [record(1, altitude_km=700), record(2, ECCENTRICITY=0.05, node=300), record(3, BSTAR="x")]
    (tmp_path / "data").mkdir()
    (tmp_path / "data/fleet.json").write_text(as_json(records))
    (tmp_path / "s.toml").write_text("[elements]\nfile = 'data\\fleet.json'\n[constellation]\nfov_deg = 40\n")
    return lambda overrides: load_scenario(tmp_path / "s.toml", overrides)


@pytest.mark.parametrize("name", bundled_names())
def test_bundled_scenarios_load_by_name(name):
    scenario = load_scenario(name)
    assert (scenario.name, scenario.notes) == (name, ())


def test_the_shared_scenarios_load_unchanged(shared):
    for path in (shared / "scenarios").glob("*.toml"):
        scenario = load_scenario(path)
        assert path.stem not in bundled_names() or scenario == load_scenario(path.stem)
    (ring,) = load_scenario(shared / "scenarios/iridium-loss.toml").planes
    assert 2 * 360 / 11 - 2 * math.degrees(ring.satellites[0].half_width_rad) == pytest.approx(25.7, abs=0.1)


def test_settings_arrive_in_si(full):
    assert (full.name, full.seed, full.epoch) == ("every key", 7, datetime(2027, 2, 3, 4, tzinfo=UTC))
    assert full.planner == pytest.approx(Planner("dpgd", PI, 172_800))
    assert full.control == pytest.approx(
        Control("drift", 240, 20, 2, 259_200, 2, 50e3, 5e3, PI / 1e3, PI / 100)
    )
    assert full.navigation == Navigation(5, 0.01, 100, 200)
    assert full.links == Links(900, 20, 86_400, max_intensity=24)
    assert full.world == World(4, True, 0.2, 5, 0.01, 0.02, pytest.approx(PI / 100), 2)
    assert math.degrees(full.sites[0].longitude_rad) == pytest.approx(-158)


def test_walker_pattern(full):
    assert [math.degrees(ring.orbit.raan_rad) for ring in full.planes] == pytest.approx([10, 130, 250])
    homes = {one.id: math.degrees(one.home_rad) for one in full.planes[2].satellites}
    assert homes == pytest.approx({9: 60, 10: 150, 11: 240, 12: 330})
    star = load_scenario(EVERY_KEY, {"orbit.pattern": "star"})
    assert [math.degrees(ring.orbit.raan_rad) for ring in star.planes] == pytest.approx([10, 70, 130])


def test_one_satellite_differs_from_the_fleet(full):
    _, usual, own, _ = full.planes[0].satellites
    assert math.degrees(usual.half_width_rad) == pytest.approx(8.757, abs=1e-3)
    assert math.cos(own.half_width_rad) == pytest.approx(6378.137 / 7178.137)
    assert usual.spacecraft.propulsion[:5] == pytest.approx((2e-4, 0.002, 460, 9806.65, 2))
    assert own.spacecraft.propulsion[:5] == pytest.approx((1e-3, 0.002, 460, 9806.65, 10))
    assert (usual.spacecraft.drag_area_m2, own.spacecraft.drag_area_m2) == (10, 6)
    assert (usual.anchored, own.anchored, own.intensity) == (True, False, 10)
    assert (usual.max_shift_rad, own.max_shift_rad) == pytest.approx((PI / 6, PI / 36))


def test_events_and_stages(full):
    faults, spares = full.stages
    assert faults.events == (
        Event("payload", satellite=1, intensity=0),
        Event("destroy", satellite=6, plane=1),
        Event("links", loss=0.3, delay_s=5, jitter_s=2, duplicate=0.1),
        Event("jam", satellite=2, duration_s=60),
        Event("reboot", satellite=3, duration_s=70, damage_checkpoint=True),
        Event("thruster", satellite=4, scale=0.5),
        Event("nav-outage", satellite=5, plane=1, duration_s=80),
        Event("nav-spoof", satellite=7, plane=1, duration_s=90, offset_rad=pytest.approx(-20 / 7178.137)),
        Event("forge", satellite=8, plane=1, duration_s=100),
        Event("replay", satellite=12, plane=2, duration_s=110),
        Event("lie", 400, satellite=9, plane=2, duration_s=600, scale=3, offset_rad=pytest.approx(PI / 10)),
    )
    assert (faults.timeout_s, spares.timeout_s) == ((1 + 12 + 60) * 86_400 + 1000 + 1800, 9 * 86_400)
    first, second = spares.events
    assert (first.plane, first.between, first.intensity) == (1, (5, 7), 10)
    assert first.half_width_rad == full.planes[0].satellites[0].half_width_rad
    assert (second.plane, second.phase_rad, spares.name) == (2, pytest.approx(1.5 * PI), "stage 2")


def test_asking_for_waypoints_lifts_the_altitude_band():
    assert load_scenario("cyber-full").control.altitude_band_m == 100e3
    assert load_scenario("cyber-full", {"control.waypoints": 1}).control.altitude_band_m == 1e7


def test_overrides_and_edits_leave_the_document_alone():
    document = read_document("iridium-like")
    edited = document.with_overrides({"stage[1].events[1].satellite": 9, "links.grace_s": 60, "seed": None})
    scenario = build_scenario(edited)
    assert (scenario.stages[0].events[0].satellite, scenario.links.grace_s, scenario.seed) == (9, 60, 0)
    assert build_scenario(document) == load_scenario("iridium-like")


def test_real_planes_are_picked_by_any_of_their_satellites(from_elements):
    scenario = from_elements({"elements.plane_of": [203, 1, 104]})
    assert [[one.id for one in ring.satellites] for ring in scenario.planes] == [
        [200, 201, 202, 203, 204],
        [100, 101, 102, 103, 104, 105],
    ]
    one = scenario.planes[1].satellites[1]
    assert (one.name, math.degrees(one.home_rad)) == ("TEST 101", pytest.approx(65))
    assert (one.listed.eccentricity, scenario.planes[1].orbit.eccentricity) == (pytest.approx(2e-4), 0)
    assert [stage.name for stage in scenario.stages] == ["quiet"]
    assert "satellite 3: BSTAR" in scenario.notes[0]


def test_a_later_epoch_turns_the_node_at_the_j2_rate(from_elements):
    (ring,) = from_elements({"elements.plane_of": 100, "epoch": "2026-03-11T12:00:00"}).planes
    axis_m = ring.orbit.semi_major_axis_m
    rate = -1.5 * 1.0826e-3 * (6378137 / axis_m) ** 2 * math.sqrt(3.986e14 / axis_m**3) * math.cos(PI * 0.48)
    assert math.degrees(ring.orbit.raan_rad) == pytest.approx(40 + math.degrees(rate * 864_000), abs=0.02)


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({}, "needs plane_of, or all_planes"),
        ({"elements.all_planes": True}, "elements.all_planes: the plane of 300 .* only low Earth orbits"),
        ({"elements.plane_of": 2}, "eccentricity 0.050"),
        ({"elements.plane_of": 3}, "elements.plane_of: .* satellite 3: BSTAR"),
        ({"elements.plane_of": 4}, "satellite 4 is not in"),
        ({"elements.plane_of": 100, "constellation.count": 3}, "conflicts with"),
        ({"elements.plane_of": 100, "elements.file": "gone"}, "elements.file: .*gone: no such file"),
    ],
)
def test_real_planes_that_cannot_be_flown(from_elements, overrides, cause):
    with pytest.raises(InputError, match=cause):
        from_elements(overrides)


def test_the_manual_names_every_key_and_its_example_loads(tmp_path):
    manual = (ROOT / "docs/scenarios.md").read_text()
    records = [kind for kind in vars(keys).values() if getattr(kind, "__module__", "") == keys.__name__]
    records += [kind for kinds in events.KEYS_OF.values() for kind in kinds]
    names = {name for kind in records for name in getattr(kind, "_fields", ())} | set(events.KEYS_OF)
    assert {name for name in names if f"`{name}`" not in manual} == set()
    (tmp_path / "example.toml").write_text(re.search(r"```toml\n(.*?)```", manual, re.DOTALL)[1])
    assert load_scenario(tmp_path / "example.toml").stages[0].events[0].kind == "destroy"
