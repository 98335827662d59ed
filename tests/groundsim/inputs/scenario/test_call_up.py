"""Reading the call-up of a parked spare."""

from math import degrees

import pytest

from groundsim.cli import main
from groundsim.inputs.scenario.load import load_scenario
from groundsim.run.loop.commission import flight_configs
from interfaces.earth import RADIUS_M
from interfaces.errors import InputError
from tests.flights import drifting, event

LOSS = event("destroy", 4)
CALL = event("call-up", 20, replaces=4, altitude_km=750)


def test_only_the_spare_is_told_of_its_call_up():
    configs = flight_configs(drifting([LOSS, CALL]))
    assert [satellite for satellite, config in configs.items() if config.call_up] == [20]
    assert degrees(configs[20].call_up.slot_rad) == pytest.approx(3 * 360 / 11)
    assert configs[1].spares == (20,)


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ([CALL], "replaces: satellite 4 is not destroyed by then"),
        ([LOSS, CALL | {"replaces": 40}], "replaces: there is no satellite 40"),
        ([LOSS, CALL | {"satellite": 5}], "satellite: the id 5 is already used"),
        ([LOSS, CALL, CALL | {"satellite": 21}], "spare 20 already replaces satellite 4"),
        ([LOSS, event("call-up", 20, replaces=4)], "20 is no parked spare. Give altitude_km"),
        (
            [LOSS, CALL | {"altitude_km": 775}],
            "5.0 km from the ring's altitude; to pass the members it needs 10",
        ),
        ([LOSS, CALL | {"altitude_km": 400}], "a climb may span 300 km"),
        ([LOSS, CALL | {"hole_price_m_s_day": -1}], "must be at least 0"),
        (
            [event("spare", 30, phase_deg=5), event("destroy", 30), CALL | {"replaces": 30}],
            "satellite 30 had no home slot; give slot_deg",
        ),
    ],
)
def test_a_call_up_that_cannot_be_flown_is_refused(events, message):
    with pytest.raises(InputError, match=message):
        drifting(events)


def test_a_call_up_needs_drift_mode():
    with pytest.raises(InputError, match=r'needs control.mode = "drift"'):
        drifting([LOSS, CALL], control__mode="waypoint")


def test_new_calls_up_a_real_spare_of_that_plane_alone(shared, tmp_path, capsys):
    out = tmp_path / "s.toml"
    new = ["new", str(shared / "elements/iridium_next_2026-04.tle"), "--out", str(out), "--lose", "41917"]
    assert main([*new, "--call-up", "56729"]) == 2
    assert "its spares are 43478, 43482" in capsys.readouterr().err
    assert main([*new, "--call-up", "43478"]) == 0
    parked = load_scenario(out).stages[0].events[1].parked
    assert (parked.semi_major_axis_m - RADIUS_M) / 1e3 == pytest.approx(744.6, abs=0.3)
    assert degrees(parked.inclination_rad) == pytest.approx(86.4445, abs=1e-3)
