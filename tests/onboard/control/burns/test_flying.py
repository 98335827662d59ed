"""Drift guidance in closed loop, one satellite at a time."""

from datetime import datetime
from itertools import pairwise
from math import acos, radians, sqrt, tau

import numpy as np
import pytest

from groundsim.inputs.scenario.load import load_scenario
from groundsim.physics.shadow import in_shadow
from groundsim.physics.sky import Sky
from interfaces.earth import DAY_S, MU_M3_S2
from onboard.control.burns.programme import Programme
from onboard.control.pilot import Pilot, PilotState
from tests.flights import drifting
from tests.solo import Solo

ELECTRIC = {"spacecraft": {"mass_kg": 150, "thrust_n": 0.015}}
HALL = {"throttle": False, "thrust_in_eclipse": False, "max_duty": 0.25, "min_burn_s": 60.0}
POINTED = HALL | {"slew_rad_s": radians(0.5)}


def real(**overrides):
    return load_scenario(
        "real-earth-loss", {key.replace("__", "."): value for key, value in overrides.items()}
    )


def least_m_s(solo, degrees, accel):
    distance, time_s = abs(radians(degrees)) * solo.radius_m, solo.config.control.transfer_s
    return accel * (time_s - sqrt(time_s**2 - 4 * distance / (3 * accel)))


def assert_within_limits(solo):
    thruster, sky = solo.config.propulsion, Sky(solo.config.epoch.utc_s)
    orbit_s = tau * sqrt(solo.radius_m**3 / MU_M3_S2)
    for burn in solo.burns:
        assert thruster.min_burn_s <= burn["end_s"] - burn["start_s"] <= thruster.max_burn_s
        assert thruster.throttle or np.linalg.norm(burn["thrust"]) == pytest.approx(thruster.max_accel_m_s2)
        assert np.linalg.norm(burn["delta_v"]) >= thruster.min_impulse_m_s
        if not thruster.thrust_in_eclipse:
            assert not any(in_shadow(state[:3], sky.sun(time_s)) for time_s, state in burn["states"])
        spans = [
            min(b["end_s"], burn["end_s"]) - max(b["start_s"], burn["end_s"] - orbit_s) for b in solo.burns
        ]
        assert sum(max(span, 0) for span in spans) <= thruster.max_duty * orbit_s + 1e-6
    for before, after in pairwise(solo.burns if thruster.slew_rad_s else ()):
        cosine = np.dot(before["thrust"], after["thrust"]) / thruster.max_accel_m_s2**2
        slew_s = acos(np.clip(cosine, -1, 1)) / thruster.slew_rad_s
        assert after["start_s"] - max(before["end_s"], solo.noticed[after["start_s"]]) >= slew_s - 0.01


@pytest.mark.parametrize(
    ("limits", "degrees", "month"),
    [
        (POINTED, 14.7, 3),
        (POINTED, -14.7, 12),
        (POINTED | {"max_burn_s": 300.0}, 8, 6),
        (POINTED | {"payload_while_burning": False}, -8, 9),
        ({"thrust_in_eclipse": False, "min_burn_s": 200.0}, 11, 1),
        (POINTED | {"throttle": True, "max_burn_s": 300.0, "min_impulse_m_s": 0.0067}, -5, 4),
    ],
)
def test_a_limited_thruster_moves_near_the_minimum_and_keeps_every_limit(limits, degrees, month):
    solo = Solo(real(**ELECTRIC, epoch=datetime(2024, month, 20), seed=month), limits)
    assert solo.move(degrees) < 7.5
    assert solo.shift_deg == pytest.approx(degrees, abs=0.04)
    share = limits.get("max_duty", 0.6) * (1 if limits.get("payload_while_burning", True) else 0.5)
    assert solo.delta_v < 1.05 * least_m_s(solo, degrees, 1e-4 * share)
    assert_within_limits(solo)


def test_duty_holds_over_a_keplerian_period_where_the_node_comes_round_sooner():
    solo = Solo(drifting(orbit__inclination_deg=0, spacecraft={"max_accel_m_s2": 2e-4}), POINTED)
    solo.move(3)
    assert_within_limits(solo)


def test_burns_of_one_fixed_length_make_a_move():
    solo = Solo(
        drifting(days=4, spacecraft={"max_accel_m_s2": 2e-4}),
        POINTED | {"min_burn_s": 300.0, "max_burn_s": 300.0},
    )
    solo.move(3)
    assert solo.shift_deg == pytest.approx(3, abs=0.05)


def test_a_least_burn_that_crosses_the_deadband_in_hours_is_trimmed_by_an_opposed_one():
    solo = Solo(
        drifting(days=4, spacecraft={"max_accel_m_s2": 0.01}), {"throttle": False, "min_burn_s": 10.0}
    )
    solo.move(3)
    solo.run(8 * DAY_S)
    assert len(solo.burns) <= 10
    assert solo.shift_deg == pytest.approx(3, abs=0.06)
    assert_within_limits(solo)


def test_a_restart_in_mid_burn_keeps_the_duty_limit():
    solo = Solo(real(**ELECTRIC), POINTED)
    for _ in range(4):
        solo.pilot.aim(solo.home_rad + radians(14), 7 * DAY_S)
        solo.run(9000)
        solo.pilot = Pilot(solo.config, solo.journal, PilotState())
    assert solo.delta_v > 0.4
    assert_within_limits(solo)


def test_neighbours_that_take_turns_never_burn_together():
    spans = []
    for rank in (9, 10, 0):  # of eleven, so the last two are neighbours across the seam
        solo = Solo(drifting(spacecraft={"max_accel_m_s2": 2e-4}), POINTED | {"payload_while_burning": False})
        solo.around = solo.around._replace(rank=rank)
        solo.move(1.5)
        spans.append([(burn["start_s"] - 360, burn["end_s"] + 360) for burn in solo.burns])
    for one, other in pairwise(spans):
        assert len(one) > 5
        assert not any(a < d and c < b for a, b in one for c, d in other)


@pytest.mark.parametrize("degrees", [0.5, -0.5, -3])
def test_a_small_move_under_drag_takes_few_burns_and_little_beyond_the_drag(degrees):
    solo = Solo(real(orbit__altitude_km=450, epoch=datetime(2014, 7, 1))).run(DAY_S)
    solo.move(degrees)
    solo.run(9 * DAY_S - solo.now)
    assert len(solo.burns) <= 20
    # With foresight of the drag, which nearly doubles in this week, each of these moves would be free.
    assert solo.delta_v < 1.05 * solo.drag + 0.5 * least_m_s(solo, degrees, 1e-3)
    assert solo.shift_deg == pytest.approx(degrees, abs=0.08)


def test_a_narrow_deadband_holds_the_slot_to_a_few_hundred_metres():
    solo = Solo(real(control__deadband_deg=0.01)).run(15 * DAY_S)
    assert np.sqrt(np.mean(np.square(solo.track), axis=0))[1] * solo.radius_m < 800
    assert solo.delta_v < solo.drag + 0.01


def test_a_node_is_brought_back_through_the_inclination():
    case = drifting(orbit={"altitude_km": 500, "inclination_deg": 53}, days=7)
    solo = Solo(case, plane={"node_rad": radians(0.2)})
    before = solo.pilot._plane.tilt.node
    solo.run(12 * DAY_S)
    direct_m_s = 7600 * (abs(before) - radians(0.05))
    assert 1 < solo.delta_v < 0.35 * direct_m_s
    assert abs(solo.pilot._plane.tilt.node) < 0.9 * abs(before)


def test_the_plane_and_the_slot_are_kept_with_one_pointed_thruster():
    solo = Solo(real(spacecraft={"max_accel_m_s2": 5e-4}), POINTED, {"inclination_rad": radians(86.52)})
    solo.run(2.5 * DAY_S)
    assert abs(solo.pilot._plane.tilt.inclination) < radians(0.06)
    assert solo.delta_v < 1.15 * 7460 * radians(0.12)
    assert abs(solo.shift_deg) < 0.08
    assert_within_limits(solo)


def test_a_fence_stops_it_and_it_goes_on_when_the_fence_is_gone():
    solo = Solo(drifting())
    solo.around = solo.around._replace(fences=(-np.inf, solo.home_rad + radians(2)))
    solo.pilot.aim(solo.home_rad + radians(5), 2 * DAY_S)
    solo.run(2 * DAY_S)
    assert 1.9 < np.degrees(np.max(solo.track, axis=0)[1]) < 2.05
    solo.around = solo.around._replace(fences=(-np.inf, np.inf))
    solo.run(2 * DAY_S)
    assert solo.shift_deg == pytest.approx(5, abs=0.05)


def test_with_no_solver_it_starts_nothing_but_still_stops(monkeypatch):
    solo = Solo(drifting())
    solo.pilot.aim(solo.home_rad + radians(5), 2 * DAY_S)
    solo.run(DAY_S)
    monkeypatch.setattr(Programme, "solve", lambda *_: None)
    solo.run(1.5 * DAY_S)
    assert solo.journal.counters.solver_failures
    assert abs(solo.navigator.estimate.drift_m_s) < 0.1
    assert solo.shift_deg == pytest.approx(5, abs=0.4)

    resting = Solo(drifting())
    resting.pilot.aim(resting.home_rad + radians(5), 2 * DAY_S)
    resting.run(1500)
    assert resting.delta_v == 0
    assert "solver keeps failing" in resting.pilot.course(resting.navigator.estimate).hazard
