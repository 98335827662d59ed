"""Element files as they arrive: relaid, wrapped, through a spreadsheet, and with doubtful meanings."""

import html
import json
import math
import re
import textwrap
import zipfile
from datetime import datetime, timedelta

import pytest

from groundsim.inputs.elements.catalogue import read_catalogue
from groundsim.inputs.elements.record import ElementSet
from groundsim.inputs.elements.tle import read_tle
from interfaces.errors import InputError
from tests.groundsim.synthetic import as_csv, as_json, as_kvn, as_tle, as_xml, plane, tle_lines, with_checksum

RECORDS = plane(99997, 6, node=106.0405)
TLE = as_tle(RECORDS)
SETS = [(one["OBJECT_NAME"], *tle_lines(one).splitlines()) for one in RECORDS]
OMM_FORMS = [as_json, as_csv, as_xml, as_kvn]


def assert_whole(found, notes=0):
    assert (list(found.orbits), len(found.notes)) == ([one["NORAD_CAT_ID"] for one in RECORDS], notes)
    for one in RECORDS:
        entry = found.sets[one["NORAD_CAT_ID"]]
        assert (entry.name, f"{entry.epoch:%FT%T.%f}") == (one["OBJECT_NAME"], one["EPOCH"])
        model = entry.model
        given = [one[key] for key in ("INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY")]
        assert list(map(math.degrees, (model.inclo, model.nodeo, model.argpo, model.mo))) == pytest.approx(
            given
        )
        assert (model.no_kozai * 1440 / math.tau, model.ecco) == pytest.approx(
            (one["MEAN_MOTION"], 2e-4), 1e-12
        )


def squeezed(text):
    return re.sub(" +", " ", text)


def unsummed(text):
    return re.sub(r"(?m)^([12] .*).$", r"\1", text)


LAYOUTS = {
    "single blanks": squeezed(TLE),
    "tabs": re.sub(r"(?m)^[12] .*", lambda line: "\t".join(line[0].split()), TLE),
    "double blanks": re.sub(r"(?m)^[12] .*", lambda line: "  ".join(line[0].split()), TLE),
    "one line": TLE.replace("\n", " "),
    "one line, single blanks": squeezed(TLE.replace("\n", " ")),
    "no breaks": TLE.replace("\n", ""),
    "pairs on a line": "".join(f"{name}\n{one} {two}\n" for name, one, two in SETS),
    "broken at 64": re.sub("(.{64})(.+)", r"\1\n\2", TLE),
    "broken at 40": re.sub("(.{40})(.+)", r"\1\n\2", TLE),
    "wrapped": "\n".join(textwrap.fill(line, 50) for line in TLE.splitlines()),
    "printed": repr(TLE),
    "dashes": TLE.replace("-", "\u2013"),
    "quotes": re.sub(r"(?m)^.+", r'"\g<0>",', TLE),
    "program": "".join(f"{name}\nline1 = '{one}'\nline2 = '{two}'\n" for name, one, two in SETS),
    "reply": "As asked.\n\nOn Monday, Operations wrote:\n" + re.sub(r"(?m)^", ">> ", TLE) + "\nThanks\n",
    "page": "<html><body>" + squeezed(TLE).replace("\n", "<br>\n"),
    "page's table": "<table>" + "".join("<tr><td>{}<td>{}<td>{}".format(*one) for one in SETS),
    "page of JSON": f"<html><pre>{html.escape(as_json(RECORDS))}</pre>",
    "page of XML": f"<html><pre>{html.escape(as_xml(RECORDS))}</pre>",
    "page of KVN": "<p>" + as_kvn(RECORDS).replace("\n", "<br/>"),
    "quoted CSV": re.sub(r"(?m)^", "> ", as_csv(RECORDS)),
    "KVN on a line": as_kvn(RECORDS).replace("COMMENT EPOCH = made up\n", "").replace("\n", " "),
    "joined XML": as_xml(RECORDS[:2]) + as_xml(RECORDS[2:]),
    "XML rows": as_xml(RECORDS).replace("segment", "row"),
    "JSON envelope": json.dumps({"count": 6, "data": RECORDS}),
    "JSON nested": json.dumps([{"about": dict(list(one.items())[:2]), "orbit": dict(list(one.items())[2:])}
                               for one in RECORDS]),
    "JSON lines by key": json.dumps([{"tle2": two, "tle0": f"0 {n}", "tle1": one} for n, one, two in SETS]),
    "JSON members": json.dumps({"member": [{"name": n, "line1": one, "line2": two} for n, one, two in SETS]}),
    "JSON one string": json.dumps([{"info": {"satname": n}, "tle": f"{a}\r\n{b}"} for n, a, b in SETS]),
    "JSON arrays": json.dumps(SETS, indent=1),
    "JSON by name": json.dumps({name: lines for name, *lines in SETS}),
    "JSON text": json.dumps({"data": TLE}),
    "CSV lines": as_csv([{"id": 1, "name": n, "Line 1": one, "Line 2": two, "x": 2} for n, one, two in SETS]),
    "CSV cell": as_csv([{"name": name, "tle": f"{one}\n{two}"} for name, one, two in SETS], ";"),
    "CSV, no header": "".join(",".join(one) + "\n" for one in SETS),
    "CSV, epochs spoilt": as_csv([one | {"EPOCH": "00:00.0", "TLE_LINE1": a, "TLE_LINE2": b}
                                  for one, (_, a, b) in zip(RECORDS, SETS, strict=True)]),
    "XML lines": "<a>" + "".join("<name>{}</name><l>{}</l><l>{}</l>".format(*s) for s in SETS) + "</a>",
}  # fmt: skip


@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout_gives_the_elements_that_were_written(read, layout):
    assert_whole(read(LAYOUTS[layout]))


@pytest.mark.parametrize("relay", [str, squeezed, lambda text: json.dumps(text.splitlines())])
def test_missing_checksums_get_one_note(read, relay):
    found = read(relay(unsummed(TLE)))
    assert_whole(found, notes=1)
    assert "6 records without checksums" in found.notes[0]


def test_every_file_of_an_archive_is_read(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.tle", as_tle(RECORDS[:3]))
        archive.writestr("b.xml", as_xml(RECORDS[3:]))
        archive.writestr("c.txt", "No GP data found")
    found = read_catalogue(tmp_path / "a.zip")
    assert_whole(found, notes=1)
    assert "a.zip/c.txt: a server's reply" in found.notes[0]


def first_line(terms):
    return with_checksum(SETS[0][1][:43] + terms)


@pytest.mark.parametrize(
    ("terms", "drag"),
    [
        ("  00000-0 87000-10 0  999", 0.87e-10),
        ("  00000-0-12345-11 0  999", -0.12345e-11),
        ("  00000-0 -87000-10 0  999", -0.87e-10),
        (" 12345-12  30003-5 0  999", 0.30003e-5),
    ],
)
@pytest.mark.parametrize("relay", [str, squeezed])
def test_wide_exponents(terms, drag, relay):
    (entry,) = read_tle(relay(f"{first_line(terms)}\n{SETS[0][2]}"))
    assert entry.model.bstar == pytest.approx(drag, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([first_line("  00000-0  22000-14  999"), SETS[0][2]], "a wide exponent, or in the ephemeris type"),
        ([SETS[0][1], SETS[0][2].replace("106.", "16.")], "could have lost a blank or a zero"),
        ([SETS[0][1], SETS[0][2][:-1]], "could be its checksum or a digit of its mean motion"),
    ],
)
def test_a_line_that_could_mean_two_things_is_refused(lines, cause):
    (entry,) = read_tle("\n".join(lines))
    assert cause in str(entry)


@pytest.mark.parametrize("revolutions", ["  100", "40705", "33353"])
def test_no_lost_or_added_character_changes_an_orbit_unseen(revolutions):
    one = first_line("  00000-0  30003-5 0  999")
    two = with_checksum(SETS[0][2][:43] + " 22.8193 14.30217028" + revolutions)

    def values(text):
        sets = (entry for entry in read_tle(text) if isinstance(entry, ElementSet))
        return [(s.epoch.timestamp(), s.model.bstar * 1e6, s.model.ecco, *s.trace[:4]) for s in sets]

    text = f"{one}\n{two}"
    (right,) = values(text)
    for at in range(len(text)):
        for damaged in (text[:at] + text[at + 1 :], *(text[:at] + extra + text[at:] for extra in " 07")):
            assert values(damaged) in ([], [pytest.approx(right, rel=1e-12)]), damaged


def changed(**values):
    """With `values` in the second record, and in the rest nothing under those keys."""
    return [one | dict.fromkeys(values, "") | (values if k == 1 else {}) for k, one in enumerate(RECORDS)]


XP_LINE = with_checksum(SETS[1][1][:62] + "4" + SETS[1][1][63:68])


@pytest.mark.parametrize(
    "text",
    [
        TLE.replace(SETS[1][1], XP_LINE),
        squeezed(TLE.replace(SETS[1][1], XP_LINE)),
        LAYOUTS["JSON members"].replace(SETS[1][1], XP_LINE),
        as_csv(changed(TLE_LINE1=XP_LINE, TLE_LINE2=SETS[1][2])),
        as_csv(changed(EPHEMERIS_TYPE="4.0")),
        as_kvn(changed(BTERM=0.02)).replace("BSTAR = 0.0\nBTERM = 0.02", "BTERM = 0.02"),
        *(write(changed(EPHEMERIS_TYPE=4)) for write in OMM_FORMS),
    ],
    ids=range(10),
)
def test_sgp4_xp_is_left_out_by_name(read, text):
    found = read(text)
    assert (len(found.orbits), len(found.notes)) == (5, 1)
    assert "SGP4-XP" in found.why_absent(99998)


@pytest.mark.parametrize("write", OMM_FORMS)
@pytest.mark.parametrize(
    ("date", "counts"),
    [
        *((null, False) for null in ("NA", "n/a", "NULL", "None", "NaT", "nan", "\\N", "-", "0000-00-00", 0)),
        *((date, True) for date in ("2026-02-20", "2026-03-15 00:00:00", "3/14/2026", "2-Mar-26", 46083)),
        *((date, False) for date in ("2026-03-16", "27/09/2026", "9999-12-31")),
    ],
)
def test_a_decay_counts_up_to_14_days_after_the_epoch(read, write, date, counts):
    found = read(write(changed(DECAY_DATE=date)))
    assert (99998 not in found.orbits, len(found.notes)) == (counts, counts)


@pytest.mark.parametrize(
    "text",
    [
        re.sub(
            "<D>(.*?)</D>", r'<USER_DEFINED parameter="DECAY_DATE">\1</USER_DEFINED>', as_xml(changed(D="@"))
        ),
        *(write(changed(USER_DEFINED_DECAY_DATE="@")) for write in OMM_FORMS),
        as_json(changed(userDefinedParameters=[{"parameter": "DECAY_DATE", "value": "@"}])),
        json.dumps([{"line1": a, "line2": b, "decay_date": "@" * ("99998" in a)} for _, a, b in SETS]),
    ],
    ids=range(7),
)
def test_a_decay_date_in_a_field_of_the_users(read, text):
    found = read(text.replace("@", "2026-03-02"))
    assert (len(found.orbits), "decayed on '2026-03-02'" in found.why_absent(99998)) == (5, True)


def test_what_is_only_doubtful_is_kept_with_a_note(read):
    for values, words in [({"DECAY_DATE": "soon"}, "no certain date"), ({"EPHEMERIS_TYPE": 2}, "Brouwer")]:
        found = read(as_csv(changed(**values)))
        assert_whole(found, notes=1)
        assert words in found.notes[0]


TIMES = [datetime(2026, 3, 12, 19, 7, 54) + timedelta(hours=2 * k) for k in range(6)]


def timed(spell):
    return as_csv([one | {"EPOCH": spell(time)} for one, time in zip(RECORDS, TIMES, strict=True)])


@pytest.mark.parametrize(
    "spell",
    [
        lambda t: f"{t:%Y-%m-%d} {t.hour}:{t:%M:%S}",
        lambda t: f"{t.year}/{t.month}/{t.day} {t.hour}:{t.minute}:{t.second}",
        lambda t: f"{t.month}/{t.day}/{t:%Y %I:%M:%S %p}",
        lambda t: f"{t.month}/{t.day}/{t:%y %H:%M:%S}",
        lambda t: f"{t:%d/%m/%Y %H:%M:%S}",
        lambda t: f"{t:%d.%m.%Y %H:%M:%S},0",
        lambda t: f"{t:%d-%b-%y %H:%M:%S}",
        lambda t: f"{t:%a, %d %b %Y %H:%M:%S} GMT",
        lambda t: f"{t:%Y%m%dT%H%M%S}Z",
        lambda t: f'="{t}"',
        lambda t: f"{46093 + (t - datetime(2026, 3, 12)) / timedelta(days=1):.6f}",
    ],
)
def test_epochs_as_spreadsheets_write_them(read, spell):
    epochs = [entry.epoch.replace(tzinfo=None) for entry in read(timed(spell)).sets.values()]
    assert [round((epoch - time).total_seconds()) for epoch, time in zip(epochs, TIMES, strict=True)] == [
        0
    ] * 6


@pytest.mark.parametrize(
    ("spell", "cause"),
    [
        (lambda t: f"{t:%m/%d/%Y %H:%M}", "has no seconds"),
        (lambda t: f"{t:%M:%S}.7", "lost its date and hour"),
        (lambda t: f"03/04/2026 {t:%T}", "the day or the month first"),
        (lambda t: f"{t:%d/%m/%y %T}", "the year first or last"),
        (lambda t: "46093.80", "has no seconds"),
    ],
)
def test_epochs_that_a_spreadsheet_has_spoilt(read, spell, cause):
    with pytest.raises(InputError, match=f"line 2: .*{cause}.*5 more"):
        read(timed(spell))


def test_notes_of_one_kind_are_one_line(read):
    history = [one | {"EPOCH": f"2026-02-{day}T12:00:00"} for one in RECORDS for day in (27, 28)]
    spoilt = [RECORDS[0] | {"NORAD_CAT_ID": 7 + k, "BSTAR": "x"} for k in range(20)]
    found = read(as_csv(history + RECORDS + spoilt))
    assert_whole(found, notes=2)
    assert "12 records left out as older or repeated" in found.notes[0]
    assert "20 records left out as damaged (7, 8, 9, 10, 11, 12, 13, 14 and 12 more)" in found.notes[1]
    assert "line 39: satellite 26: BSTAR" in found.why_absent(26)
