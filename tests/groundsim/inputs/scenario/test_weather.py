import re
from datetime import date

import pytest

from groundsim.physics.model import Activity
from interfaces.errors import InputError
from tests.groundsim.physics.real import launched, real

# Made-up values, in the layouts that CelesTrak documents.
KP = " 2700  1 10 10 10 10 10 10 10 10  80   4   4   4   4   4   4   4   4"
TEXT = f"""\
DATATYPE CssiSpaceWeather
VERSION 1.2
# yy mm dd BSRN ND Kp ...
NUM_OBSERVED_POINTS 2
BEGIN OBSERVED
2050 01 09{KP}  21 0.1 0  70 191.0 0 192.0 193.0 201.5 181.5 196.0
2050 01 10{KP}  22 0.1 0  70 191.0 0 192.0 193.0 702.5 182.5 196.0
END OBSERVED

BEGIN DAILY_PREDICTED
2050 01 11{KP}  23 0.1 0  70 191.0   192.0 193.0 203.5 183.5 196.0
END DAILY_PREDICTED

BEGIN MONTHLY_PREDICTED
2050 02 01 2701  2{" " * 70}  70 191.0   192.0 193.0 204.5 184.5 196.0
END MONTHLY_PREDICTED
"""
CSV = """\
DATE,BSRN,AP8,AP_AVG,F10.7_OBS,F10.7_ADJ,F10.7_DATA_TYPE,F10.7_OBS_CENTER81,F10.7_OBS_LAST81
2050-01-09,2700,4,21,201.5,191.0,OBS,181.5,196.0
2050-01-10,2700,4,22,702.5,191.0,INT,182.5,196.0
2050-01-11,2700,4,23,203.5,191.0,PRD,183.5,196.0
2050-02-01,2701,,,204.5,191.0,PRM,184.5,196.0
"""


def on(scenario, *day):
    return scenario.world.weather.on((date(*day) - date(1970, 1, 1)).days)


def weather_notes(scenario):
    return [note.removeprefix("space weather from ") for note in scenario.notes if "weather" in note]


@pytest.fixture
def with_file(tmp_path):
    def load(text, epoch="2050-01-10", encoding="utf-8"):
        (tmp_path / "sw").write_text(text, encoding)
        return real({"epoch": epoch, "world.space_weather_file": "sw"}, tmp_path / "s.toml")

    return load


def test_the_record_has_the_storm_of_may_2024():
    scenario = real({"epoch": "2024-05-08"})
    assert (on(scenario, 2024, 5, 11).ap, on(scenario, 2024, 5, 10).flux) == (271, 223.4)
    assert not weather_notes(scenario)


@pytest.mark.parametrize(("year", "until"), [(1957, "to 1957-09-30"), (2100, "on")])
def test_dates_off_the_record_get_the_defaults_and_a_note(year, until):
    scenario = real({"epoch": f"{year}-09-01"})
    assert on(scenario, year, 9, 2) == (140, 140, 15)
    (note,) = weather_notes(scenario)
    assert note.startswith(f"{year}-09-01 {until} is not on record, so F10.7 is 140 and Ap is 15")


def test_a_prediction_is_called_one():
    assert "only a monthly prediction" in weather_notes(real({"epoch": "2038-01-01"}))[0]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TEXT, "utf-8"),
        (TEXT.replace("\n", "\r\n"), "utf-16"),
        (CSV, "utf-8-sig"),
        (
            re.sub(r"2050-0(.)-0?", r"\1/", CSV).replace(",27", "/2050,27")
            + "12/31/2049,1,4,9,99,99,OBS,99,99\n",
            "utf-8",
        ),
        (re.sub(r"2050-01-(..)", r"\1-Jan-50", CSV).replace("2050-02-01", "01.02.2050"), "utf-8"),
        ("<html><pre>" + TEXT + "</pre></html>", "utf-8"),
        (re.sub("(?m)^", "> ", TEXT), "utf-8"),
        ("From CelesTrak\n" + CSV.replace(",", ";").replace(".5", ",5").replace(".0", ",0"), "utf-8"),
        ("\n".join([CSV.split()[0], *CSV.split()[:0:-1], CSV.split()[1]]), "utf-8"),
    ],
)
def test_a_file_of_either_form_gives_its_days(with_file, text, encoding):
    scenario = with_file(text, encoding=encoding)
    assert on(scenario, 2050, 1, 9) == (201.5, 181.5, 21)
    assert on(scenario, 2050, 1, 10) == (182.5, 182.5, 22)  # a radio burst
    assert on(scenario, 2050, 1, 11) == (203.5, 183.5, 23)
    assert on(scenario, 2050, 1, 12) == on(scenario, 2050, 2, 28) == (204.5, 184.5, 15)
    assert on(scenario, 2050, 3, 1) == Activity()
    assert weather_notes(scenario) == [
        "2050-01-11 to 2050-01-11 is only predicted",
        "2050-01-12 to 2050-02-28 is only a monthly prediction of F10.7, with Ap taken as 15",
        "2050-03-01 on is not on record, so F10.7 is 140 and Ap is 15",
    ]


def test_the_bundled_record_fills_what_a_file_lacks(with_file):
    scenario = with_file(CSV, "2024-05-08")
    assert on(scenario, 2024, 5, 11).ap == 271
    assert weather_notes(scenario) == ["2024-05-08 on is not in sw, so it comes from the bundled record"]


def test_a_more_active_sun_in_the_file_drags_harder(with_file):
    active, default = launched(with_file(CSV)), launched(real({"epoch": "2050-01-10"}))
    for fleet in (active, default):
        fleet.advance(6000.0)
    assert active.drag_loss.sum() > 1.5 * default.drag_loss.sum() > 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<html>Not found</html>", "sw: a web page with no data in it; it says 'Not found'"),
        (TEXT.partition("END OBSERVED")[0], "line 5: BEGIN OBSERVED has no END OBSERVED; the file is cut"),
        (TEXT.replace("  21 0.1", " 0.1"), "line 6: 32 fields, but a row of OBSERVED has 33"),
        (TEXT + TEXT.split("\n")[5], "line 17: a row outside any section"),
        (TEXT.replace("01 09", "02 30"), "line 6: there is no date 2050-02-30"),
        (
            CSV.replace("2050-01-09", "09/01/2050"),
            "line 2: '09/01/2050' could have the day or the month first",
        ),
        (CSV.replace("201.5", "nan"), "line 2: F10.7: 'nan' is not a finite number"),
        (CSV.replace(",22,", ",-1,"), "line 3: Ap is -1; expected 0 to 400"),
        (CSV.replace(",22,", ",,"), "line 3: Ap: no value"),
        (CSV.replace("01-10", "01-09"), "line 3: 2050-01-09 is on line 2 too, with other values"),
        (CSV.replace("AP_AVG", "AP"), "line 1: the header lacks the column AP_AVG"),
        (CSV.replace("PRD", "guess"), "line 4: F10.7_DATA_TYPE is 'guess'"),
        (CSV[:-20], "line 5: 6 cells, but the header on line 1 has 9"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(with_file, text, message):
    with pytest.raises(InputError, match=r"world\.space_weather_file") as error:
        with_file(text)
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("world", "message"),
    [
        ({"gravity": "j2", "gravity_degree": 8}, 'gravity_degree: needs gravity = "egm2008"'),
        ({"gravity": "egm2008", "gravity_degree": 121}, "gravity_degree: must be at most 120"),
        ({"space_weather_file": "sw"}, 'space_weather_file: needs atmosphere = "nrlmsise00"'),
        ({"atmosphere": "nrlmsise00", "space_weather_file": "sw"}, "sw: no such file"),
        ({"correlated_share": 0.5}, "correlated_share: needs noise_correlation_s"),
    ],
)
def test_keys_that_would_do_nothing_are_refused(world, message):
    with pytest.raises(InputError, match=message):
        real({"world": world})
