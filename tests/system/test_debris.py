"""Dodging an object, judged by where the satellite truly is at the closest approach."""

import numpy as np
import pytest

from groundsim.outputs.export.itinerary import write_itinerary
from groundsim.run.hosts.in_process import InProcessHost
from groundsim.run.loop.runner import fly
from interfaces.bus import Faults
from interfaces.earth import DAY_S
from interfaces.uplink import Uplink
from tests.flights import drifting, event, flown, member, reports
from tools.checks.dodges import CASES, measured

SMALL = {"orbit__altitude_km": 1400, "constellation__count": 7}
WARNING = event("conjunction", 3, after_s=7200, warning_s=6 * 3600)


@pytest.mark.parametrize("name", list(CASES))
def test_a_dodge_ends_below_the_limit_on_nearly_the_least_delta_v(name):
    for one in measured(name, seed=1, satellites=(2,)):
        assert one.start == pytest.approx(1e-3, rel=1e-3)
        assert one.end < 1e-6
        assert 0.9 < one.delta_v_m_s / one.least_m_s < 1.2


def test_it_tells_its_neighbours_and_returns_to_its_slot():
    outcome = flown(drifting({"events": [WARNING], "duration_days": 4}, control__period_s=600, **SMALL))
    (stage,) = outcome.stages
    assert sorted(h.satellite for h in reports(outcome, "neighbour")) == [2, 4]
    assert member(stage, 3).max_slot_error_deg < 0.09
    assert member(stage, 3).burns >= 2
    assert [one.id for one in stage.satellites if one.delta_v_m_s] == [3]


def test_below_the_threshold_nothing_is_burnt():
    (stage,) = flown(drifting([WARNING], control__dodge_above=2e-3, **SMALL)).stages
    assert stage.delta_v_m_s == 0
    assert stage.conjunctions[0].probability_end == pytest.approx(1e-3, rel=0.05)


@pytest.mark.parametrize("reboot_s", [7210, 15_000], ids=["before the burn", "after it"])
def test_a_reboot_neither_loses_the_dodge_nor_flies_it_twice(reboot_s):
    (plain,) = flown(drifting([WARNING], **SMALL)).stages
    (stage,) = flown(drifting([WARNING, event("reboot", 3, after_s=reboot_s, duration_s=60)], **SMALL)).stages
    assert stage.conjunctions[0].probability_end < 1e-6
    assert stage.conjunctions[0].delta_v_m_s == pytest.approx(plain.delta_v_m_s, rel=0.3)


class Screening(InProcessHost):
    """Makes the scenario's conjunction one between 3 and 5, and tells both."""

    def exchange(self, time_s, ticks):
        if (tick := ticks.get(3)) and tick.faults and tick.faults.uplinks:
            found = tick.faults.uplinks[0].conjunction
            mirrored = found._replace(own=found.other, other=found.own, partner=3)
            for satellite, message in ((3, found._replace(partner=5)), (5, mirrored)):
                ticks[satellite] = ticks[satellite]._replace(faults=Faults(uplinks=(Uplink(message),)))
        return super().exchange(time_s, ticks)


@pytest.mark.parametrize(("held", "mover"), [(False, 5), (True, 3)])
def test_of_two_of_our_own_exactly_one_gives_way(held, mover):
    hold = [event("order", 5, order="hold"), event("order", 5, order="resume", after_s=30_000)]
    outcome = flown(drifting([WARNING, *hold * held], **SMALL), host=Screening(None))
    assert [one.id for one in outcome.stages[0].satellites if one.delta_v_m_s] == [mover]


def test_nothing_is_burnt_without_approval():
    case = drifting({"events": [WARNING], "timeout_days": 0.3}, control__approve_burns=True, **SMALL)
    outcome = fly(case)
    assert [h.satellite for h in reports(outcome, "approval")] == [3]
    assert (outcome.stages[0].delta_v_m_s, outcome.stages[0].outcome) == (0, "unsettled")
    assert outcome.stages[0].outcome_reason == "a manoeuvre waits for approval"


def test_an_approval_holds_for_one_manoeuvre():
    approvals = [event("order", 3, order="approve", after_s=after_s) for after_s in (600, 9000)]
    second = event("conjunction", 3, after_s=30_000, warning_s=3 * 3600)
    outcome = fly(drifting([WARNING, *approvals, second], control__approve_burns=True, **SMALL))
    assert reports(outcome, "approval")[0].text == "no manoeuvre waits for one"
    approved, unapproved = outcome.stages[0].conjunctions
    assert approved.probability_end < 1e-6
    assert unapproved.delta_v_m_s == 0


def test_the_itinerary_of_a_move_that_awaits_approval_leads_to_its_target(tmp_path):
    plans = {}

    class Asking(InProcessHost):
        def exchange(self, time_s, ticks):
            if time_s >= 6000:
                plans.setdefault(2, (self.nodes[2]._core.itinerary(), self.nodes[2].config))
            return super().exchange(time_s, ticks)

    approvals = [event("order", satellite, order="approve", after_s=6100) for satellite in range(2, 8)]
    case = drifting([event("destroy", 1), *approvals], days=1, control__approve_burns=True, **SMALL)
    flew = member(flown(case, host=Asking(None)).stages[0], 2)
    plan, config = plans[2]
    assert plan.awaits_approval
    impulses = np.array([burn.thrust_m_s2[1] * (burn.end_s - burn.start_s) for burn in plan.burns])
    middles_s = np.array([(burn.start_s + burn.end_s) / 2 for burn in plan.burns])
    assert np.abs(impulses).sum() == pytest.approx(flew.delta_v_m_s, rel=0.15)
    moved_deg = np.degrees(-3 * impulses @ (2 * DAY_S - middles_s) / config.frame.radius_m)
    assert moved_deg == pytest.approx(flew.shift_deg, rel=0.02)
    write_itinerary(plan, config, tmp_path / "plan.oem", days=0.1)
    assert "CCSDS_OEM_VERS" in (tmp_path / "plan.oem").read_text()


def test_fragments_of_a_break_up_are_screened_and_dodged():
    burst = event(
        "break-up", 2, fragments=300, speed_m_s=1.0, radius_m=50, sigma_m=[100, 400, 100], duration_s=28_000
    )
    close = {
        "constellation__phases_deg": [0, 50, 50.4, 110, 170, 230, 295],
        "constellation__anchored": [*range(1, 8)],
    }
    outcome = fly(drifting({"events": [burst], "timeout_days": 0.33}, orbit__altitude_km=1400, **close))
    risky = [one for one in outcome.stages[0].conjunctions if one.probability_start > 1e-4]
    assert {one.satellite for one in risky} == {3}
    assert all(one.probability_end < one.probability_start / 10 for one in risky)
