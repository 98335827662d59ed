"""Members that fall silent, or cannot steer, and stay in orbit."""

from itertools import pairwise

import pytest

from groundsim.run.loop.runner import fly
from interfaces.earth import DAY_S
from onboard.control.burns.lookout import Lookout
from tests.flights import NOISY, drifting, event, flown, gaps, member, reports

# A small, high ring, with a long control period: these flights last days.
SMALL = {"orbit__altitude_km": 1400, "constellation__count": 7, "control__period_s": 480}
LOW = {
    "orbit__altitude_km": 400,
    "constellation__count": 14,
    "constellation__min_elevation_deg": 0,
    "control__period_s": 600,
}


def stage_of(case):
    outcome = fly(case)
    (stage,) = outcome.stages
    assert stage.settled
    return outcome, stage


def test_the_ring_lets_a_sinking_member_go_and_closes_without_it():
    case = drifting(
        {"events": [event("thruster", 3, scale=0)], "duration_days": 8},
        days=4,
        world=NOISY | {"drag": True},
        **LOW,
    )
    outcome, stage = stage_of(case)
    assert [h.satellite for h in reports(outcome, "adrift")] == [3]
    assert member(stage, 3).shift_deg > 8
    healthy = [one for one in stage.satellites if one.id != 3]
    phases = sorted(one.mean_phase_deg for one in healthy)
    assert [b - a for a, b in pairwise(phases)] == pytest.approx([360 / 13] * 12, abs=0.2)
    assert sum(one.delta_v_m_s for one in healthy) < 1.1 * sum(one.least_delta_v_m_s for one in healthy)
    assert (stage.outcome, stage.unsafe_passes) == ("healed", 0)


def test_a_thruster_that_dies_in_mid_drift_is_known_long_before_braking():
    death = event("thruster", 2, scale=0, after_s=0.5 * DAY_S)
    outcome, stage = stage_of(drifting([event("destroy", 1), death], days=3, **SMALL))
    (found,) = reports(outcome, "immobile")
    assert (found.satellite, found.text) == (2, "the thruster is dead")
    assert found.time_s < 1.5 * DAY_S
    assert (stage.outcome, stage.unsafe_passes) == ("healed", 0)


def creeping_derelict():
    """2 is pushed 0.5 m/s toward 3, which is 0.7 deg ahead, and then falls silent."""
    push = event("thruster-stuck", 2, after_s=4800, duration_s=170, direction="backward")
    events = [
        push,
        event("derelict", 2, after_s=5000),
        event("sighting", 2, after_s=25_000, every_s=DAY_S / 4),
    ]
    settings = {
        "constellation__phases_deg": [0, 50, 50.7, 110, 170, 230, 295],
        "constellation__anchored": [*range(1, 8)],
    }
    settings |= {key: value for key, value in SMALL.items() if key != "constellation__count"}
    return drifting({"events": events, "duration_days": 3.5}, **settings)


def test_a_derelict_that_creeps_by_is_given_room(monkeypatch):
    outcome, stage = stage_of(creeping_derelict())
    assert [h.satellite for h in reports(outcome, "passing")] == [3]
    assert stage.unsafe_passes == 0
    assert member(stage, 2).shift_deg > 1
    assert abs(member(stage, 3).shift_deg) < 0.1
    assert member(stage, 3).delta_v_m_s < 2.5
    monkeypatch.setattr(Lookout, "is_due", lambda *_: False)
    assert stage_of(creeping_derelict())[1].unsafe_passes


def test_the_places_of_the_lost_are_passed_through():
    losses = [event("destroy", satellite) for satellite in (4, 5, 6)]
    case = drifting(
        losses, days=1.5, constellation__count=14, constellation__min_elevation_deg=5, control__period_s=600
    )
    (stage,) = flown(case).stages
    assert (stage.outcome, stage.uncovered_deg_end) == ("healed", 0)
    assert max(abs(one.shift_deg) for one in stage.satellites) > 360 / 14


def test_a_jammed_member_is_passed_at_another_height_and_taken_back():
    """The best place for 3 is beyond 2."""
    settings = {"constellation__phases_deg": [0, 45, 50, 70], "constellation__anchored": [1, 2, 4]}
    _, stage = stage_of(drifting([event("jam", 2, duration_s=1.5 * DAY_S)], days=1, **settings))
    assert stage.closest_approach_km < 25
    assert stage.unsafe_passes == 0


@pytest.mark.parametrize("direction", ["forward", "backward"])
def test_a_thruster_that_sticks_on_is_found_out_and_the_satellite_comes_back(direction):
    stuck = event("thruster-stuck", 4, after_s=6000, duration_s=5000, direction=direction)
    outcome, stage = stage_of(drifting([stuck], days=1, **SMALL))
    (found,) = reports(outcome, "immobile")
    assert found.text == "the thruster is stuck on"
    assert found.time_s < 6000 + 5 * 480
    assert [h.satellite for h in reports(outcome, "rejoined")] == [4]
    assert gaps(stage) == pytest.approx(360 / 7, abs=0.3)
    assert stage.unsafe_passes == 0


def test_a_sighting_tells_the_ring_of_a_loss_that_it_cannot_see():
    sparse = SMALL | {"constellation__count": 6, "constellation__min_elevation_deg": 0}
    first, second = [event("destroy", 4)], [event("destroy", 1)]
    unseen = fly(drifting(first, second, days=1, **sparse)).stages
    assert [stage.outcome for stage in unseen] == ["healed", "unnoticed"]
    assert unseen[1].outcome_reason == "no member has noticed the loss of 1"
    told = fly(drifting(first, [*second, event("sighting", 1, after_s=600)], days=1, **sparse)).stages
    assert told[1].outcome != "unnoticed"


def test_links_can_be_worth_a_hole():
    sparse = SMALL | {"constellation__count": 6, "constellation__min_elevation_deg": 0}
    case = drifting(
        [event("destroy", 4)], [event("destroy", 1)], days=1, planner__links_worth_deg=20, **sparse
    )
    first, second = fly(case).stages
    assert sorted(gaps(first))[-2] < 67
    assert second.outcome != "unnoticed"
