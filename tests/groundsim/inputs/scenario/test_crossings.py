import re

import pytest

from groundsim.inputs.scenario.crossings import pattern_misses_m
from groundsim.inputs.scenario.load import load_scenario
from groundsim.run.loop.runner import fly
from tests.flights import scenario

WALKER = {"orbit__inclination_deg": 53, "orbit__planes": 4}
ORBIT = {"duration_days": 0.08, "timeout_days": 0.08}


def warning(case):
    return next((note for note in case.notes if "collides" in note), None)


def test_a_colliding_pattern_is_told_a_phasing_that_is_safe():
    case = scenario(ORBIT, **WALKER, constellation__count=8, orbit__phasing=0, control__mode="drift")
    assert fly(case).stages[0].unsafe_passes > 0
    phasing, keeps_km = map(
        int, re.search(r"phasing = (\d) keeps (\d+) km", warning(case).replace(",", "")).groups()
    )
    cured = scenario(ORBIT, **WALKER, constellation__count=8, orbit__phasing=phasing, control__mode="drift")
    assert warning(cured) is None
    assert fly(cured).stages[0].closest_approach_km == pytest.approx(keeps_km, abs=1)


@pytest.mark.parametrize("frozen", [False, True])
def test_the_miss_allows_for_j2_and_the_frozen_eccentricity(frozen):
    given = {"orbit__planes": 3, "orbit__phasing": 1, "orbit__frozen": frozen, "world__gravity": "j3"}
    given |= {"constellation__phases_deg": [0, 132, 200], "control__mode": "drift"}
    case = scenario(ORBIT, **WALKER | given)
    miss_km = pattern_misses_m(case.planes, case.world.zonal_degree)[1].min() / 1e3
    assert fly(case).stages[0].closest_approach_km == pytest.approx(miss_km, abs=0.2)


def test_planes_that_meet_head_on_have_no_safe_phasing():
    assert "no phasing is safe" in warning(scenario(orbit__inclination_deg=90, orbit__planes=2))
    assert warning(scenario(orbit__inclination_deg=90)) is None


def test_real_planes_get_a_note_only_if_they_pass_too_close(shared):
    path = str(shared / "elements/iridium_next_2026-04.tle")

    def notes(**control):
        overrides = {"elements": {"file": path, "all_planes": True}, "control": control, "stage": []}
        case = load_scenario(shared / "scenarios/iridium-loss.toml", overrides)
        return [note for note in case.notes if "as they stand" in note]

    assert not notes()
    assert len(notes(min_separation_km=300)) == 1
