from copy import deepcopy
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.linalg import expm, solve_discrete_are

from onboard.control.mpc import Mpc, MpcState
from onboard.control.waypoint import TIME_UNIT_S, relative_motion
from tools.bench.mpc import closed_loop, waypoint_case
from tools.bench.peers import exact_cone

MODEL, START = waypoint_case()


def test_discretisation_and_terminal_weight_match_scipy():
    model, n = relative_motion(1e-3, 60.0, 1.0), 1e-3 * TIME_UNIT_S
    generator = np.zeros((6, 6))
    generator[:4] = [
        [0, 0, 1, 0, 0, 0],
        [0, 0, 0, 1, 0, 0],
        [3 * n**2, 0, 0, 2 * n, 1, 0],
        [0, 0, -2 * n, 0, 0, 1],
    ]
    held = expm(generator * 60 / TIME_UNIT_S)[:4]
    assert np.hstack([model.transition, model.input]) == pytest.approx(held, abs=1e-12)
    assert model.terminal == pytest.approx(
        solve_discrete_are(held[:, :4], held[:, 4:], model.weight, np.eye(2))
    )


@pytest.mark.parametrize("case", [waypoint_case(), (MODEL, np.array([1.0, 9, -1, 2]))], ids=["leg", "far"])
def test_closed_loop_cost_is_within_half_a_percent_of_the_exact_cone(case):
    mpc, sizes = Mpc(case[0], 30, MpcState()), []

    def solve(error):
        thrust = mpc.solve(error).shares
        sizes.append(np.linalg.norm(thrust))
        return thrust

    assert closed_loop(*case, solve)[1] == pytest.approx(
        closed_loop(*case, exact_cone(case[0], 30))[1], rel=0.005
    )
    assert 0.98 < max(sizes) <= 1 + 1e-15


def test_a_solve_depends_only_on_the_stored_warm_start():
    """OSQP's own iterates and step size must not carry over, or no log would replay from its middle."""
    used = Mpc(MODEL, 30, state := MpcState())
    for scale in (40, -3, 7):
        used.solve(scale * START)
    fresh = Mpc(MODEL, 30, deepcopy(state))
    assert fresh.solve(START) == used.solve(START)


@pytest.mark.parametrize("fault", ["not a number", "no answer"])
def test_failed_solve_gives_the_cut_feedback_and_leaves_no_trace(fault):
    mpc = Mpc(MODEL, 30, state := MpcState())
    real = mpc._solver
    mpc._solver = SimpleNamespace(
        update_data_vec=lambda *data: None,
        warm_start=lambda *start: None,
        solve=lambda: None,
        info=SimpleNamespace(status_val=1 if fault == "not a number" else 7),
        solution=SimpleNamespace(x=state.plan + np.nan, y=state.multipliers.copy()),
    )
    feedback = mpc.feedback @ START
    assert mpc.solve(START) == (pytest.approx(feedback / np.linalg.norm(feedback)), True)
    mpc._solver = real
    assert mpc.solve(START) == Mpc(MODEL, 30, MpcState()).solve(START)
    assert not mpc.solve(START).unsolved


def test_a_state_that_is_not_finite_gives_no_thrust():
    assert Mpc(MODEL, 30, MpcState()).solve(np.full(4, np.nan)).shares == [0, 0]
