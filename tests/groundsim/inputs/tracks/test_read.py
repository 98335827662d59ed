import gzip
import re
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest
from oem import OrbitEphemerisMessage

from groundsim.inputs.tracks.columns import STANDARD
from groundsim.inputs.tracks.model import Reading
from groundsim.inputs.tracks.read import read_track
from groundsim.inputs.tracks.times import parse_label
from interfaces.errors import InputError
from tests.groundsim.recorded import csv_text, hour, in_frame, labels, oem_text, sp3_text
from tools.checks.made_tracks import made_track, noisy

UTC_HEADER = STANDARD.replace("gps", "utc")
LEAP_GPS_S = 1167264017.0  # 2016-12-31T23:59:60


@pytest.fixture
def read(tmp_path):
    def reader(content, **options):
        path = tmp_path / "track"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_track(path, Reading(**options))

    return reader


def assert_same(found, track, metres=1e-3, m_s=1e-5):
    np.testing.assert_allclose(found.gps_s, track.gps_s, rtol=0, atol=1e-4)
    np.testing.assert_allclose(found.states[:, :3], track.states[:, :3], rtol=0, atol=metres)
    np.testing.assert_allclose(found.states[:, 3:], track.states[:, 3:], rtol=0, atol=m_s)


def part(track, rows):
    return replace(track, gps_s=track.gps_s[rows], states=track.states[rows])


@pytest.mark.parametrize(("version", "scale"), [("a", "gps"), ("b", "gps"), ("c", "tai"), ("d", "utc")])
def test_sp3(read, version, scale):
    found = read(sp3_text({"  7" if version == "a" else "L74": hour()}, scale, version))
    assert_same(found, hour())
    assert not found.notes


def test_sp3_with_several_satellites_and_missing_values(read):
    other = made_track(hours=1, degree=2, altitude_km=500)
    other.states[5, :3], other.states[9, 3:] = 0.0, 99999.9999999
    text = sp3_text({"L01": hour(), "L02": other})
    with pytest.raises(InputError, match=r"2 objects \('L01', 'L02'\); choose one with --object"):
        read(text)
    found = read(text, object="l02")
    assert_same(found, part(made_track(hours=1, degree=2, altitude_km=500), np.arange(61) != 5), m_s=1e-3)
    assert [note[:20] for note in found.notes] == [
        "1 row without a time",
        "1 row without a velo",
        "1 gap, the longest o",
    ]


def test_positions_alone_are_differentiated_past_an_outlier(read):
    spoilt = replace(hour(), states=hour().states.copy())
    spoilt.states[30, 0] += 5e3
    found = read(sp3_text({"L01": spoilt}, velocities=False))
    kept = part(spoilt, np.isin(spoilt.gps_s, found.gps_s))
    assert len(found.gps_s) >= 57
    assert_same(found, kept, m_s=1e-3)


def test_differentiating_averages_noise(read):
    track = hour(2)
    found = read(csv_text(noisy(track)), velocity="none")
    assert (found.states - track.states[np.isin(track.gps_s, found.gps_s)])[:, 3:].std() < 0.01


@pytest.mark.parametrize(
    ("frame", "scale"),
    [
        ("ITRF-97", "gps"),
        ("GCRF", "tai"),
        ("ICRF", "tt"),
        ("EME2000", "utc"),
        ("TEME", "utc"),
        ("TOD", "utc"),
    ],
)
def test_oem_frames_and_time_systems_agree_with_astropy(read, frame, scale):
    assert_same(read(oem_text(hour(), frame, scale)), hour(), metres=1.5, m_s=2e-3)


def test_oem_as_xml_from_another_writer(read, tmp_path):
    (tmp_path / "a.oem").write_text(oem_text(hour()))
    OrbitEphemerisMessage.open(tmp_path / "a.oem").save_as(tmp_path / "a.xml", file_format="xml")
    assert_same(read((tmp_path / "a.xml").read_bytes()), hour())


def test_oem_segments_may_differ_and_overlap(read):
    covariance = "COVARIANCE_START\nEPOCH = 2024-05-17T17:00:00\n1.0\n0.0 1.0\nCOVARIANCE_STOP\n"
    text = oem_text(part(hour(), slice(31))) + covariance
    text += oem_text(part(hour(), slice(30, None)), "GCRF", "tai", head=False)
    text += oem_text(made_track(hours=1, degree=2), name="OTHER", head=False)
    for name in ("PROBE", "2020-001P"):
        found = read(text, object=name)
        assert_same(found, hour(), metres=0.5, m_s=2e-3)
    assert found.notes == ("1 row with a repeated time, left out",)


def test_oem_states_outside_the_useable_span_are_left_out(read):
    useable = f"USEABLE_START_TIME = {labels(hour().gps_s, 'utc')[4]}\nMETA_STOP"
    assert_same(read(oem_text(hour()).replace("META_STOP", useable)), part(hour(), slice(4, None)))


def test_the_standard_header_needs_no_options(read):
    track = hour()
    assert_same(read(csv_text(track)), track)
    assert_same(read(gzip.compress(csv_text(track, labels(track.gps_s, "gps")).encode())), track)
    assert_same(read(csv_text(track, labels(track.gps_s, "utc"), UTC_HEADER).encode("utf-16")), track)
    assert_same(read(csv_text(track, track.gps_s + 315964800 - 18, UTC_HEADER)), track)
    assert_same(read(csv_text(track).replace(",", ";").replace(".", ",")), track)


@pytest.mark.parametrize(
    ("columns", "first", "options"),
    [
        ("a,b,c", "24243,{}000,0", {"time": "a:d,b:ms,c:us", "since": "1958-01-01", "time_scale": "utc"}),
        ("gps_week,tow", "2314,{}", {"time": "gps_week:week,tow:s"}),
        ("y,n,s", "2024,138,{}", {"time": "y:year,n:doy,s:s", "time_scale": "utc"}),
        ("date,s", "17 May 2024,{}", {"time": "date,s:s", "time_scale": "utc"}),
        ("d,s", "60447,{}", {"time": "d:d,s", "since": "mjd", "time_scale": "utc"}),
    ],
)
def test_named_columns(read, columns, first, options):
    start = 492800 if "week" in columns else 16 * 3600 + 53 * 60 + 2
    times = [first.format(start + 60 * index) for index in range(61)]
    text = csv_text(hour(), times, f"{columns},Pos 1,Pos 2,Pos 3,u,v,w", hour().states / 1e3)
    units = {"position_unit": "km", "velocity_unit": "km/s"}
    assert_same(read(text, position="pos 1,pos 2,pos 3", velocity="u,v,w", **units, **options), hour())


def test_a_unit_of_position_is_that_of_an_unmarked_velocity(read):
    text = csv_text(hour(), None, "time_gps,x,y,z,vx,vy,vz", hour().states / 1e3)
    assert_same(read(text, position_unit="km"), hour())


def test_disorder_is_ordinary(read):
    lines = csv_text(hour()).splitlines()
    lines[10], lines[11] = lines[11], lines[10]
    lines[40:44] = [f"{hour().gps_s[39]},NaN,,,,,", lines[5], lines[6], "12.0,7e6,0,0,0,7500,0"]
    found = read("\n".join([*lines, "1400003660.0,71"]))
    assert_same(found, part(hour(), np.r_[0:39, 43:61]))
    assert found.notes == (
        "its last line is cut off, and left out",
        "1 row without a time or a position, left out",
        "1 row dated over 60 days from the rest, left out",
        "1 row out of order, sorted",
        "2 rows with a repeated time, left out",
        "1 gap, the longest of 300 s from 2024-05-17T17:31:02Z",
    )


def test_leap_seconds(read):
    track = replace(part(hour(1), slice(300)), gps_s=LEAP_GPS_S - 150 + np.arange(300))
    times = labels(track.gps_s, "utc")
    assert times[150].startswith("2016-12-31T23:59:60")
    found = read(csv_text(track, times, UTC_HEADER))
    assert_same(found, track)
    assert found.notes == ("1 leap second within it",)
    packets = [f"21549,{86250 + k}000" if k <= 150 else f"21550,{k - 151}000" for k in range(300)]
    options = {"time": "d:d,ms:ms", "since": "1958-01-01", "time_scale": "utc"}
    assert_same(read(csv_text(track, packets, STANDARD.replace("time_gps", "d,ms")), **options), track)
    for doubled in (149, 150):  # POSIX time shows one second twice
        posix = 1483228800 - 150 + np.arange(300) - (np.arange(300) > doubled)
        assert_same(read(csv_text(track, posix, UTC_HEADER)), part(track, np.arange(300) != 150))
    counting_on = read(csv_text(track, 1483228800 - 150 + np.arange(300), UTC_HEADER))
    assert_same(counting_on, track)
    assert "ignore a leap second" in counting_on.notes[0]


@pytest.mark.parametrize(
    "text",
    ["2024-05-17T16:53:02Z", "2024-138T16:53:02", "2024/05/17 4:53:02 PM", "2024-05-18T01:23:02+08:30",
     "17.05.2024 16:53:02,0", "17 May 2024 16:53:02.000"],
)  # fmt: skip
def test_dates(text):
    assert parse_label(text).gps_s("utc") == 1_400_000_000


@pytest.mark.parametrize("form", ["{0.month}/{0.day}/{0:%Y %I:%M:%S %p}", "{0:%d/%m/%Y %H:%M:%S}"])
def test_one_plain_date_settles_the_order_of_the_rest(read, form):
    start = datetime(2024, 5, 12, 23, 30)
    times = [start + timedelta(minutes=k) for k in range(61)]
    expected = read(csv_text(hour(), [time.isoformat() for time in times], UTC_HEADER))
    assert_same(read(csv_text(hour(), [form.format(time) for time in times], UTC_HEADER)), expected)
    with pytest.raises(InputError, match="the day or the month first"):
        read(csv_text(part(hour(), slice(30)), [form.format(time) for time in times[:30]], UTC_HEADER))


def test_serial_days_and_a_database_null(read):
    days = [45429 + (60782 + 60 * k) / 86400 for k in range(60)]  # 2024-05-17 16:53:02
    found = read(csv_text(hour(), [*days, "\\N"], UTC_HEADER), time="time_utc:d", since="spreadsheet")
    assert_same(found, part(hour(), slice(60)))


def test_tracks_that_were_quoted_or_shown_on_a_page(read):
    for text in (sp3_text({"L01": hour()}), oem_text(hour()), csv_text(hour())):
        assert_same(read("Here it is:\n" + re.sub("(?m)^", "> ", text)), hour())
        assert_same(read("<html><h1>Orbit</h1><pre>" + re.sub(" +", " ", text) + "</pre>"), hour())


def _mistakes():
    track = hour()
    inertial, scaled = in_frame(track, "GCRF"), lambda *by: track.states * np.repeat(by, 3)
    mixed = track.states + np.hstack([0 * inertial[:, :3], np.cross([0, 0, 7.292e-5], track.states[:, :3])])
    text, other = csv_text(track), csv_text(made_track(hours=1, inclination_deg=10))
    yield csv_text(track, states=scaled(1e-3, 1e-3)), "try --position-unit km"
    yield csv_text(track, states=scaled(1, 1e-3)), "try --velocity-unit km/s"
    yield csv_text(track, states=inertial), "they are inertial, so give --frame"
    yield csv_text(track, states=mixed), "velocities are in another frame"
    yield oem_text(track).replace("ITRF2014", "EME2000"), "Earth-fixed, so try --frame itrf"
    yield csv_text(track, states=scaled(5.9, 0.4)), "only low orbits"
    yield csv_text(track, track.gps_s * 1e3), "check their unit in --time"
    yield csv_text(track, track.gps_s / 60), "check the unit of time"
    yield text + other, "give --object-column"
    yield text.replace("time_gps", "time"), "line 2: the time is a count"
    yield text.replace("vy_ecef_m_s", "vy_ecef_ms"), "line 1: .*vy_ecef_m_s is missing; did you mean"
    yield text.replace("1400000120.0,", "1400000120.0,x"), "line 4: x_ecef_m: .* is not a finite number"
    yield text.replace("1400000000.0", "05/06/2024 10:00"), "line 2: .* the day or the month first"
    yield "\n".join(text.split("\n")[:2]), "1 usable state"
    yield "a,b\n1,2\n", "name other columns with --time"
    yield gzip.compress(text.encode())[:200], "damaged or cut off"
    yield oem_text(track).replace("= EARTH", "= MOON"), "line 7: the centre is 'MOON'"
    yield oem_text(track).replace("ITRF2014", "RTN"), "line 8: the frame 'RTN'"
    yield oem_text(track).replace("= UTC", "= MET"), "line 9: the time system 'MET'"
    yield (
        sp3_text({"L01": track}).replace("*  2024  5 17 16 55", "*  2024 15 17 16 55"),
        "line 13: there is no date",
    )


def test_mistakes_name_the_fix(read):
    for content, message in _mistakes():
        with pytest.raises(InputError, match=message):
            read(content)
