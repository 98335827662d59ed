"""The burn programme and its rounding, beside HiGHS and a direct sum."""

from math import tau

import numpy as np
import pytest
from scipy.optimize import linprog

from onboard.control.burns.lap import CELLS, Geometry
from onboard.control.burns.programme import (
    ALONG,
    ARC,
    BLOCKS,
    DRIFT,
    LATER_SHARE,
    TO_NODE,
    Couplings,
    Goal,
    Programme,
    Request,
    block_edges,
)
from onboard.control.burns.rounding import SCRATCH, Harm, place_runs
from onboard.core import warm_up

LAP_S = 6000.0
SUNLIT = Geometry(LAP_S, 0.0, tau / LAP_S, 1.5, 0.0, 0.0, 8e8, -2.0, 0.0, 1.0)


def move(distance_m, laps, accel, duty):
    mean = distance_m / (3 * laps * LAP_S)
    goals = Goal(ARC, laps * LAP_S, mean, mean, 6.0), Goal(DRIFT, laps * LAP_S, 0.0, 0.0, 12.0)
    return Request(
        SUNLIT, laps, goals, ALONG, Couplings(0.0, 0.0, 0.0), accel, accel * duty * LAP_S, 2 * abs(mean), 0.0
    )


@pytest.fixture(scope="module")
def programme():
    warm_up()
    return Programme(2)


@pytest.mark.parametrize("laps", [1, 2, 15, 16, 17, 18, 33, 100, 5000])
def test_blocks_cover_the_horizon_and_are_single_laps_at_both_ends(laps):
    sizes = np.diff(block_edges(laps))
    assert (len(sizes), sizes.sum(), sizes.min() >= 0) == (BLOCKS, laps, True)
    assert sizes[0] == sizes[sizes > 0][-1] == 1


@pytest.mark.parametrize(
    ("distance_m", "laps", "accel", "duty"),
    [(1.8e6, 100, 1e-4, 0.25), (-6e5, 30, 1e-3, 1.0), (4e6, 400, 5e-5, 0.3)],
)
def test_it_is_within_two_percent_of_a_programme_with_every_lap_and_arc(
    programme, distance_m, laps, accel, duty
):
    times = (np.arange(8 * laps) + 0.5) * LAP_S / 8
    moves = np.array([-3 * (laps * LAP_S - times), np.ones(len(times))])
    duties = np.kron(np.eye(laps), np.ones(8))
    exact = linprog(
        np.ones(2 * len(times)),
        np.hstack([duties, duties]),
        np.full(laps, LATER_SHARE * accel * duty * LAP_S),
        np.hstack([moves, -moves]),
        [distance_m, 0.0],
        (0, LATER_SHARE * accel * LAP_S / 8),
    )
    assert programme.solve(move(distance_m, laps, accel, duty)).delta_v_m_s == pytest.approx(
        exact.fun, rel=0.02
    )


def test_a_solve_leaves_no_trace_on_the_next(programme):
    request = move(1e6, 60, 2e-4, 0.5)
    first = programme.solve(request)
    assert programme.solve(request._replace(size_m_s=float("nan"))) is None
    programme.solve(move(-3e6, 300, 1e-3, 1.0))
    again = programme.solve(request)
    assert (first.first_lap.tolist(), first.delta_v_m_s) == (again.first_lap.tolist(), again.delta_v_m_s)


def test_a_goal_out_of_reach_gives_all_that_the_thruster_has(programme):
    request = move(1e8, 10, 1e-4, 0.25)
    assert programme.solve(request).first_lap[1, 0] == pytest.approx(1e-4 * 0.25 * LAP_S, rel=0.05)


def test_a_cheap_goal_for_the_eccentricity_places_the_burn_and_adds_nothing(programme):
    goals = Goal(DRIFT, LAP_S, -0.1, -0.1, 12.0), Goal(TO_NODE, LAP_S, -1.0, -1.0, 0.15)
    plan = programme.solve(move(1.0, 1, 1e-3, 1.0)._replace(goals=goals, size_m_s=0.1))
    delta_v, _, cosine, _ = plan.first_lap[0]
    assert (plan.delta_v_m_s, cosine / delta_v) == (
        pytest.approx(0.1, rel=0.01),
        pytest.approx(-0.9, abs=0.03),
    )


@pytest.mark.parametrize("closed", [slice(0), slice(30, 60)])
def test_two_runs_keep_the_moments_of_thrust_that_is_spread_over_a_lap(programme, closed):
    cells = np.ones(CELLS)
    cells[closed] = 0
    middles = np.flatnonzero(cells) + 0.5
    moments = np.array(
        [np.ones(len(middles)), middles, np.cos(middles * tau / CELLS), np.sin(middles * tau / CELLS)]
    )
    wanted, harm = 20 * moments.mean(axis=1), Harm(0.1, 1.0, 0.0, 0.0, 0.0, 1.0)
    runs = place_runs(SUNLIT[:], cells, np.full(CELLS, 99.0), tuple(wanted), harm[:], np.zeros(SCRATCH))
    index = np.arange(len(middles))
    thrust = sum(
        np.clip(first + length - index, 0, 1) * (index >= first) for first, length in (runs[:2], runs[2:])
    )
    assert thrust.max() == 1
    assert (np.abs(moments @ thrust - wanted) < [1e-9, 20, 3, 3]).all()
