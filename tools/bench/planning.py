"""The coverage gradient beside quadrature, and the planner beside SciPy's L-BFGS-B."""

import os
import subprocess
import sys
from math import tau

import numpy as np
from numba.core.runtime import rtsys
from scipy.optimize import minimize

from groundsim.inputs.scenario.load import load_scenario
from groundsim.run.loop.commission import flight_configs
from onboard.core import warm_up
from onboard.kernels import Array
from onboard.planning.coverage import cost_and_gradient
from onboard.planning.newton import GOAL, HALF_WIDTH, LOWER, SLOPE, START, TARGET, UPPER
from onboard.planning.problem import Problem, ProblemState
from tools.bench import quadrature
from tools.bench.timing import best_s


def attacked(count: int) -> Problem:
    """A ring like the paper's, scaled to `count`: uneven slots, and a quarter of the payloads degraded."""
    warm_up()
    scenario = load_scenario("low-thrust-loss", {"constellation.count": count})
    state = ProblemState(column={satellite: satellite for satellite in range(count)})
    problem, random, spacing = (
        Problem(flight_configs(scenario)[1], state),
        np.random.default_rng(1),
        tau / count,
    )
    table, degraded = problem.table, random.random(count) < 0.25
    table[START] = table[GOAL] = (np.arange(count) + random.uniform(-0.15, 0.15, count)) * spacing
    table[LOWER], table[UPPER] = table[START] - 0.7 * spacing, table[START] + 0.7 * spacing
    table[HALF_WIDTH] = np.where(degraded, 0.5, 0.61) * spacing
    table[SLOPE] = np.where(degraded, 7.0, 10.0) / table[HALF_WIDTH]
    return problem


def _gradient() -> dict[str, float]:
    table = attacked(25).table
    phase, half_width, slope, exact = table[START], table[HALF_WIDTH], table[SLOPE], np.zeros(25)
    cost_and_gradient(phase, half_width, slope, exact)

    def integrated(cells: int) -> Array:
        # One time step is enough for a uniform demand, which favours the quadrature.
        return quadrature.gradient(phase, half_width, slope * half_width, np.ones_like, cells, 1)

    cells = 500
    while np.abs(integrated(cells) - exact).max() > 1e-4 * np.abs(exact).max():
        cells += 250
    ours = best_s(lambda: cost_and_gradient(phase, half_width, slope, exact), 5000)
    theirs = best_s(lambda: integrated(cells), 10)
    counting = os.environ | {"NUMBA_NRT_STATS": "1"}
    counted = subprocess.check_output([sys.executable, "-m", "tools.bench.planning"], env=counting)
    return {
        "gradient us": 1e6 * ours,
        "quadrature us": 1e6 * theirs,
        "quadrature cells": cells,
        "gradient speed-up": theirs / ours,
        "gradient allocations": int(counted),
    }


def _planner(count: int) -> dict[str, float]:
    problem, gradient = attacked(count), np.zeros(count)
    table = problem.table
    half_width, slope, bounds = table[HALF_WIDTH], table[SLOPE], table[LOWER : UPPER + 1].T

    def objective(phase: Array) -> tuple[float, Array]:
        return cost_and_gradient(phase, half_width, slope, gradient)[0], gradient.copy()

    def ours() -> None:
        table[TARGET] = table[START]
        problem.solve(1)

    def theirs() -> float:
        return float(minimize(objective, table[START], jac=True, method="L-BFGS-B", bounds=bounds).fun)

    ours_s, theirs_s = best_s(ours, 50), best_s(theirs, 3)
    return {
        f"planner {count} us": 1e6 * ours_s,
        f"L-BFGS-B {count} us": 1e6 * theirs_s,
        f"planner {count} speed-up": theirs_s / ours_s,
        f"planner {count} cost above L-BFGS-B": objective(table[TARGET])[0] - theirs(),
    }


def measure() -> dict[str, float]:
    figures = _gradient() | _planner(25) | _planner(250)
    return figures | {"planner growth": figures["planner 250 us"] / figures["planner 25 us"]}


def _allocations() -> int:
    """In one call of the gradient kernel, beyond the wrapper that numba makes for each array passed in."""
    table = attacked(25).table
    arguments = table[START], table[HALF_WIDTH], table[SLOPE], np.zeros(25)
    before = rtsys.get_allocation_stats().alloc
    cost_and_gradient(*arguments)
    return int(rtsys.get_allocation_stats().alloc - before - len(arguments))


if __name__ == "__main__":
    print(_allocations())
