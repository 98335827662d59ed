"""Plans, judged by counting coverage and by stepping every pair through its move."""

import math
import os
import subprocess
import sys
import tracemalloc
from dataclasses import replace
from pathlib import Path

import pytest

from groundsim.inputs.scenario.crossings import crossing_notes
from groundsim.inputs.scenario.document import Table
from onboard.earth.planner import EarthPlanner
from tests.patterns import Pattern, large_pattern, real_pattern


def judged(pattern, members):
    """The share uncovered after a plan that is safe and that a checker accepts, and its delta-v."""
    plan = pattern.planner.propose(members, 0.0)
    assert pattern.planner.check(members, plan.moves, 0.0).accepted
    assert pattern.unsafe_pairs(members, plan.moves) == []
    return pattern.uncovered(pattern.phases(members, plan.moves)), pattern.delta_v(members, plan.moves)


@pytest.mark.parametrize("lost", [1, 18, 26, 44, 50, 63])
def test_the_star_heals_whichever_plane_has_the_loss(star, lost):
    uncovered, delta_v = judged(star, star.members(lost))
    assert uncovered <= 0.0011
    assert delta_v <= 30


@pytest.mark.parametrize("lost", [2, 21, 48])
def test_the_delta_is_healed_by_the_other_planes(delta, lost):
    uncovered, delta_v = judged(delta, delta.members(lost))
    assert uncovered <= 0.0001
    assert delta_v <= 12


def test_a_plan_states_its_gain_and_its_fuel(star, healing):
    members, plan = healing
    gain = star.uncovered(star.phases(members)) - star.uncovered(star.phases(members, plan.moves))
    assert plan.gain == pytest.approx(gain, rel=0.05)
    assert plan.delta_v_m_s == pytest.approx(star.delta_v(members, plan.moves), rel=0.02)


def test_a_plan_follows_from_its_arguments_alone(star, healing):
    members, plan = healing
    star.planner.propose(star.members(3, planes=[0]), 1e6)
    assert star.planner.propose(members[::-1], 0.0) == plan


@pytest.mark.parametrize("share", [0.3, 1.0])
def test_a_plan_in_flight_or_flown_is_kept(star, healing, share):
    members, plan = healing
    time_s = share * star.transfer_s
    assert star.planner.propose(star.later(members, plan.moves, time_s), time_s) is None


def test_a_whole_fleet_stays_put(star, delta):
    assert star.planner.propose(star.members(), 0.0) is None
    assert delta.planner.propose(delta.members(), 0.0) is None


def test_a_plane_alone_heals_itself_if_that_helps(star, delta):
    members = star.members(26, planes=[2])
    assert judged(star, members)[0] <= 1.02 * star.uncovered(star.ring_phases(members))
    others_fixed = [member._replace(fixed=member.plane != 2) for member in star.members(26)]
    assert star.planner.propose(others_fixed, 0.0).moves == star.planner.propose(members, 0.0).moves
    assert delta.planner.propose(delta.members(21, planes=[3]), 0.0) is None


@pytest.mark.parametrize(("second", "share"), [(37, 0.1), (8, 0.5), (15, 0.9)])
def test_a_second_loss_in_mid_move(star, healing, second, share):
    members = star.later(healing[0], healing[1].moves, share * star.transfer_s)
    members = [member._replace(lost=member.satellite in (26, second)) for member in members]
    assert judged(star, members)[0] < 0.0013 < star.uncovered(star.phases(members)) / 3


def test_nobody_moves_where_every_move_would_tighten_a_pass():
    """As designed, each satellite passes 2 km ahead of one and 2 km behind another."""
    orbit = {"planes": 12, "phasing": 5, "inclination_deg": 55, "altitude_km": 1000}
    changes = {f"orbit.{key}": value for key, value in orbit.items()}
    changes |= {"constellation.count": 12, "constellation.min_elevation_deg": 25}
    pattern = Pattern("delta-8x6", changes)
    assert "collides as designed" in pattern.scenario.notes[0]
    assert pattern.moves(pattern.members(1, planes=pattern.config.fleet.neighbourhood(0))) == ()
    safe = Pattern("delta-8x6", changes | {"orbit.phasing": 1})
    members = safe.members(1, planes=pattern.config.fleet.neighbourhood(0))
    assert judged(safe, members)[0] < safe.uncovered(safe.phases(members))


def test_dearer_fuel_buys_less(star, healing):
    thrifty = Pattern("star-6x11", {"planner.fuel_price_ppm": 200})
    plan = thrifty.planner.propose(healing[0], 0.0)
    assert plan.delta_v_m_s < 0.6 * healing[1].delta_v_m_s
    assert 0.5 * healing[1].gain < plan.gain < healing[1].gain


def test_limits_and_weak_thrusters_are_kept(star):
    reach = math.radians(5)
    members = [m._replace(accel_m_s2=1e-6) if m.plane == 1 else m for m in star.members(26, reach=reach)]
    plan = star.planner.propose(members, 0.0)
    assert star.unsafe_pairs(members, plan.moves) == []
    moves = {who: abs(to - star.satellites[who].home_rad) for who, to, _ in plan.moves}
    assert max(moves.values()) == pytest.approx(reach, rel=0.02)
    assert max(moves.values()) <= reach + 1e-9
    weak = [move for who, move in moves.items() if 12 <= who <= 22]
    assert 0 < max(weak) * star.radius_m < 3 * 1e-6 * star.transfer_s**2 / 4


def test_frozen_orbits_at_their_targets_miss_each_other_in_the_true_world():
    pattern = Pattern("star-6x11", {"orbit.frozen": True, "world.gravity": "j4"})
    members = pattern.members(26, 37)
    phases = pattern.phases(members, pattern.planner.propose(members, 0.0).moves)

    def moved(satellite):
        anomaly = satellite.orbit.mean_anomaly_rad + phases[satellite.id] - satellite.home_rad
        return replace(satellite, orbit=replace(satellite.orbit, mean_anomaly_rad=anomaly % math.tau))

    planes = [
        replace(plane, satellites=tuple(moved(s) for s in plane.satellites if s.id in phases))
        for plane in pattern.scenario.planes
    ]
    control = pattern.config.control
    both_deadbands_m = 2 * control.deadband_rad * pattern.radius_m
    strict = control._replace(
        min_separation_m=control.min_separation_m + both_deadbands_m, radial_clearance_m=1e5
    )
    assert crossing_notes(Table(None, (), {}), planes, strict, 4) == ()


def test_real_iridium_with_two_losses_ends_with_under_half_of_what_the_rings_leave(shared, tmp_path):
    pattern = real_pattern(tmp_path, shared / "elements/iridium_next_2026-04.tle")
    members = pattern.members(*(plane.satellites[3].id for plane in pattern.scenario.planes[:2]))
    assert judged(pattern, members)[0] < pattern.uncovered(pattern.ring_phases(members)) / 2


def test_the_population_map_serves_more_people_for_the_fuel(shared, delta):
    """At one price it mostly saves fuel instead, as people are cheaper to serve than the whole band."""
    members, demand = delta.members(19, 20, 21), {"demand.map": str(shared / "demand/population_1deg.csv")}
    people, eager = (Pattern("delta-8x6", demand | {"planner.fuel_price_ppm": price}) for price in (20, 5))
    plans = [pattern.planner.propose(members, 0.0) for pattern in (delta, people, eager)]
    lost = [1e6 * people.uncovered(people.phases(members, plan.moves), points=50_000) for plan in plans]
    fuel = [people.delta_v(members, plan.moves) for plan in plans]
    assert lost[1] + 20 * fuel[1] < 0.9 * (lost[0] + 20 * fuel[0])
    assert lost[2] < 0.8 * lost[0]
    assert fuel[2] < fuel[0]


def test_in_a_large_fleet_only_the_neighbourhood_moves_in_about_the_same_memory(star):
    def peak(pattern, members):
        tracemalloc.start()
        plan = EarthPlanner(pattern.config).propose(members, 0.0)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size, plan

    large = large_pattern()
    planes = large.config.fleet.neighbourhood(10)
    assert sorted(planes) == list(range(6, 15))
    members = large.members(230, 231, 252, 253, planes=planes)
    size, plan = peak(large, members)
    assert size < 2 * peak(star, star.members(26))[0]
    assert large.unsafe_pairs(members, plan.moves, steps=300) == []
    assert {large.config.fleet.plane_of(move.satellite) for move in plan.moves} <= set(planes)


def test_its_kernels_load_only_when_asked_for_and_allocate_nothing():
    script = """
import sys
from onboard import core, kernels
assert "onboard.earth.outage" not in sys.modules
before = len(kernels.registry)
from tests.allocations import watch_kernels
from tests.patterns import Pattern
pattern = Pattern("delta-8x6")
extra = watch_kernels()
pattern.planner.propose(pattern.members(21), 0.0)
print(len(extra) == len(kernels.registry) - before, set().union(*extra.values()))
"""
    result = subprocess.run(
        [sys.executable, "-c", script],
        cwd=Path(__file__).parents[3],
        env=os.environ | {"NUMBA_NRT_STATS": "1"},
        capture_output=True,
        text=True,
        timeout=400,
    )
    assert result.stdout == "True {0}\n", result.stderr
