"""Wrong clocks, and fixes as real receivers give them, in a ring that flies."""

from datetime import UTC, datetime

import pytest

from groundsim.run.hosts.in_process import InProcessHost
from tests.flights import NOISY, drifting, event, flown, gaps, member, reports, scenario, total

SMALL = {"constellation__count": 7, "orbit__altitude_km": 2000}
LOSS = event("destroy", 1)
RECEIVER = {"fix_frame": "earth-fixed", "fix_time": "utc", "fix_age_s": 1}
BOTH = pytest.mark.parametrize("receiver", [{}, RECEIVER], ids=["unstamped", "stamped"])


class Tap(InProcessHost):
    def __init__(self):
        super().__init__(None)
        self.seen = []

    def exchange(self, time_s, ticks):
        self.seen += [(time_s, tick.sensors) for tick in ticks.values() if tick.sensors.position_m]
        return super().exchange(time_s, ticks)


def test_old_earth_fixed_fixes_heal_the_ring_across_a_leap_second():
    epoch = datetime(2016, 12, 31, 23, tzinfo=UTC)
    outcome = flown(
        drifting([LOSS], days=1, world=NOISY | RECEIVER, epoch=epoch, **SMALL), host=(tap := Tap())
    )
    (stage,) = outcome.stages
    assert gaps(stage) == pytest.approx(60, abs=0.15)
    assert (total(stage, "fixes_rejected"), total(stage, "clock_steps")) == (0, 0)
    lags = [epoch.timestamp() + time_s - given.stamp.time_s for time_s, given in tap.seen if time_s > 3602]
    assert (min(lags), max(lags)) == pytest.approx((1, 2), abs=0.02)


def test_with_no_key_set_no_stamp_is_sent():
    flown(scenario({"duration_days": 0.01}, **SMALL), host=(tap := Tap()))
    assert {given.stamp for _, given in tap.seen} == {None}


@BOTH
@pytest.mark.parametrize("make", [scenario, drifting])
def test_steps_in_mid_move_change_nothing(make, receiver):
    steps = {2: -18, 3: 1, 4: 3600, 5: 1e9, 6: 12.3}
    faults = [event("clock", key, after_s=2530, offset_s=s, duration_s=2000) for key, s in steps.items()]
    settings = {"world": NOISY | receiver, "control__transfer_days": 1} | SMALL
    (calm,) = flown(make([LOSS], **settings)).stages
    outcome = flown(make([LOSS, *faults], **settings))
    (stage,) = outcome.stages
    assert sorted(h.satellite for h in reports(outcome, "clock") if "stepped" in h.text) == sorted(
        [*steps] * 2
    )
    assert total(stage, "fixes_rejected") <= total(calm, "fixes_rejected")
    assert not reports(outcome, "safe") + reports(outcome, "silent")[2:]
    assert stage.delta_v_m_s == pytest.approx(calm.delta_v_m_s, rel=0.02)


@BOTH
@pytest.mark.parametrize("offset_s", [-18, 37, -3600, 1e9])
def test_a_reboot_with_a_wrong_clock_costs_no_fuel(receiver, offset_s):
    faults = [
        event("reboot", 2, after_s=4030, duration_s=100),
        event("clock", 2, after_s=4050, offset_s=offset_s),
    ]
    outcome = flown(drifting({"events": faults, "duration_days": 0.1}, world=NOISY | receiver, **SMALL))
    assert reports(outcome, "clock")
    assert not reports(outcome, "lost")
    assert member(outcome.stages[0], 2).delta_v_m_s < 0.01


@BOTH
@pytest.mark.parametrize("wrong", [[2], range(1, 8)], ids=["one", "all"])
def test_a_first_tick_far_in_the_future_does_not_poison_the_ring(receiver, wrong):
    faults = [event("clock", satellite, offset_s=1e9, duration_s=200) for satellite in wrong]
    (stage,) = flown(scenario([*faults, LOSS | {"after_s": 900}], world=receiver, **SMALL)).stages
    assert gaps(stage) == pytest.approx(60, abs=0.1)
    assert total(stage, "implausible") == 0
