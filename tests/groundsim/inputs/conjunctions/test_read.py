import csv
import io
import json
import re
import zipfile
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from astropy import units
from astropy.coordinates import GCRS, ITRS, TEME, CartesianDifferential, CartesianRepresentation
from astropy.time import Time
from astropy.utils import iers
from brahe.ccsds import CDM

from groundsim.inputs.conjunctions.read import read_conjunctions
from groundsim.inputs.conjunctions.uplink import to_uplink
from interfaces.errors import InputError
from interfaces.schema import read, to_mapping
from interfaces.timescale import Epoch
from interfaces.uplink import Conjunction

iers.conf.auto_download, iers.conf.auto_max_age = False, None
SAMPLE = Path(__file__).parents[3] / "data/crossing.cdm"
KVN = SAMPLE.read_text()
XML = CDM.from_str(KVN).to_string("XML").replace("<TCA>", "<COMMENT>HBR = 12 [m]</COMMENT><TCA>")
EPOCH = Epoch.at(datetime(2024, 3, 1, tzinfo=UTC).timestamp())
STATE = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")


@pytest.fixture
def parse(tmp_path):
    def messages(text):
        (tmp_path / "m.cdm").write_text(text)
        return read_conjunctions(tmp_path / "m.cdm")

    return messages


def space_track():
    """The sample as a row of Space-Track's table."""
    row, owner = {"COMMENT_HBR": "HBR = 12 [m]", "COMMENT_EMERGENCY_REPORTABLE": None}, ""
    for key, value, unit in re.findall(r"^(\w+) = (.*?)(?: \[(.*)\])?$", KVN, re.MULTILINE):
        owner = f"SAT{value[-1]}_" if key == "OBJECT" else owner
        row |= {owner + key: value} | ({f"{owner}{key}_UNIT": unit} if unit else {})
    return row | {"TCA": "2024-03-02 12:00:00", "TCA_FRACTION": "250"}


def table(delimiter, mark):
    text = io.StringIO()
    cells = [(cell or "").replace(".", mark) for cell in space_track().values()]
    csv.writer(text, delimiter=delimiter).writerows([space_track(), cells])
    return text.getvalue()


def figures(message):
    parts = [part.ravel() for party in message.objects for part in (party.state, party.covariance)]
    return np.concatenate([[message.time_gps_s - EPOCH.gps_s, message.radius_m], *parts])


def test_the_sample_reads_as_brahe_reads_it():
    (message,), theirs = read_conjunctions(SAMPLE), CDM.from_str(KVN)
    first, second = message.objects
    assert [*first.state, *second.state] == pytest.approx([*theirs.object1_state, *theirs.object2_state])
    assert first.covariance == pytest.approx(np.array(theirs.object1_covariance)[:6, :6])
    assert second.covariance == pytest.approx(np.array(theirs.object2_covariance)[:6, :6])
    assert (message.time_gps_s - EPOCH.gps_s, message.radius_m) == (36 * 3600 + 0.25, 12)
    assert (first.label, message.id, message.stated_miss_m) == ("RING 1 (90001)", "crossing-1", 30)


FORMS = {
    "no units": re.sub(r" \[.*\]", "", KVN),
    "other units": KVN.replace("7000.0300 [km]", "7000030.0 [m]")
    .replace("7.5 [km/s]", "7500 [m/sec]")
    .replace("40000.0 [m**2]", "0.04 [km^2]")
    .replace("12 [m]", "0.012 km"),
    "day of the year": KVN.replace("03-02T12:00:00.250", "062T12:00:00.250Z"),
    "fortran": KVN.replace("2.5e-4", "2.5D-04"),
    "lower case": KVN.lower(),
    "nulls": KVN.replace("0.0085", "NULL").replace("3.14159265", "NaN").replace("= 30 [m]", "= [m]"),
    "in an email": f"Hello,\nsee https://example.org/?id=4\n\n{KVN}\nRegards\n",
    "padded": KVN.replace(" = ", "\t   =").replace("COMMENT", "COMMENT   ="),
    "xml": XML,
    "xml in metres": XML.replace('"km/s">7.5<', '"m/s">7500<'),
    "namespaces": re.sub(r"<(/?)(?=\w)", r"<\1n:", XML).replace(" id=", ' xmlns:n="urn:ccsds" id='),
    "ndm": "<ndm><opm><X>1</X></opm>" + XML.partition("?>")[2] + "</ndm>",
    "brahe's json": CDM.from_str(KVN)
    .to_string("JSON")
    .replace("{", '{"HBR": {"value": 12, "units": "m"},', 1),
    "json": json.dumps([space_track()]),
    "sorted json": json.dumps({"data": [space_track()]}, sort_keys=True).lower(),
    "rows in xml": "<xml><item>"
    + "".join(f"<{key}>{cell or ''}</{key}>" for key, cell in space_track().items())
    + "</item></xml>",
    **{
        f"fraction {part}": json.dumps(space_track() | {"TCA_FRACTION": part})
        for part in (250.0, "250000", 0.25)
    },
    "csv": table(",", "."),
    "decimal commas": table(";", ","),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_message_alone_or_joined(parse, form):
    expected = figures(read_conjunctions(SAMPLE)[0])
    for count in (1, 2):
        messages = parse(FORMS[form] * count)
        assert len(messages) == count
        assert figures(messages[-1]) == pytest.approx(expected, rel=1e-12)


def test_an_archive_gives_all_its_messages_and_names_what_else_it_holds(tmp_path):
    with zipfile.ZipFile(tmp_path / "day.zip", "w") as archive:
        for name, text in {"a.cdm": KVN, "b.xml": XML, "notes.txt": "Two messages."}.items():
            archive.writestr(name, text)
    first, second = read_conjunctions(tmp_path / "day.zip")
    assert second.origin.endswith("day.zip/b.xml") and "notes.txt: not a conjunction" in first.notes[0]


@pytest.mark.parametrize(("name", "frame"), [("ITRF", ITRS), ("TEME", TEME), ("GCRF", GCRS)])
def test_each_frame_reaches_the_ticks_frame_as_astropy_has_it(parse, name, frame):
    when, state = Time("2024-03-02T12:00:00.250"), np.array([4e3, -3e3, 5e3, 4.5, 6.0, 0.1])
    given = CartesianRepresentation(
        state[:3] * units.km, differentials=CartesianDifferential(state[3:] * units.km / units.s)
    )
    text = KVN.replace("EME2000", name)
    for keyword, value in zip(STATE, state, strict=True):
        text = re.sub(rf"(?m)^{keyword} = \S+", f"{keyword} = {value}", text)
    own = to_uplink(parse(text)[0], EPOCH).own
    inertial, zero = frame(given, obstime=when).transform_to(GCRS(obstime=when)), Time("2024-03-01")
    axes = GCRS(CartesianRepresentation(np.eye(3) * 1e9 * units.m), obstime=zero).transform_to(
        TEME(obstime=zero)
    )
    turn = axes.cartesian.xyz.to_value(units.m) / 1e9
    assert own.position_m == pytest.approx(turn @ inertial.cartesian.xyz.to_value(units.m), abs=10)
    assert own.velocity_m_s == pytest.approx(turn @ inertial.velocity.d_xyz.to_value("m/s"), abs=0.02)


def test_the_uplink_is_valid_from_either_side():
    (message,) = read_conjunctions(SAMPLE)
    first, second = to_uplink(message, EPOCH), to_uplink(message, EPOCH, 2, radius_m=7, partner=4)
    assert read(Conjunction, to_mapping(first)) == first
    assert (first.name, first.time_s, first.since_s) == ("90002 SPENT STAGE DEB", 129600.25, 2 * 3600)
    assert first.own.covariance_m2 == (100, -200, 10000, 5, 8, 64)
    assert (second.own, second.since_s, second.radius_m, second.partner) == (first.other, 6 * 3600, 7, 4)
    assert to_uplink(message, Epoch.at(EPOCH.utc_s + 86400)).since_s == 0


def test_a_radius_that_cannot_be_read_must_be_given(parse):
    (message,) = parse(KVN.replace("12 [m]", "about twelve"))
    with pytest.raises(InputError, match=r"'about twelve'.*line 6.*--radius"):
        to_uplink(message, EPOCH)
    assert to_uplink(message, EPOCH, radius_m=12).radius_m == 12


def test_what_a_satellite_would_misjudge_is_not_sent(parse):
    with pytest.raises(InputError, match="before the satellite's epoch"):
        to_uplink(parse(KVN)[0], Epoch.at(EPOCH.utc_s + 2 * 86400))
    with pytest.raises(InputError, match="has no covariance"):
        to_uplink(parse(KVN[: KVN.rindex("CR_R")])[0], EPOCH)
    with pytest.raises(InputError, match="without CREATION_DATE"):
        to_uplink(parse(KVN.replace("CREATION_DATE", "COMMENT"))[0], EPOCH, 2)


@pytest.mark.parametrize(
    ("old", "new", "radius_m"),
    [
        ("", "", 3),
        ("AREA_PC = 3", "HBR = 4 [m]\nAREA_PC = 3", 6),
        ("AREA_PC", "COMMENT Exclusion Volume Radius = 5.000000 [m]\nAREA_PC", 10),
        ("OBJECT = ", "COMMENT HBR = 4\nOBJECT = ", 8),
        ("OBJECT = OBJECT1", "COMMENT HBR = 4\nOBJECT = OBJECT1", 4),
        ("TCA", "COMMENT Hard-body radius (km): 0.02\nTCA", 20),
        ("12.5663706", "0", None),
    ],
)
def test_the_radius_comes_from_the_best_that_the_message_gives(parse, old, new, radius_m):
    (message,) = parse(KVN.replace("COMMENT HBR = 12 [m]\n", "").replace(old, new))
    assert message.radius_m == pytest.approx(radius_m)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (KVN.replace("7000.0300", "7000030.0"), "line 22: OBJECT1 is 7.00003e+06 km from"),
        (KVN.replace("Y_DOT = 7.5", "Y_DOT = 7500"), "OBJECT1 moves at 7500 km/s"),
        (KVN.replace("7.5 [km/s]", "7.5 [m/s]"), "next to no speed"),
        (KVN.replace("7.5 [km/s]", "7.5 [km]"), "line 26: Y_DOT of OBJECT1: the unit 'km' cannot"),
        (KVN.replace("64.0", "6four"), "line 33: CN_N of OBJECT1:"),
        (KVN.replace("64.0", "1e30"), "too large"),
        (KVN.replace("-200.0", "null"), "line 29: OBJECT1 lacks CT_R"),
        (KVN.replace("CN_N = 64.0", "CN_N = 64.0\nCN_N = 65"), "CN_N twice"),
        (KVN.replace("EME2000", "LVLH"), "line 18: the frame 'LVLH'"),
        (KVN.replace("REF_FRAME = EME2000", ""), "OBJECT1 lacks REF_FRAME"),
        (KVN.replace("REF_FRAME", "ORBIT_CENTER = MOON\nREF_FRAME"), "not the Earth"),
        (KVN.replace("03-02T", "02-30T"), "line 7: TCA of the message: there is no date"),
        (KVN.replace("OBJECT2", "OBJECT1"), "OBJECT1 appears twice"),
        (KVN[: KVN.index("OBJECT = OBJECT2")], "no OBJECT2"),
        (KVN[: KVN.rindex("CTDOT_R ")], "OBJECT2 lacks CTDOT_R,"),
        (KVN[: KVN.index("225.0") + 2], "cut off within CN_N"),
        (KVN + KVN.replace("Z = 0.0 [km]\n", ""), "message 2, line 95: OBJECT1 lacks Z"),
        (XML[: XML.rindex("<CN_N")], "cut off within COVARIANCEMATRIX"),
        (XML.replace("</TCA>", "</TAC>"), "not valid XML"),
        (XML.replace("<cdm", '<!DOCTYPE cdm [<!ENTITY a "b">]><cdm'), "DOCTYPE"),
        (json.dumps([space_track()])[:-40], "not valid JSON"),
        (
            '[{"CDM_ID": "1", "TCA": "2024-03-02T12:00:00", "MIN_RNG": "30", "SAT_1_ID": "5"}]',
            "public summary",
        ),
        ("CCSDS_OEM_VERS = 2.0\n", "it is a CCSDS OEM"),
    ],
    ids=lambda value: value if len(value) < 60 and "\n" not in value else "",
)
def test_a_fault_is_named_with_its_place(parse, text, cause):
    with pytest.raises(InputError, match=rf"m\.cdm.*{re.escape(cause)}"):
        parse(text)
