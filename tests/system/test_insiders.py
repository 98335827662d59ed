"""One captured member, with a valid key, must neither stop the ring nor steer it."""

from math import inf, radians

import pytest

from groundsim.run.hosts.in_process import InProcessHost
from groundsim.run.loop.runner import fly
from interfaces.earth import DAY_S
from interfaces.link import Track
from onboard.process.signing import Notary
from onboard.ring.table import placed
from onboard.ring.view import Drifter
from tests.flights import drifting, event, flown, gaps, member, reports, scenario, total
from tests.solo import Solo

LOSS = event("destroy", 1)


def ring(*stages, **overrides):
    return drifting(*stages, days=1, control__period_s=480, **overrides)


@pytest.mark.parametrize("make", [scenario, ring], ids=["waypoint", "drift"])
@pytest.mark.parametrize("kind", ["stall", "misvote"])
def test_the_rest_heal_around_one_that_holds_up_the_ballot(make, kind):
    outcome = flown(make([LOSS, event(kind, 5)]))
    (stage,) = outcome.stages
    assert {h.text.split()[1] for h in reports(outcome, "shunned")} == {"5"}
    assert abs(member(stage, 5).shift_deg) < 0.1
    assert gaps(stage) == pytest.approx(36, abs=0.15)
    assert stage.outcome == "healed"


def test_two_that_cannot_be_planned_with_make_the_outcome_partial():
    (stage,) = flown(
        scenario([event("payload", 1, intensity=0), event("stall", 2), event("stall", 11)])
    ).stages
    assert stage.outcome == "partial"
    assert stage.uncovered_deg_end > 20
    assert "2 holds up ballots" in stage.outcome_reason


def test_a_member_that_votes_again_is_taken_back():
    case = ring(
        {"events": [LOSS, event("stall", 2, duration_s=20_000)], "duration_days": 1.2},
        constellation__anchored=[7],
    )
    (stage,) = flown(case).stages
    assert abs(member(stage, 2).shift_deg) > 10
    assert gaps(stage) == pytest.approx(36, abs=0.15)


class Restless(InProcessHost):
    """5 revises its record at every step, so that no ballot stands long enough to be confirmed."""

    def exchange(self, time_s, ticks):
        if 5 in ticks and time_s > 600:
            self.nodes[5].orders.append("replan")
        return super().exchange(time_s, ticks)


def test_one_that_keeps_starting_the_ballot_again_is_planned_around():
    outcome = fly(scenario({"events": [LOSS], "timeout_days": 0.4}), host=Restless(None))
    assert {h.text for h in reports(outcome, "shunned")} == {"satellite 5 keeps starting the ballot again"}
    assert gaps(outcome.stages[0]) == pytest.approx(36, abs=0.15)


def test_forged_records_change_nothing_but_only_because_of_the_signatures(monkeypatch):
    attack = {"events": [LOSS, event("forge-records", 5)], "timeout_days": 0.3}
    (clean,), (attacked,) = flown(scenario([LOSS])).stages, flown(scenario(attack)).stages
    assert total(attacked, "unauthenticated") > 100
    assert attacked.delta_v_m_s == pytest.approx(clean.delta_v_m_s, rel=1e-3)
    monkeypatch.setattr(Notary, "screen", lambda notary, frames, tally: list(frames))
    assert fly(scenario(attack | {"timeout_days": 0.1})).stages[0].uncovered_deg_end > 5


def test_a_false_track_cannot_drive_a_neighbour_far():
    """The liar claims to be adrift just ahead, and always to be coming a little too slowly to pass safely."""
    solo = Solo(drifting(days=7))
    while solo.now < 3 * DAY_S:
        seen = solo.navigator.estimate
        phase_rad, shape = (seen.arc_m + 35e3) / solo.radius_m, (seen.local.to_node, seen.local.to_apex)
        track = Track("adrift", solo.now, phase_rad, seen.drift_m_s - 0.8, 0.0, 0.05, shape)
        liar = Drifter(placed(9, phase_rad, 0.3, 1.0)._replace(track=track), track, inf, False)
        solo.around = solo.around._replace(drifters=(liar,))
        solo.step()
    assert [event.kind for event in solo.journal.drain()].count("unheeded") == 1
    assert 3 < solo.delta_v < 12


def test_a_step_aside_that_is_too_dear_spends_none_of_the_allowance():
    """The derelict will reach the new slot in three days. To wait behind it would cost 8 m/s."""
    solo = Solo(drifting(days=1))
    seen, phase_rad = solo.navigator.estimate, solo.home_rad + radians(8)
    track = Track("coasting", solo.now, phase_rad, 5.0, 0.0, 0.05, (seen.local.to_node, seen.local.to_apex))
    derelict = Drifter(placed(9, phase_rad, 0.3, 1.0)._replace(track=track), track, inf, False)
    solo.around = solo.around._replace(drifters=(derelict,))
    solo.move(20)
    assert solo.shift_deg == pytest.approx(20, abs=0.1)
    assert "unheeded" not in [event.kind for event in solo.journal.drain()]
