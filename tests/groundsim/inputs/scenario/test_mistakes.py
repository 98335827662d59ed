import math
from pathlib import Path

import pytest

from groundsim.inputs.scenario.load import build_scenario, load_scenario, read_document
from interfaces import schema
from interfaces.config import Slot
from interfaces.errors import InputError

BASE = """\
[orbit]
altitude_km = 800
inclination_deg = 90

[constellation]
count = 3
fov_deg = 48

[[stage]]
events = [
    { kind = "destroy", satellite = 1 },
]

[[stage]]
name = "second"
events = [
    { kind = "reboot", satellite = 2, duration_s = 100 },
    # one more event
]
"""


@pytest.fixture
def refusal(tmp_path):
    def refusal(text, overrides=None):
        (tmp_path / "s.toml").write_text(text, encoding="utf-8")
        with pytest.raises(InputError) as error:
            load_scenario(tmp_path / "s.toml", overrides)
        return str(error.value).removeprefix(str(tmp_path / "s.toml"))

    return refusal


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("altitude_km", "altitude", "2: orbit.altitude: unknown key; did you mean 'altitude_km'?"),
        ("[orbit]", "[ORBIT]", "1: ORBIT: unknown key; did you mean 'orbit'?"),
        ("[orbit]", "[[orbit]]", "1: orbit: expected a table"),
        ("[orbit]", "format = 2\nnovelty = 1\n[orbit]", "1: format: this release reads format 1"),
        ("altitude_km = 800", "", "1: orbit.altitude_km: is missing"),
        ("800", "nan", "2: orbit.altitude_km: must be finite"),
        ("800", "-800", "2: orbit.altitude_km: must be at least 150"),
        ("800", "true", "2: orbit.altitude_km: expected a number"),
        ("800", "800,5", "2: not valid TOML"),
        ('"second"', "\u201csecond\u201d", "15: not valid TOML"),
        ("48", "63", "7: constellation.fov_deg: 63 is past the Earth's limb, which is 62.69 deg"),
        ("48", "48\nmin_elevation_deg = 5", "8: constellation.min_elevation_deg: conflicts with fov_deg"),
        ("48", "48\nanchored = [4]", "8: constellation.anchored: there is no satellite 4"),
        ("48", "48\nintensity = 0", "8: constellation.intensity: the plane of satellite 1 starts with no"),
        ("fov_deg = 48", "", "5: constellation: needs fov_deg or min_elevation_deg"),
        ("count = 3", "count = 301", "6: constellation.count: 301 satellites in one plane; the largest ring"),
        ("count = 3", "phases_deg = [0, 9, 360]", "6: constellation.phases_deg: satellites 1 and 3 coincide"),
        ("count = 3", "count = 1", "11: stage[1].events[1].satellite: 1 is the last of its plane"),
        ('"second"', '"second"\ntimeout_days = 0.001', "16: stage[2].timeout_days: is less than"),
        ('"second"', '"second"\nduration_days = 1e9', "16: stage[2].duration_days: must be at most 3650"),
    ],
)
def test_a_mistake_names_its_line_and_key(refusal, old, new, message):
    assert refusal(BASE.replace(old, new)).startswith(f", line {message}")


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ('kind = "destory"', ".kind: 'destory' is not valid; did you mean 'destroy'?"),
        ('knd = "destroy"', ".knd: unknown key; did you mean 'kind'?"),
        ('kind = "destroy", satellite = 9', ".satellite: there is no satellite 9; ids run from 1 to 3"),
        ('kind = "destroy", satellite = 1', ".satellite: satellite 1 is already destroyed"),
        ('kind = "destroy", satellite = 2, scale = 1', ".scale: unknown key"),
        ('kind = "jam", satellite = 2', ".duration_s: is missing"),
        ('kind = "payload", satellite = 2', ": needs fov_deg or min_elevation_deg or intensity"),
        ('kind = "payload", satellite = 2, fov_deg = 70', ".fov_deg: 70 is past the Earth's limb"),
        ('kind = "links", loss = 30', ".loss: must be at most 1"),
        (
            'kind = "reboot", satellite = 2, duration_s = 5, after_s = 99',
            ".satellite: 2 is already rebooting",
        ),
        ('kind = "spare", satellite = 1, phase_deg = 5', ".satellite: the id 1 is already used"),
        ('kind = "spare", satellite = 4', ": needs phase_deg or between"),
        ('kind = "spare", satellite = 4, between = [1, 2]', ".between: satellite 1 is already destroyed"),
        ('kind = "spare", satellite = 4, between = [2, 2]', ".between: needs two different satellites"),
    ],
)
def test_a_mistaken_event_is_found_among_others(refusal, event, message):
    text = BASE.replace("# one more event", f"{{ {event} }}")
    assert refusal(text).startswith(f", line 18: stage[2].events[2]{message}")


def spare(satellite, phase_deg):
    return {"kind": "spare", "satellite": satellite, "phase_deg": phase_deg}


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"orbit.altitude_km": 5}, "orbit.altitude_km: must be at least 150"),
        ({"stage.3.name": "x"}, "cannot set stage.3.name: expected an item from 1 to 2"),
        ({"orbit.altitude_km.x": 1}, "cannot set orbit.altitude_km.x"),
        ({"control.period_s": 240}, "control.period_s: must be at most 120 in waypoint mode"),
        ({"links.max_intensity": 0.5}, "links.max_intensity: is below 1"),
        ({"spacecraft.propellant_kg": 200}, "spacecraft.propellant_kg: 200 is not below mass_kg"),
        ({"spacecraft.reserve_kg": 1}, "spacecraft.reserve_kg: 1 is more than propellant_kg"),
        ({"spacecraft.thrust_n": 1e6}, "spacecraft.thrust_n: with mass_kg = 200"),
        ({"satellite": [{"id": 2}, {"id": 2}]}, "satellite[2].id: satellite 2 already has"),
        ({"demand.peaks": []}, "demand.peaks: the demand is zero everywhere"),
        ({"stage.1.events": [spare(4, 120)]}, "phase_deg: coincides with satellite 2"),
        ({"stage.2.events": [spare(4, 5), spare(5, 5)]}, "phase_deg: coincides with satellite 4"),
        ({"stage.2.events": [spare(9, 5)], "orbit.planes": 2}, "needs plane_of too"),
        ({"stage.2.events": [spare(999, 5)], "constellation.count": 300}, "spares included"),
        ({"orbit.planes": 1000, "constellation.count": 21}, "the largest fleet is 20,000"),
        ({"stage.1.duration_days": 3000, "stage.2.duration_days": 3000}, "the limit is 3,650"),
    ],
)
def test_mistakes_across_keys(refusal, overrides, message):
    assert message in refusal(BASE, overrides)


def test_an_overridden_value_is_not_blamed_on_a_line(refusal):
    assert refusal(BASE, {"orbit.altitude_km": 5}).startswith(": orbit.altitude_km")


def test_a_misspelt_bundled_name_gets_a_hint():
    with pytest.raises(InputError, match="did you mean 'iridium-like'"):
        load_scenario("iridium_like")


def dotted_keys(node, prefix=""):
    for key, value in node.items() if isinstance(node, dict) else enumerate(node, 1):
        yield f"{prefix}{key}"
        if isinstance(value, dict | list):
            yield from dotted_keys(value, f"{prefix}{key}.")


@pytest.mark.parametrize(
    "value",
    [None, 0, -1, 1e-300, 0.5, 1e300, 10**400, math.nan, True, "", "x", [], [[]], {}],
    ids=lambda v: f"{v!r:.8}",
)
def test_any_value_anywhere_is_refused_or_fit_to_fly(value):
    document = read_document(Path(__file__).parents[3] / "data/every-key.toml")
    for key in dotted_keys(document.data):
        try:
            scenario = build_scenario(document.with_overrides({key: value}))
        except InputError:
            continue
        records = [scenario.planner, scenario.control, scenario.navigation, scenario.links]
        for one in scenario.planes[0].satellites:
            records += [
                Slot(one.id, one.home_rad, one.half_width_rad, one.intensity),
                one.spacecraft.propulsion,
            ]
        for record in records:
            schema.read(type(record), record)
