"""Passes against a dense propagation by scipy, and against circles in closed form."""

import math
from itertools import combinations

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import minimize_scalar

from groundsim.physics import passes
from groundsim.physics.passes import PassMeter
from interfaces.earth import J2, MU_M3_S2, RADIUS_M

RADIUS = RADIUS_M + 550e3
ORBIT_S = math.tau * math.sqrt(RADIUS**3 / MU_M3_S2)
TILT = math.radians(53)


def circle(times, node=0.0, phase=0.0, radius=RADIUS):
    rate = math.sqrt(MU_M3_S2 / radius**3)
    angle = phase + rate * np.atleast_1d(times)[:, None]
    first = np.array([math.cos(node), math.sin(node), 0])
    second = np.array([-math.sin(node) * math.cos(TILT), math.cos(node) * math.cos(TILT), math.sin(TILT)])
    out, ahead = (
        first * np.cos(angle) + second * np.sin(angle),
        second * np.cos(angle) - first * np.sin(angle),
    )
    return radius * np.hstack([out, rate * ahead])


def meeting(node):
    """The phase at which a satellite of this plane would hit that of phase 0 in plane 0."""
    return -2 * math.atan(math.tan(node / 2) * math.cos(TILT))


def knots(satellite, times, states, thrust=0.0):
    along = np.outer(np.broadcast_to(thrust, len(times)), [0, 1, 0])
    return np.column_stack([times, np.full(len(times), satellite), states, along])


def measured(tables, end_s, degree=0, separation_m=10e3):
    meter = PassMeter(separation_m, 500.0, degree)
    meter.add(np.concatenate(tables))
    return meter.finish(end_s)


def circles(orbits, end_s, **options):
    times = np.arange(0, end_s + 300, 300.0)
    tables = [knots(number, times, circle(times, *orbit)) for number, orbit in enumerate(orbits, 1)]
    return measured(tables, end_s, **options)


def propagated(start, end_s, thrust, burn_s):
    def rates(time_s, state):
        place, speed = state[:3], state[3:]
        radius = np.linalg.norm(place)
        bulge = 1.5 * J2 * (RADIUS_M / radius) ** 2 * (np.array([1, 1, 3]) - 5 * (place[2] / radius) ** 2)
        ahead = np.cross(np.cross(place, speed), place)
        push = thrust * (time_s >= burn_s) * ahead / np.linalg.norm(ahead)
        return [*speed, *(push - MU_M3_S2 / radius**3 * place * (1 + bulge))]

    return solve_ivp(rates, (0, end_s), start, "DOP853", dense_output=True, rtol=1e-12, atol=1e-6).sol


@pytest.mark.parametrize(
    ("period_s", "thrust", "node", "within_m"),
    [(60, 1.0, 1.0, 0.1), (300, 1e-3, 0.5, 0.2), (300, 0, 2.9, 0.2), (600, 1e-3, 1.5, 3)],
)
def test_a_crossing_between_samples_is_found_to_metres(period_s, thrust, node, within_m):
    end_s, burn_s = 1800.0 if thrust else 3000.0, 1630.0 if thrust == 1 else 1290.0
    flights = [
        propagated(circle(0)[0], end_s, 0, 0),
        propagated(circle(0, node, meeting(node) + 4e-4)[0], end_s, thrust, burn_s),
    ]

    def apart(time_s):
        return np.linalg.norm((flights[0](time_s) - flights[1](time_s))[:3], axis=0)

    near_s = apart(np.arange(end_s)).argmin()
    shift = minimize_scalar(lambda t: apart(near_s + t), bounds=(-1, 1), options={"xatol": 1e-7})
    steps = np.arange(0, end_s + 1, period_s)
    burning = np.sort(np.append(steps, burn_s))
    tables = [
        knots(1, steps, flights[0](steps).T),
        knots(2, burning, flights[1](burning).T, thrust * (burning >= burn_s)),
    ]
    (found,) = measured(tables, end_s, degree=2, separation_m=1).closest
    radii = [np.linalg.norm(flight(near_s + shift.x)[:3]) for flight in flights]
    assert near_s > burn_s or not thrust
    assert found.time_s == pytest.approx(near_s + shift.x, abs=0.01)
    assert found.distance_km * 1e3 == pytest.approx(shift.fun, abs=within_m)
    assert found.height_km * 1e3 == pytest.approx(abs(radii[0] - radii[1]), abs=within_m)


@pytest.mark.parametrize(
    ("off_m", "above_m", "close", "unsafe"),
    [(3e3, 0, 2, 2), (3e3, 490, 2, 2), (3e3, 510, 2, 0), (12.0e3, 0, 2, 2), (12.3e3, 0, 0, 0)],
)
def test_a_pass_is_safe_by_distance_or_by_height(off_m, above_m, close, unsafe):
    other = (math.pi / 2, meeting(math.pi / 2) + off_m / RADIUS, RADIUS + above_m)
    found = circles([(), other], ORBIT_S)
    assert (found.close, found.unsafe, found.closest[0].safe) == (close, unsafe, not unsafe)
    if not above_m:
        miss_m = off_m * math.sqrt((1 + math.cos(TILT) ** 2) / 2)
        assert found.closest[0].distance_km * 1e3 == pytest.approx(miss_m, abs=0.5)


@pytest.mark.parametrize(("below_m", "unsafe"), [(300, 1), (700, 0)])
def test_overtaking_for_hours_is_one_pass(below_m, unsafe):
    found = circles([(), (0, -30e3 / RADIUS, RADIUS - below_m)], 24 * ORBIT_S)
    assert (found.close, found.unsafe) == (1, unsafe)
    assert found.closest[0].distance_km * 1e3 == pytest.approx(below_m, abs=0.5)


def test_a_pair_that_hovers_at_the_limit_makes_one_pass():
    """Their distance swings between 8 and 11.3 km, twice an orbit."""
    node = 8e3 / RADIUS / math.sin(TILT)
    found = circles([(), (node, meeting(node) + 8e3 / RADIUS)], 5 * ORBIT_S)
    assert (found.close, found.unsafe) == (1, 1)


def test_a_slow_pass_must_keep_its_height_throughout():
    """One loops round the other: 1 km above or below it at the closest, but level with it in between."""
    times, rate = np.arange(0, 6001, 300.0), math.tau / ORBIT_S
    start = circle(0)[0]
    start = np.concatenate([start[:3] * (1 + 1e3 / RADIUS), start[3:] * (1 - 1e3 / RADIUS)])

    def kepler(_, state):
        return [*state[3:], *(-(rate**2) * RADIUS**3 * state[:3] / np.linalg.norm(state[:3]) ** 3)]

    looping = solve_ivp(kepler, (0, 6000), start, "DOP853", times, rtol=1e-12, atol=1e-6).y.T
    found = measured([knots(1, times, circle(times)), knots(2, times, looping)], 6000)
    assert (found.unsafe, found.closest[0].height_km) == (1, 0)
    assert found.closest[0].distance_km == pytest.approx(1, abs=0.002)


def test_the_strongest_thrust_hides_no_pass():
    """They meet as a window opens, and from its middle their tangents miss by 8 km."""
    times = np.array([0.0, 30.0])
    row = [knots(k, times, circle(times, 0, 2 + k * 1e-5)) for k in range(1, 7)]  # fills the list of closest
    start = circle(0, 0, math.pi / 2)[0]
    across = np.append(start[:3], np.cross(start[:3], start[3:]) / RADIUS)
    pushed = knots(8, times, propagated(across, 30, 100, 0)(times).T, 100)
    found = measured([*row, knots(7, times, circle(times, 0, math.pi / 2)), pushed], 30, 2, separation_m=50)
    assert [one.satellites for one in found.closest if not one.safe] == [[7, 8]]


def test_objects_meet_only_while_both_exist():
    node, times = 1.0, np.arange(0, 6001, 300.0)
    when_s = (math.pi - meeting(node)) / 2 / math.tau * ORBIT_S

    def count(span):
        other = knots(2, np.array(span), circle(span, node, meeting(node)))
        return measured([knots(1, times, circle(times)), other], 3000).unsafe

    assert count([when_s - 200, when_s - 3]) == count([when_s + 3, when_s + 200]) == 0
    assert count([when_s - 200, when_s + 3]) == count([when_s - 3, when_s + 200]) == 1
    assert measured([knots(1, times, circle(times))], 3000) == (0, 0, [])


@pytest.fixture(scope="module")
def swarm():
    random = np.random.default_rng(4)
    return [(*random.uniform(0, math.tau, 2), RADIUS + random.uniform(0, 1500)) for _ in range(120)]


def test_the_grid_misses_no_pair(swarm):
    times = np.arange(0, 1500.1, 5.0)
    tracks, least = [circle(times, *orbit) for orbit in swarm], {}
    for one, other in combinations(range(len(swarm)), 2):
        place, speed = np.hsplit(tracks[one] - tracks[other], 2)
        ahead = np.clip(-(place * speed).sum(axis=1) / (speed**2).sum(axis=1), -2.5, 2.5)
        ahead = np.clip(times + ahead, 0, 1500) - times
        least[one + 1, other + 1] = np.linalg.norm(place + speed * ahead[:, None], axis=1).min()
    found = circles(swarm, 1500, separation_m=100e3)
    assert found.close == sum(distance < 100e3 for distance in least.values()) > 10
    for one, pair in zip(found.closest[:10], sorted(least, key=least.get)[:10], strict=True):
        assert (tuple(one.satellites), one.distance_km * 1e3) == (pair, pytest.approx(least[pair], abs=1))


def test_batches_and_a_full_table_change_nothing(swarm, monkeypatch):
    whole = circles(swarm, 3000, separation_m=100e3)
    monkeypatch.setattr(passes, "_MOST_FOUND", 4)
    meter = PassMeter(100e3, 500.0, 0)
    for time_s in np.arange(0, 3001, 300.0):
        for number, orbit in reversed(list(enumerate(swarm, 1))):
            meter.add(knots(number, [time_s], circle(time_s, *orbit)))
        meter.advance(time_s - time_s % 700)
    assert meter.finish(3000) == whole
