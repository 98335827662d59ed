from math import radians, tau

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, linprog, minimize

from groundsim.physics.coverage import ring_cost
from groundsim.run.loop.commission import flight_configs
from interfaces.link import Loss
from onboard.core import warm_up
from onboard.planning.problem import Problem, ProblemState
from onboard.ring.table import Table, TableState
from tests.flights import scenario


def posed(phase, half_width, peak, limit, lost=()):
    """A problem in which all but the `lost` indices are linked in a ring."""
    warm_up()
    config = flight_configs(scenario(constellation__count=len(phase)))[1]
    table, live = TableState.at_start(config, ()), [i + 1 for i in range(len(phase)) if i not in lost]
    for i in range(len(phase)):
        place = live.index(i + 1) if i + 1 in live else 0
        table.records[i + 1] = table.records[i + 1]._replace(
            version=1,
            phase_rad=phase[i],
            goal_rad=phase[i],
            lower_rad=phase[i] - limit[i],
            upper_rad=phase[i] + limit[i],
            half_width_rad=half_width[i],
            intensity=peak[i],
            links=(live[place - 1], live[(place + 1) % len(live)]) if i + 1 in live else (),
            lost=tuple(Loss(k + 1, 1, 0.0) for k in lost),
        )
    problem = Problem(config, ProblemState())
    problem.pose(Table(config, table))
    return problem


def solved(*ring, seed=1):
    problem = posed(*ring)
    problem.solve(seed)
    return np.array([problem.target(i + 1) for i in range(len(ring[0]))])


def random_ring(seed, widths):
    random = np.random.default_rng(seed)
    count = int(random.integers(5, 30))
    phase = (np.arange(count) + 0.5 + random.uniform(-0.4, 0.4, count)) * tau / count
    half_width = np.minimum(random.uniform(*widths, count) * tau / count, 1.5)
    limit = (
        random.choice([0, 0.05, 0.2, 3], count, p=[0.05, 0.1, 0.15, 0.7]) if seed % 2 else np.full(count, 3.0)
    )
    return phase, half_width, random.uniform(3, 10, count), limit


def gap_matrix(count):
    return np.roll(np.eye(count), 1, axis=1) - np.eye(count), np.eye(count)[-1] * tau


@pytest.mark.parametrize("widths", [(0.3, 0.6), (0.5, 0.9), (0.4, 2.5)], ids=["sparse", "mixed", "several"])
@pytest.mark.parametrize("seed", range(8))
def test_another_optimiser_on_the_true_cost_cannot_improve_the_plan(seed, widths):
    ring = phase, half_width, peak, limit = random_ring(seed, widths)
    target, least_gap = solved(*ring), posed(*ring).least_gap
    difference, turn = gap_matrix(len(phase))
    assert (np.abs(target - phase) <= limit + 1e-12).all()
    assert (difference @ target + turn > 0.95 * least_gap).all()

    def cost(at):
        return ring_cost(at % tau, half_width, peak, np.ones(1))

    bounds = np.column_stack([phase - limit, phase + limit])
    rule = LinearConstraint(difference, least_gap - turn)
    polished = minimize(cost, target, method="SLSQP", bounds=bounds, constraints=rule, tol=1e-10)
    assert cost(target) < polished.fun + 1e-4
    assert cost(target) <= cost(phase) + 1e-9


@pytest.mark.parametrize("widths", [(0.3, 0.6), (0.55, 0.7)], ids=["sparse", "touching"])
@pytest.mark.parametrize("seed", range(10))
def test_movement_is_the_least_that_a_linear_programme_finds(seed, widths):
    ring = phase, half_width, _, limit = random_ring(seed, widths)
    target, count = solved(*ring), len(phase)
    difference, turn = gap_matrix(count)
    least = np.minimum(difference @ target + turn, half_width + np.roll(half_width, -1))
    # Variables: forward moves, then backward moves.
    rows, room = np.hstack([-difference, difference]), difference @ phase + turn - least + 1e-9
    best = linprog(np.ones(2 * count), rows, room, bounds=[(0, most) for most in np.tile(limit, 2)])
    assert np.abs(target - phase).sum() == pytest.approx(best.fun, rel=1e-3, abs=1e-6)


def test_footprints_that_do_not_touch_stay_put():
    phase = np.array([0.1, 1.0, 3.0, 5.0])
    assert (solved(phase, [0.2] * 4, [5.0] * 4, [3] * 4) == phase).all()


@pytest.mark.parametrize("seed", range(12))
def test_rounding_error_does_not_change_the_plan(seed):
    """Even from a symmetric start with heavy overlap, where rounding could decide which way to fall."""
    phase, half_width, peak, limit = random_ring(seed, (0.4, 2.5))
    if seed % 3 == 0:
        phase, half_width, peak = (
            np.arange(len(phase)) * tau / len(phase) + 0.1,
            0 * phase + 0.7,
            0 * phase + 5,
        )
    noise = 1 + 1e-14 * np.random.default_rng(seed).standard_normal(len(phase))
    assert solved(phase * noise, half_width * noise, peak, limit) == pytest.approx(
        solved(phase, half_width, peak, limit), abs=2e-5
    )


def test_a_lost_members_place_is_a_wall_across_zero():
    phase = np.radians([5.0, 10, 200, 358])
    problem = posed(phase, [0.5] * 4, [5.0] * 4, [3, 0, 0, 0], lost=[3])
    problem.solve(1)
    assert problem.target(1) == pytest.approx(radians(-2) + problem.least_gap)
