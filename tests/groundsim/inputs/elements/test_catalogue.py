import json
import math
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundsim.inputs.elements import catalogue
from groundsim.inputs.elements.planes import survey
from interfaces.errors import InputError
from tests.groundsim.synthetic import as_csv, as_json, as_kvn, as_tle, as_xml, plane, record, with_checksum

RECORDS = plane(99998, 4)  # the last two need Alpha-5
FORMS = {
    "3-line": as_tle,
    "2-line": lambda records: as_tle(records, ""),
    "0 NAME": lambda records: as_tle(records, "0 {}\n"),
    "titled TLE": lambda records: "Our fleet\n\n" + as_tle(records).replace("\n", "  \n\n"),
    "JSON": as_json,
    "JSON strings": lambda records: as_json(
        [{key: str(value) for key, value in one.items()} for one in records]
    ),
    "JSON lines": lambda records: "\n".join(map(json.dumps, records)),
    "CSV": as_csv,
    "spreadsheet": lambda records: "Fleet;;\n\n" + as_csv(records, ";").replace(".", ",").lower() + ";;;\n",
    "joined CSV": lambda records: as_csv(records[:2], "\t") + as_csv(records[2:], "\t"),
    "XML": as_xml,
    "KVN": as_kvn,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_elements_that_were_written(read, form):
    found = read(FORMS[form](RECORDS))
    assert (list(found.orbits), found.notes) == ([99998, 99999, 100000, 100001], ())
    assert found.epoch == datetime(2026, 3, 1, 12, tzinfo=UTC)
    orbit = found.orbits[100000]
    angles = orbit.inclination_rad, orbit.raan_rad, orbit.arg_perigee_rad, orbit.mean_anomaly_rad
    assert [math.degrees(angle) for angle in angles] == pytest.approx([86.4, 40, 90, 95], abs=1e-6)
    assert orbit.eccentricity == pytest.approx(0.0002)
    # Kozai's mean motion to Brouwer's semi-major axis, to first order in J2.
    kozai_m = 7158135
    shift_m = 0.5 * 1.082616e-3 * 6378135**2 / kozai_m * (3 * math.cos(math.radians(86.4)) ** 2 - 1)
    assert orbit.semi_major_axis_m == pytest.approx(kozai_m + shift_m, abs=10)


@pytest.mark.parametrize("write", [as_json, as_csv, as_xml, as_kvn])
def test_nine_digit_catalogue_numbers(read, write):
    assert list(read(write([record(799500001)])).orbits) == [799500001]


@pytest.mark.parametrize(
    "epoch", ["2026-060T12:00:00", "2026-03-01 12:00:00,0Z", "2026-03-01T13:00:00+01:00"]
)
def test_spellings_of_an_epoch(read, epoch):
    assert read(as_kvn([record(1, EPOCH=epoch)])).epoch == datetime(2026, 3, 1, 12, tzinfo=UTC)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"EPOCH": "2025-12-01T12:00:00"}, "satellite 7 is stale: its epoch 2025-12-01 is 90 days"),
        ({"EPOCH": "2026-03-01 12:00"}, "satellite 7: EPOCH must be"),
        ({"EPOCH": "01/03/2026 12:00:00"}, "satellite 7: EPOCH must be"),
        ({"EPOCH": "2026-366T12:00:00"}, "satellite 7: EPOCH must be"),
        ({"MEAN_MOTION": 16.9}, "satellite 7 has decayed"),
        ({"MEAN_MOTION": "NaN"}, "satellite 7: MEAN_MOTION: 'NaN' is not a finite number"),
        ({"INCLINATION": 190}, "satellite 7: INCLINATION must be from 0 to 180"),
        ({"BSTAR": ""}, "satellite 7: BSTAR is missing"),
        ({"NORAD_CAT_ID": 99999, "EPOCH": "2026-03-01T11:00:00"}, "duplicate record of satellite 99999"),
    ],
)
def test_a_record_that_is_left_out_is_named(read, changes, cause):
    found = read(as_csv([record(7, **changes), *RECORDS]))
    assert found.orbits == read(as_csv(RECORDS)).orbits
    assert len(found.notes) == 1
    assert f"line 2: {cause}" in found.notes[0]


def test_a_decay_date_is_believed(read):
    found = read(as_json([record(7, DECAY_DATE="2026-03-02"), record(8, DECAY_DATE=None)]))
    assert list(found.orbits) == [8]
    assert "line 2: satellite 7 decayed on '2026-03-02'" in found.why_absent(7)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda one, two: [one, two.replace("86.4", "86.5")], "line 6: satellite 99999: bad checksum"),
        (lambda one, two: [one], "line 5: satellite 99999 has no line 2"),
        (lambda one, two: [two], "line 5: satellite 99999 has no line 1"),
        (lambda one, two: [], "line 4: no elements follow 'TEST 99999'"),
        (lambda one, two: [one[:20], two[:20]], "line 5: satellite 99999: the line has 20 characters"),
        (
            lambda one, two: [one, two.replace("86.4000", "86.4OOO")],
            "line 6: satellite 99999: columns 8 to 16",
        ),
        (lambda one, two: [one, with_checksum(two[:68].replace("99999", "99990"))], "line 6: line 2 of"),
    ],
)
def test_a_damaged_tle_is_named_and_the_rest_are_read(read, damage, cause):
    lines = as_tle(RECORDS).split("\n")
    lines[4:6] = damage(*lines[4:6])
    found = read("\n".join(lines))
    assert [entry.name for entry in found.sets.values()] == ["TEST 99998", "TEST 100000", "TEST 100001"]
    assert len(found.notes) == 1
    assert cause in found.notes[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("No GP data found", "a server.s reply .* 'No GP data found'"),
        ("<!DOCTYPE html>\n<html></html>", "a web page with no data"),
        ("[]", "no element sets"),
        (as_json(RECORDS)[:-1], "line 50: .* cut off"),
        (as_json(RECORDS)[:300], r"line \d+: not valid JSON"),
        ('{"a":' * 50_000, "nested too deeply"),
        (as_xml(RECORDS)[:-8], "line 6: not valid XML"),
        (as_csv(RECORDS).replace("BSTAR", "DRAG"), "line 1: the header lacks BSTAR"),
        (as_csv(RECORDS).replace(".", ","), "line 2: .* cells, but the header on line 1 has 10"),
        (as_kvn([record(7, MEAN_ELEMENT_THEORY="SGP4-XP")]), "only SGP4 is read"),
        (as_kvn([record(7, TIME_SYSTEM="TAI")]), "only UTC is read"),
    ],
    ids=lambda value: value[:20],
)
def test_a_file_without_a_usable_record_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize("form", ["3-line", "JSON", "CSV", "XML", "KVN"])
def test_the_record_limit(read, monkeypatch, form):
    monkeypatch.setattr(catalogue, "MAX_RECORDS", 8)
    assert len(read(FORMS[form](plane(1, 8))).sets) == 8
    with pytest.raises(InputError, match="limit of 8 records"):
        read(FORMS[form](plane(1, 9)))


@pytest.mark.parametrize("write", [as_tle, as_json, as_csv, as_xml, as_kvn])
@given(st.integers(0, 10_000), st.integers(0, 40), st.text('0129 -.,;"e<>[]{}=\n\xe9\u0663', max_size=4))
def test_damage_anywhere_never_crashes(read, write, position, cut, inserted):
    text = write(RECORDS)
    position %= len(text)
    try:
        found = read(text[:position] + inserted + text[position + cut :])
    except InputError:
        return
    survey(found)
    assert all(math.isfinite(value) for orbit in found.orbits.values() for value in vars(orbit).values())
