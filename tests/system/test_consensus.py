"""Agreement in one trip round the ring."""

import pytest

from tests.flights import event, flown, gaps, scenario
from tools.checks.rounds import attack


@pytest.mark.parametrize("count", [11, 25, 60])
def test_rounds_on_a_closed_ring(count):
    stage = attack(count, "consensus", chain=False)
    assert stage.settled
    assert count / 2 < stage.planning_rounds <= count + 10


@pytest.mark.parametrize("count", [11, 25, 60])
def test_rounds_on_a_chain(count):
    stage = attack(count, "consensus", chain=True)
    assert stage.settled
    assert count < stage.planning_rounds <= 2 * count + 10


def test_rounds_when_a_member_is_lost_before_it_ever_spoke():
    (stage,) = flown(
        scenario([event("destroy", 5)], constellation__count=25, constellation__fov_deg=48)
    ).stages
    assert 20 < stage.planning_rounds <= 24 + 10


def test_rounds_after_a_loss_and_a_spare():
    spare = event("spare", 26, between=[4, 6])
    case = scenario([], [event("destroy", 5)], [spare], constellation__count=25, constellation__fov_deg=48)
    _, loss, refill = flown(case).stages
    assert 12 < loss.planning_rounds <= 24 + 10
    assert 12 < refill.planning_rounds <= 25 + 10
    assert gaps(refill) == pytest.approx(14.4, abs=0.02)


@pytest.mark.parametrize("method", ["consensus", "dpgd"])
@pytest.mark.parametrize("phases", [[10], [10, 30], [10, 30, 50], [0, 120, 240]])
def test_one_two_and_three_satellites(phases, method):
    (stage,) = flown(scenario(constellation__phases_deg=phases, planner__method=method)).stages
    assert gaps(stage).min() > (39.7 if method == "consensus" else 38.5)
    needed = (len(phases) - 1) * (39.85 - 20) * (phases[0] == 10)
    assert sum(abs(satellite.shift_deg) for satellite in stage.satellites) <= 1.01 * needed + 0.001


def test_dpgd_counts_overlaps_beyond_the_adjacent_neighbour():
    def cost(method):
        events = [event("payload", 3, intensity=2), event("payload", 9, min_elevation_deg=30)]
        return flown(scenario(events, constellation__count=24, planner__method=method)).stages[0]

    consensus, dpgd = cost("consensus"), cost("dpgd")
    assert consensus.cost_end < consensus.cost_start - 0.5
    assert dpgd.cost_end == pytest.approx(consensus.cost_end, abs=0.03)
