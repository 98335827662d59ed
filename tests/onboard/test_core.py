"""The flight core's own guards, inside a running ring."""

import pytest

from groundsim.run.hosts.in_process import InProcessHost
from groundsim.run.loop.commission import flight_configs
from interfaces.codec import decode, encode
from interfaces.link import LinkFrame
from interfaces.step import Received, StepInput
from onboard.control.mpc import Mpc
from onboard.control.pilot import Pilot
from onboard.core import FlightCore
from onboard.lies import LyingCore
from onboard.planning.problem import Problem
from tests.flights import drifting, event, flown, fly, gaps, member, reports, scenario

LOSS = [event("destroy", 1)]


class Meddler(InProcessHost):
    """Calls `meddle(time_s, nodes)` before each instant, and keeps satellite 2's commands."""

    def __init__(self, meddle):
        super().__init__(None)
        self.meddle, self.commands = meddle, []

    def exchange(self, time_s, ticks):
        self.meddle(time_s, self.nodes)
        answers = super().exchange(time_s, ticks)
        self.commands += [(time_s, command) for satellite, command in answers.commands if satellite == 2]
        return answers

    def thrusting(self, first_s, last_s):
        return [any(command.thrust_m_s2) for time_s, command in self.commands if first_s <= time_s < last_s]


def steps_of(case, monkeypatch, satellite=2):
    """Every step that one satellite takes, with a snapshot from before each tenth."""
    steps, real = [], LyingCore.step

    def step(core, given):
        if core._config.satellite != satellite:
            return real(core, given)
        saved = None if len(steps) % 10 else core.snapshot()
        steps.append((saved, given, real(core, given)))
        return steps[-1][2]

    with monkeypatch.context() as patch:
        patch.setattr(LyingCore, "step", step)
        flown(case)
    return steps


def timed(*stages, **overrides):
    """At a height with a slow resonance, with burns that start between control steps."""
    craft = {"max_accel_m_s2": 1e-3, "throttle": False, "max_duty": 0.3, "slew_deg_s": 1}
    return drifting(*stages, days=1.5, spacecraft=craft, orbit__altitude_km=880, **overrides)


@pytest.mark.parametrize("make, method", [(scenario, "dpgd"), (drifting, "consensus"), (timed, "consensus")])
def test_a_snapshot_holds_the_whole_state(make, method, monkeypatch):
    faults = [event("links", loss=0.2, jitter_s=3), event("nav-spoof", 2, after_s=4000, duration_s=900)]
    case = make(
        [*LOSS, *faults, event("lie", 2, after_s=9000, duration_s=9000, offset_deg=1)], planner__method=method
    )
    for saved, given, decided in steps_of(case, monkeypatch):
        if saved:
            core = LyingCore(flight_configs(case)[2])
            core.restore(saved)
        assert core.step(given) == decided


def test_internal_error_gives_safe_mode_and_recovery(monkeypatch):
    real = Pilot.command

    def command(pilot, estimate, *rest):
        if 2100 <= estimate.time_s < 2400 and pilot is host.nodes[2]._core._pilot:
            raise ZeroDivisionError("injected")
        return real(pilot, estimate, *rest)

    monkeypatch.setattr(Pilot, "command", command)
    outcome = fly(scenario(LOSS), host=(host := Meddler(lambda *_: None)))
    assert all(host.thrusting(2000, 2100))
    assert not any(host.thrusting(2100, 2400))
    assert [h.text for h in reports(outcome, "safe")] == ["internal error: ZeroDivisionError: injected"]
    assert member(outcome.stages[0], 2).counters["internal_errors"] == 5
    assert outcome.settled
    assert gaps(outcome.stages[0]) == pytest.approx(36, abs=0.1)


def test_repeated_solver_failure_gives_safe_mode_and_recovery(monkeypatch):
    real = Mpc._constrained

    def meddle(time_s, nodes):
        monkeypatch.setattr(Mpc, "_constrained", (lambda mpc: False) if time_s < 2400 else real)

    outcome = flown(scenario(LOSS), host=(host := Meddler(meddle)))
    safe = [h for h in reports(outcome, "safe") if h.satellite == 2]
    assert [h.text for h in safe] == ["the MPC solver keeps failing"]
    assert not any(host.thrusting(safe[0].time_s, safe[0].time_s + 120))
    assert [h for h in reports(outcome, "recovered") if h.satellite == 2]
    assert gaps(outcome.stages[0]) == pytest.approx(36, abs=0.1)


@pytest.mark.parametrize("error_rad, disputed", [(2e-5, False), (1e-2, True)])
def test_nobody_burns_until_the_solutions_agree_or_the_odd_one_is_shunned(monkeypatch, error_rad, disputed):
    real, now = Problem.solve, [0.0]

    def solve(problem, seed):
        real(problem, seed)
        if now[0] < 2500 and problem is host.nodes[5]._core._election._objective._problem:
            problem.table[6] += error_rad

    monkeypatch.setattr(Problem, "solve", solve)
    outcome = flown(scenario(LOSS), host=(host := Meddler(lambda time_s, _: now.__setitem__(0, time_s))))
    assert bool(reports(outcome, "dispute")) == disputed
    shunned = reports(outcome, "shunned")
    assert {h.text.split()[1] for h in shunned} == ({"5"} if disputed else set())
    assert any(host.thrusting(0, shunned[0].time_s if disputed else 2500)) != disputed
    assert gaps(outcome.stages[0]) == pytest.approx(36, abs=0.01)


def ordering(**orders):
    def meddle(time_s, nodes):
        for order in [order for order, due_s in orders.items() if due_s <= time_s]:
            nodes[2].orders.append(order)
            del orders[order]

    return Meddler(meddle)


def test_hold_stops_the_thruster_until_resume():
    outcome = flown(drifting(LOSS), host=(host := ordering(hold=3120, resume=4080)))
    assert all(host.thrusting(2800, 3120))
    assert not any(host.thrusting(3120, 4080))
    assert any(host.thrusting(4080, 5000))
    assert gaps(outcome.stages[0]) == pytest.approx(36, abs=0.15)


@pytest.mark.parametrize("orders, shift_deg", [({"anchor": 60}, 0), ({"anchor": 60, "release": 120}, -14.73)])
def test_anchor_and_release(orders, shift_deg):
    (stage,) = flown(scenario(LOSS), host=ordering(**orders)).stages
    assert member(stage, 2).shift_deg == pytest.approx(shift_deg, abs=0.01)


def test_replan_with_nothing_changed_burns_nothing():
    outcome = flown(scenario({"duration_days": 0.02}), host=ordering(replan=600))
    assert len([h for h in reports(outcome, "plan") if h.time_s > 600]) == 11
    assert outcome.stages[0].delta_v_m_s == 0


def test_each_kind_of_bad_frame_is_counted_and_changes_nothing(monkeypatch):
    case = scenario({"duration_days": 0.05})
    saved, given, decided = next(
        step for step in steps_of(case, monkeypatch)[50:] if step[0] and step[1].frames
    )
    source, data = given.frames[0]
    frame = decode(data, LinkFrame)

    def changed(**fields):
        return Received(source, encode(frame._replace(**fields)))

    bad = {
        "unauthenticated": [Received(0, data), Received(99, data), Received(7, data), changed(receiver=9)],
        "malformed": [Received(source, data[:-1]), Received(source, b"")],
        "replayed": [changed(), changed(number=999, time_s=1.0), changed(number=999, time_s=1e6)],
        "rate_limited": [changed(number=1000 + k) for k in range(109)],
    }
    for counter, frames in bad.items():
        core = FlightCore(flight_configs(case)[2])
        core.restore(saved)
        output = core.step(given._replace(frames=(*given.frames, *frames)))
        assert getattr(output.telemetry.counters, counter) == (
            10 if counter == "rate_limited" else len(frames)
        )
        assert output[:5] == decided[:5]

    rebooted = FlightCore(flight_configs(case)[2])
    assert rebooted.step(StepInput(given.sensors, (changed(),))).telemetry.counters.replayed == 1
