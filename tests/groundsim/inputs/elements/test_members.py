"""Who counts as a member, through the commands and the scenario loader."""

import json
import math
from pathlib import Path

import pytest

from groundsim.cli import main
from groundsim.inputs.scenario.load import load_scenario
from groundsim.inputs.scenario.real_planes import Elements, Listed
from interfaces.errors import InputError
from tests.groundsim.synthetic import as_csv, as_tle, plane, record, tle_lines

RING = plane(100, 12)  # at 5, 35, 65 ... deg


@pytest.fixture
def planes(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def planes(records, *options):
        Path("f").write_text(records if isinstance(records, str) else as_csv(records))
        capsys.readouterr()
        assert main(["planes", "f", "--json", *options]) == 0
        return json.loads(capsys.readouterr().out)

    return planes


def scenario(elements, **tables):
    Path("s.toml").write_text("[elements]\nfile = 'f'\n[constellation]\nfov_deg = 40\n")
    return load_scenario("s.toml", {f"elements.{key}": value for key, value in elements.items()} | tables)


def flown(case):
    return [sorted(one.id for one in ring.satellites) for ring in case.planes]


def test_a_drifter_at_the_planes_altitude_is_no_member(planes):
    (found,) = planes([*RING, record(1, anomaly=12, altitude_km=779.4)])["planes"]
    motion_deg_day = 360 * RING[0]["MEAN_MOTION"]
    assert (found["members"], found["others"], found["gaps"]) == (list(range(100, 112)), [1], [])
    assert found["drifting"] == [
        {"id": 1, "drift_deg_day": pytest.approx(1.5 * 0.6 / 7158 * motion_deg_day, 0.01)}
    ]
    case = scenario({"plane_of": 100})
    assert (len(flown(case)[0]), "drifting at 0.65 deg a day: 1;" in case.notes[0]) == (12, True)
    assert len(flown(scenario({"plane_of": 100, "include": 1}))[0]) == 13
    # A scenario that was written when it counted still loads.
    stage = [{"events": [{"kind": "destroy", "satellite": 1}]}]
    assert len(flown(scenario({"plane_of": 100}, stage=stage))[0]) == 13


def test_a_drifter_counts_only_while_it_is_in_its_own_slot(planes):
    (found,) = planes([*RING[1:], record(100, anomaly=7, altitude_km=779.4)])["planes"]
    assert (len(found["members"]), found["gaps"]) == (12, [])
    (found,) = planes([*RING[1:], record(100, anomaly=20, altitude_km=779.4)])["planes"]
    assert found["gaps"][0]["causes"] == ["100 is there, but 0.6 km low and drifting +0.65 deg a day"]


def test_an_old_record_of_a_dodge_leaves_no_gap(planes):
    # In its slot three days earlier. J2 turns the node by -0.418 deg a day, and slows the phase by 3.27.
    before = 95 - 3 * (360 * RING[0]["MEAN_MOTION"] - 3.27)
    dodge = record(103, 41.255, before, 780.8, EPOCH="2026-02-26T12:00:00", BSTAR=-0.01)
    (found,) = planes([*RING[:3], dodge, *RING[4:]])["planes"]
    assert (found["members"], found["largest_gap_deg"]) == (
        list(range(100, 112)),
        pytest.approx(30, abs=0.01),
    )
    assert "103 is taken to have kept its slot" in found["remarks"][0]
    (ring,) = scenario({"plane_of": 103}).planes
    assert ring.satellites[3].orbit.semi_major_axis_m == pytest.approx(ring.orbit.semi_major_axis_m, abs=1)
    # The same record is believed if it is fresh, or shows the satellite elsewhere.
    for other in (record(103, 40, 95, 781.5), dodge | {"MEAN_ANOMALY": (dodge["MEAN_ANOMALY"] + 14) % 360}):
        assert 103 not in planes([*RING[:3], other, *RING[4:]])["planes"][0]["members"]


def test_loosely_kept_planes_are_found_among_retired_satellites(planes):
    offsets = [(-3, 0), (0.2, 114), (3.4, 241)]
    records = [
        record(100 + 10 * k + n, 45 * k + node, phase + 20 * k, 1414, 52)
        for k in range(8)
        for n, (node, phase) in enumerate(offsets)
    ]
    found = planes([*records, record(1, 47, 70, 1413.5, 52)])
    assert sorted(sorted(one["members"]) for one in found["planes"]) == [
        [100 + 10 * k + n for n in range(3)] for k in range(8)
    ]
    assert found["unassigned"] == [1]


def test_a_member_with_a_stray_node_fills_its_slot(planes):
    (found,) = planes([*RING[1:], record(100, node=42, anomaly=5)])["planes"]
    assert len(found["members"]) == 12


def test_planes_of_two_get_a_reason_and_can_be_listed_by_hand(planes, ringkeeper):
    records = [record(10 * k + n, 60 + 2.5 * k, 60 * k + 180 * n, 630, 52) for k in (1, 2, 3) for n in (0, 1)]
    found = planes(records)
    assert (found["planes"], len(found["reasons"][0]["groups"])) == ([], 3)
    _, text = ringkeeper("planes", "f")
    assert ("only 2 share an orbit" in text, "--members" in text) == (True, True)
    with pytest.raises(InputError, match=r"only 2 share an orbit.* elements\.members"):
        scenario({"all_planes": True})
    assert flown(scenario({"members": [[10, 11], ["TEST 20", 21]]})) == [[10, 11], [20, 21]]
    assert ringkeeper("new", "f", "--members", "10,11,20,21,30,31", "--lose", "20")[0] == 0
    assert flown(load_scenario("loss-20.toml")) == [[10, 11, 20, 21, 30, 31]]


def test_shared_slots(planes):
    pair = [record(1, anomaly=64), record(2, anomaly=66)]
    straddling = [record(3, anomaly=358.5), record(4, anomaly=139)]  # beside 100, and nearly midway
    (found,) = planes([*RING[:2], *RING[3:], *pair, *straddling])["planes"]
    assert sorted(found["shared_slots"]) == [[1, 2], [3, 100], [104, 4]]
    assert (found["spacing_deg"], found["gaps"]) == (pytest.approx(30, abs=0.01), [])


def test_a_bunch_shares_no_slot(planes):
    records = [record(k + 1, anomaly=phase) for k, phase in enumerate([0, 3, 47, 130, 151, 233, 301])]
    assert planes(records)["planes"][0]["shared_slots"] == []


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (as_csv([one | {"EPHEMERIS_TYPE": 4 * (k == 3)} for k, one in enumerate(RING)]), "would be there"),
        (as_csv([one | {"BSTAR": "x" if k == 3 else 0} for k, one in enumerate(RING)]), "would be there"),
        (as_tle(RING).replace("1 00103U 26001A", "1 00103U 26002A"), "would be there"),
        (as_tle(RING).replace(tle_lines(RING[3])[70:], ""), "may belong there"),
    ],
    ids=["theory", "field", "checksum", "no line 2"],
)
def test_a_gap_names_the_record_that_would_fill_it(planes, text, cause):
    lines = text.splitlines(keepends=True)
    without_108 = lines[:9] + lines[10:] if "," in text else lines[:-12] + lines[-9:]
    first, second = planes("".join(without_108))["planes"][0]["gaps"]
    assert (first["between"], second["between"]) == ([102, 104], [107, 109])
    assert (cause in first["causes"][0], "103" in first["causes"][0]) == (True, True)
    assert ("causes" in second) == cause.startswith("may")
    assert any("between 102 and 104 will be taken for a hole" in n for n in scenario({"plane_of": 100}).notes)


def test_a_satellite_may_be_excluded(planes, ringkeeper):
    (found,) = planes(RING, "--exclude", "test-103")["planes"]
    assert found["gaps"][0]["causes"] == ["103 is there, but excluded"]
    status, text = ringkeeper("new", "f", "--lose", 100, "--exclude", 103)
    assert (status, "has empty slots already" in text) == (0, True)
    assert 103 not in flown(load_scenario("loss-100.toml"))[0]


def test_alpha_5_numbers_and_names_stand_for_ids(planes, ringkeeper):
    planes(as_tle(plane(102955, 6), "{} [+]\n"))
    written = set()
    for name in ("102958", "A2958", "a2958", "TEST 102958", "test-102958 [+]"):
        assert ringkeeper("new", "f", "--lose", name, "--force")[0] == 0
        written.add(Path("loss-102958.toml").read_text())
    assert len(written) == 1
    stage = [{"events": [{"kind": "destroy", "satellite": "A2958"}]}]
    case = scenario({"plane_of": "Test 102955"}, stage=stage, **{"constellation.anchored": ["A2956"]})
    assert case.stages[0].events[0].satellite == 102958
    assert [one.id for one in case.planes[0].satellites if one.anchored] == [102956]


@pytest.mark.parametrize(
    ("elements", "cause"),
    [
        ({"plane_of": "TSET 100"}, "elements.plane_of: no satellite in f is called 'TSET 100'; did you mean"),
        ({"plane_of": "twin"}, "2 satellites are called 'twin'; choose from 1, 2"),
        ({"plane_of": 100, "exclude": 100}, "satellite 100 is excluded"),
        ({"plane_of": 100, "exclude": 7}, "elements.exclude: satellite 7 is not in f"),
        (
            {"members": [100, 101, 1]},
            "elements.members: satellite 1 cannot fly .* 80.* km from their altitude",
        ),
        ({"members": [100, 101, 2]}, "its plane is 5.* deg from theirs"),
        ({"members": [100, 100]}, "listed twice"),
        ({"members": []}, "members: is empty"),
        ({"members": [[100], 101]}, "elements.members"),
        ({"plane_of": 100, "include": 1}, "cannot join the plane of 100"),
    ],
)
def test_choices_that_cannot_be_met(planes, elements, cause):
    planes([*RING, record(1, altitude_km=700, OBJECT_NAME="TWIN"), record(2, 95, OBJECT_NAME="TWIN")])
    with pytest.raises(InputError, match=cause):
        scenario(elements)


def test_members_near_the_planes_height_may_start_level(planes):
    planes(
        [record(100, anomaly=5, altitude_km=780.03), record(101, anomaly=35, altitude_km=780.15), *RING[2:]]
    )
    (ring,) = scenario({"plane_of": 100, "level_m": 100}).planes
    heights_m = [one.orbit.semi_major_axis_m - ring.orbit.semi_major_axis_m for one in ring.satellites]
    assert heights_m[:2] == [0, pytest.approx(150, abs=1)]


@pytest.mark.parametrize("day", ["08", "14"])
def test_the_real_oneweb_plane_has_46_full_slots(shared, planes, day):
    (found,) = planes((shared / f"elements/oneweb_plane_2026-06-{day}.csv").read_text())["planes"]
    assert (len(found["members"]), found["others"], found["gaps"]) == (55, [45144], [])
    assert found["spacing_deg"] == pytest.approx(360 / 46, abs=0.01)
    assert 55 - sum(len(slot) - 1 for slot in found["shared_slots"]) == 46


def test_the_real_drifter_is_not_flown(shared):
    (ring,) = load_scenario(shared / "faults/drifter-taken-for-member.toml").planes
    homes = [math.degrees(one.home_rad) for one in ring.satellites]
    assert [home - homes[0] for home in homes] == pytest.approx([360 / 11 * k for k in range(11)], abs=0.1)


def test_the_manual_names_every_key():
    manual = (Path(__file__).parents[4] / "docs/elements.md").read_text()
    assert [key for key in (*Elements._fields, *Listed._fields) if f"`{key}`" not in manual] == []
