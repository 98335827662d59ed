"""The truth against a stand-in satellite that breaks its limits on purpose. Thrust is read from trace.csv."""

import math

import numpy as np
import pytest

from groundsim.outputs.flown import read_run
from groundsim.run import runfolder
from groundsim.run.hosts.base import Answers
from groundsim.run.loop.runner import fly
from interfaces.bus import Command
from interfaces.earth import DAY_S
from interfaces.step import NO_THRUST, Burn, Counters, Telemetry
from tests.flights import event, scenario
from tools.checks.limits import check, least_sunlight, read_tracks

ACCEL, PERIOD_S = 1e-4, 240.0
AHEAD, BACK, ACROSS = (0.0, ACCEL, 0.0), (0.0, -ACCEL, 0.0), (0.0, 0.0, ACCEL)
ALWAYS = [Burn(0.0, 1e6, AHEAD)]
ORBIT_S = 6035.0


class Unruly:
    """Commands the burns of its script, whatever the limits. It asks for no tick at their ends."""

    def __init__(self, scripts, notice=True, safe_s=math.inf):
        self.scripts, self.notice, self.safe_s = scripts, notice, safe_s

    def exchange(self, now, ticks):
        return Answers([(key, self.answer(key, now, tick.number)) for key, tick in ticks.items()])

    def answer(self, key, now, number):
        safe = now >= self.safe_s
        coming = [burn for burn in self.scripts.get(key, []) if burn.end_s > now and not safe]
        control_s = (now // PERIOD_S + 1) * PERIOD_S
        wake_s = min([control_s, *(burn.start_s for burn in coming if burn.start_s > now)])
        on = coming and coming[0].start_s <= now
        thrust, expires_s = (
            (coming[0].thrust_m_s2, min(coming[0].end_s, now + 300)) if on else (NO_THRUST, now)
        )
        told = Telemetry("safe" if safe else "flying", "", 0, 0, 0, 1, True, False, 0, 1, Counters())
        notice = tuple(coming[:4]) if self.notice else ()
        return Command(number, thrust, expires_s, control_s, wake_s, (), told, (), notice)

    def start(self, *_):
        pass

    kill = close = start


def case_of(limits, span_s=3000, events=(), **overrides):
    stage = {"timeout_days": span_s / DAY_S, "events": list(events)}
    craft = {"max_accel_m_s2": ACCEL, **limits}
    given = {
        "constellation__count": 4,
        "control__mode": "drift",
        "epoch": "2025-03-20",
        "world": {"gravity": "j2"},
    }
    return scenario(stage, spacecraft=craft, **given | overrides)


@pytest.fixture
def run(tmp_path):
    def run(case, host):
        runfolder.prepare(tmp_path, overwrite=True)
        host = host if isinstance(host, Unruly) else Unruly({1: host})
        (stage,) = fly(case, tmp_path, host=host, trace=True).stages
        tracks, first = read_tracks(tmp_path / "trace.csv"), stage.satellites[0]
        broken = {limit: count for limit, count in first.limit_violations.items() if count}
        assert stage.limit_violations == sum(broken.values())
        assert first.burns == len(tracks[1].rows)
        return stage, tracks[1], broken

    return run


def spans(track):
    return pytest.approx(track.burns_s.ravel().tolist(), abs=0.01)


@pytest.mark.parametrize("limits", [{}, {"throttle": False}])
def test_thrust_stops_when_it_expires(run, limits):
    stage, track, broken = run(case_of(limits), [Burn(100.0, 517.25, AHEAD)])
    assert (track.burns_s.tolist(), broken) == ([[100.0, 517.25]], {})
    assert stage.delta_v_m_s == pytest.approx(417.25 * ACCEL)


def test_an_on_off_thruster_gives_its_whole_force(run):
    limits = {"throttle": False, "mass_kg": 100, "propellant_kg": 50, "isp_s": 1}
    _, track, broken = run(case_of(limits), [Burn(0.0, 2400.0, (0.0, ACCEL / 3, 0.0))])
    assert broken == {"throttle": 10}
    spent_kg = 100 * ACCEL * track.times_s[:9] / 9.80665
    assert track.sizes[:9] == pytest.approx(ACCEL * 100 / (100 - spent_kg), rel=1e-4)


def test_its_error_can_be_upward_but_that_of_a_throttled_one_cannot(run):
    def accels(throttle):
        case = case_of({"throttle": throttle, "min_burn_s": 1}, 240, world={"thrust_error": 0.1}, seed=1)
        stage, *_ = run(case, Unruly(dict.fromkeys(range(1, 5), ALWAYS)))
        return np.array([one.delta_v_m_s / 240 / ACCEL for one in stage.satellites])

    free = accels(False)
    assert free.min() < 0.99 and free.max() > 1.01
    assert accels(True) == pytest.approx(np.minimum(free, 1))


@pytest.mark.parametrize("raan_deg", [0, 62])  # the Sun in the plane; a shadow that is only grazed
def test_thrust_ends_within_a_second_of_the_penumbra(run, raan_deg):
    case = case_of({"thrust_in_eclipse": False}, 2 * ORBIT_S, orbit__raan_deg=raan_deg)
    _, track, broken = run(case, ALWAYS)
    assert broken.keys() == {"eclipse"}
    assert check(case, {1: track}) == []
    track.burns_s = track.burns_s[:2] + np.array([0, 1])
    assert [light < 1 for light in least_sunlight(track, case)] == [True, True]


def test_the_duty_holds_over_every_span_of_an_orbit(run):
    case = case_of({"max_duty": 0.25}, 3 * ORBIT_S)
    # Each is within the duty of its own orbit, counted from time 0.
    _, track, broken = run(
        case, [Burn(4500.0, 5500.0, AHEAD), Burn(6100.0, 7100.0, AHEAD), Burn(10600, 11500, BACK)]
    )
    assert track.burns_s.ravel() == pytest.approx(
        [4500, 5500, 6100, 5100 + ORBIT_S / 4, 10600, 11500], abs=0.5
    )
    assert broken.keys() == {"duty"}
    _, track, _ = run(case, ALWAYS)
    assert check(case, {1: track}) == []
    assert track.on_s(0, 3 * ORBIT_S) == pytest.approx(0.75 * ORBIT_S, abs=2)


def test_burns_keep_their_lengths(run):
    script = [
        Burn(10.0, 60.0, AHEAD),
        Burn(100.0, 160.0, AHEAD),
        Burn(200.0, 1100.0, AHEAD),
        Burn(1200, 1700, BACK),
    ]
    _, track, broken = run(case_of({"min_burn_s": 60, "max_burn_s": 500}), script)
    assert spans(track) == [100, 160, 200, 700, 1200, 1700]
    assert broken == {"min_burn": 1, "max_burn": 3}


def test_the_minimum_impulse_is_that_of_a_whole_burn(run):
    case = case_of({"throttle": False, "mass_kg": 100, "min_impulse_n_s": 100 * ACCEL * 400})
    _, track, broken = run(case, [Burn(235.0, 645.0, AHEAD), Burn(1000.0, 1150.0, AHEAD)])
    assert (spans(track), broken) == ([235, 645], {"min_impulse": 1})


def test_a_burn_cut_short_is_a_violation_only_without_an_emergency(run):
    class Fickle(Unruly):
        def answer(self, key, now, number):
            command = super().answer(key, now, number)
            return command._replace(telemetry=command.telemetry._replace(mode="flying"))

    limits, script = {"min_burn_s": 600}, {1: [Burn(100.0, 900.0, AHEAD)]}
    for case, host, expected in (
        (case_of(limits), Fickle(script, safe_s=240), (0, {"min_burn": 1})),
        (case_of(limits), Unruly(script, safe_s=240), (1, {})),
        (case_of(limits, events=[event("reboot", 1, after_s=240, duration_s=900)]), Unruly(script), (1, {})),
    ):
        stage, track, broken = run(case, host)
        assert spans(track) == [100, 240]
        assert (stage.satellites[0].burns_aborted, broken) == expected


def test_thrust_waits_until_the_thruster_is_pointed(run):
    case = case_of({"slew_deg_s": 1})
    script = {1: [Burn(100.0, 200.0, AHEAD), Burn(250.0, 470.0, BACK), Burn(560.0, 700.0, ACROSS)]}
    _, track, broken = run(case, Unruly(script))
    assert (spans(track), broken) == ([100, 200, 380, 470, 560, 700], {"slew": 1})
    _, track, broken = run(case, Unruly(script, notice=False))
    assert (spans(track), broken) == ([190, 200, 430, 470, 650, 700], {"slew": 3})


def test_the_payload_is_off_for_slews_and_burns(run, tmp_path):
    scripts = {1: [Burn(500.0, 800.0, AHEAD)], 2: [Burn(900.0, 1000.0, BACK)], 3: [Burn(500.0, 600.0, AHEAD)]}
    stage, *_ = run(case_of({"slew_deg_s": 1, "payload_while_burning": False}), Unruly(scripts))
    # A quarter of a turn each way, and 2 s to settle. Satellites 1 and 3 are not neighbours.
    assert [one.payload_off_s for one in stage.satellites] == pytest.approx([482, 282, 282, 0])
    assert stage.neighbours_off_s == pytest.approx(890 - 808)
    history, times_s = read_run(tmp_path).history(0), np.array([407.0, 409.0, 850.0, 891.0])
    flown, formation = history.samples(times_s, as_flown=True), history.samples(times_s)
    served = [flown.at(index)["intensity"].tolist() for index in range(4)]
    assert served == [[10, 10, 10, 10], [0, 10, 0, 10], [0, 0, 10, 10], [10, 0, 10, 10]]
    assert set(formation.rows["intensity"]) == {10}


def test_the_checker_finds_what_nothing_withheld(run):
    script = [Burn(10.0, 40.0, AHEAD), Burn(50.0, 6000.0, (0.0, -ACCEL / 2, 0.0))]
    _, track, _ = run(case_of({}, ORBIT_S), script)
    limits = {"throttle": False, "thrust_in_eclipse": False, "max_duty": 0.9, "slew_deg_s": 1}
    found = check(case_of(limits | {"min_burn_s": 60, "max_burn_s": 900}), {1: track})
    assert {limit for _, limit, _ in found} == {"throttle", "eclipse", "duty", "slew", "min_burn", "max_burn"}
