"""Real planes from `ringkeeper new`: pairs stay together, and a plane that is as intended is left alone."""

import pytest

from groundsim.inputs.scenario.load import load_scenario
from tests.flights import flown
from tests.groundsim.synthetic import as_csv, record

# Ten slots 36 deg apart, kept to 0.3 deg. 1 and 2 are a pair about the node, and 12 stands beside 11.
PHASES = dict(enumerate([359, 1, 36.3, 72, 108, 143.8, 180, 216, 252, 288, 324, 332], 1))
QUICK = {"world": {"gravity": "j2"}, "spacecraft.thrust_n": 0.5}


@pytest.fixture
def shifts(tmp_path, ringkeeper):
    def shifts(*options, **overrides):
        (tmp_path / "f").write_text(as_csv([record(one, anomaly=phase) for one, phase in PHASES.items()]))
        assert (
            ringkeeper("new", tmp_path / "f", "--transfer-days", 1, "--out", tmp_path / "s", *options)[0] == 0
        )
        (stage,) = flown(load_scenario(tmp_path / "s", QUICK | overrides)).stages
        return {one.id: one.shift_deg for one in stage.satellites}, stage.delta_v_m_s

    return shifts


def test_nothing_is_spent_without_a_loss(shifts):
    assert shifts("--plane-of", 1, **{"stage[1].duration_days": 0.5})[1] == 0


@pytest.mark.parametrize("key", [{"planner.tolerance_deg": 0}, {"elements.share_slots": False}])
def test_either_key_is_needed_for_that(shifts, key):
    assert shifts("--plane-of", 1, **key)[1] > 0.3


def test_slots_are_spaced_anew_and_sharers_move_together(shifts):
    moved, _ = shifts("--lose", 4)
    ends = {one: PHASES[one] + shift for one, shift in moved.items()}
    slots = [*(ends[one] for one in range(5, 12)), (ends[1] + ends[2] + 360) / 2, ends[3] + 360]
    assert [slot - slots[0] for slot in slots] == pytest.approx([40 * k for k in range(9)], abs=0.1)
    assert (moved[1], moved[12]) == pytest.approx((moved[2], moved[11]), abs=0.1)
    assert min(abs(moved[1]), abs(moved[11])) > 5


def test_one_of_a_pair_covers_for_the_other_where_it_is(shifts):
    moved, _ = shifts("--lose", 1)
    assert moved.pop(2) > -0.1  # it may back away from the derelict, but does not go to the middle
    assert max(map(abs, moved.values())) < 0.1


def test_an_extra_satellite_that_is_far_aside_takes_over_the_slot(shifts):
    moved, _ = shifts("--lose", 11)
    assert moved[12] - moved[10] == pytest.approx(-8, abs=0.1)
    assert moved[12] < -4
