"""MPC steps over a closed-loop move, beside other solvers."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import radians
from typing import Any

import numpy as np

from onboard.control import waypoint
from onboard.control.mpc import Model, Mpc, MpcState
from onboard.kernels import Array
from tools.bench import peers

HORIZON, STEPS, REPEATS = 30, 80, 15
RADIUS_M, RATE_RAD_S = 7178137.0, 1.038e-3
PEERS = {
    "plain OSQP": peers.plain_osqp,
    "Clarabel": peers.exact_cone,
    "DAQP": peers.daqp_solver,
    "TinyMPC": peers.tiny_mpc,
}


def waypoint_case() -> tuple[Model, Array]:
    """3 deg at 800 km, with 1 m/s^2."""
    error = np.array([0.0, -radians(3) * RADIUS_M / waypoint.TIME_UNIT_S**2, 0.0, 0.0])
    return waypoint.relative_motion(RATE_RAD_S, 60.0, 1.0), error


def closed_loop(model: Model, error: Array, solve: Callable[[Array], Any]) -> tuple[Array, float]:
    """Seconds that each step's solve took, and the cost of the move. Inputs are cut to the disc."""
    seconds, cost = np.zeros(STEPS), 0.0
    for step in range(STEPS):
        began = time.perf_counter()
        answer = solve(error)
        seconds[step] = time.perf_counter() - began
        thrust = np.array(answer) / max(1.0, float(np.linalg.norm(answer)))
        cost += float(error @ model.weight @ error + thrust @ thrust)
        error = model.transition @ error + model.input @ thrust
    return seconds, cost


def _ours(model: Model, horizon: int) -> Callable[[Array], list[float]]:
    mpc = Mpc(model, horizon, MpcState())
    return lambda error: mpc.solve(error).shares


def _race(case: tuple[Model, Array]) -> dict[str, tuple[Array, float]]:
    """Each solver's least time for each step, and its cost. They take turns, to meet the same load."""
    makers = {"ours": _ours, **PEERS}
    with _muted():
        laps = [
            {name: closed_loop(*case, make(case[0], HORIZON)) for name, make in makers.items()}
            for _ in range(REPEATS)
        ]
    return {name: (np.min([lap[name][0] for lap in laps], axis=0), laps[0][name][1]) for name in makers}


def _saturated(model: Model, error: Array) -> list[bool]:
    mpc, reached = Mpc(model, HORIZON, kept := MpcState()), []

    def solve(state: Array) -> list[float]:
        thrust = mpc.solve(state).shares
        reached.append(kept.warm)
        return thrust

    closed_loop(model, error, solve)
    return reached


@contextmanager
def _muted() -> Iterator[None]:
    """TinyMPC prints a line for each solve, and has no setting against it."""
    with open(os.devnull, "wb") as nowhere, open(os.dup(1), "wb") as output:
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            os.dup2(output.fileno(), 1)


def measure() -> dict[str, float]:
    figures: dict[str, float] = {}
    case = waypoint_case()
    rows, reached = _race(case), _saturated(*case)
    for name, (seconds, cost) in rows.items():
        for statistic in (np.median, np.mean, np.max):
            figures[f"{name} {statistic.__name__} us"] = 1e6 * float(statistic(seconds))
        figures[f"{name} mean us where ours reaches OSQP"] = 1e6 * float(seconds[reached].mean())
        figures[f"{name} cost over the cone's"] = cost / rows["Clarabel"][1]
    figures["steps that reach OSQP"] = sum(reached)
    for name, rivals in (("median", list(PEERS)), ("mean", list(PEERS)), ("max", ["plain OSQP"])):
        fastest = min(figures[f"{rival} {name} us"] for rival in rivals)
        figures[f"{name} ratio"] = figures[f"ours {name} us"] / fastest
    return figures
