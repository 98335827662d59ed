"""The burn plan in OSQP, HiGHS and Clarabel. Each flies a whole heal on its own answers.

The peers get the linear programme without the small quadratic term, which is there only for OSQP's sake.
HiGHS starts from the basis of that satellite's last plan, and Clarabel keeps its symbolic factorisation.
"""

import time
from collections import defaultdict
from functools import partial
from typing import Any
from unittest.mock import patch

import clarabel
import highspy
import numpy as np
from scipy import sparse

from groundsim.inputs.scenario.load import load_scenario
from groundsim.run.hosts.base import Answers
from groundsim.run.hosts.in_process import InProcessHost
from groundsim.run.loop.runner import fly
from interfaces.bus import Tick
from onboard.control.burns.programme import GOALS, Plan, Programme, Request, constraints
from onboard.kernels import Array

SCENARIO = "electric-loss"


class Highs(Programme):
    def __init__(self, directions: int) -> None:
        super().__init__(directions)
        matrix = sparse.csc_matrix(constraints(directions))
        self._rows = rows = matrix.shape[0] - matrix.shape[1]  # the rest are bounds
        self._kept, top = matrix.indices < rows, matrix[:rows]
        self._layout = top.indptr.astype(np.int32), top.indices.astype(np.int32)
        self._highs: Any = highspy.Highs()
        self._basis = None
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")

    def _optimise(self, cost: Array, entries: Array, low: Array, high: Array) -> Array | None:
        highs, rows, values = self._highs, self._rows, entries[self._kept]
        shape = len(cost), rows, len(values), 1, 1, 0.0  # by columns, to minimise, with no offset
        bounds = low[rows:], high[rows:], low[:rows], high[:rows]
        highs.passModel(*shape, cost, *bounds, *self._layout, values, np.zeros(len(cost), np.int32))
        if self._basis is not None:
            highs.setBasis(self._basis)
        highs.run()
        self._basis = highs.getBasis()
        solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return np.array(highs.getSolution().col_value) if solved else None


class Clarabel(Programme):
    def __init__(self, directions: int) -> None:
        super().__init__(directions)
        matrix = sparse.csc_matrix(constraints(directions))
        size = matrix.shape[1]
        matrix.data = np.arange(1.0, matrix.nnz + 1)
        self._floored = np.r_[:GOALS, matrix.shape[0] - size : matrix.shape[0]]
        self._stacked = sparse.vstack([matrix[: -2 * GOALS], -matrix[self._floored]], format="csc")
        self._picks, self._signs = np.abs(self._stacked.data).astype(int) - 1, np.sign(self._stacked.data)
        self._peer: Any = None

    def _optimise(self, cost: Array, entries: Array, low: Array, high: Array) -> Array | None:
        values = self._signs * entries[self._picks]
        bounds = np.minimum(np.append(high[: -2 * GOALS], -low[self._floored]), 1e4)
        if self._peer is None:
            self._stacked.data, settings = values, clarabel.DefaultSettings()
            settings.verbose = settings.presolve_enable = False
            settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 2e-5  # as OSQP's
            cones, none = [clarabel.NonnegativeConeT(len(bounds))], sparse.csc_matrix((len(cost),) * 2)
            self._peer = clarabel.DefaultSolver(none, cost, self._stacked, bounds, cones, settings)
        else:
            self._peer.update(q=cost, A=values, b=bounds)
        answer = self._peer.solve()
        return np.array(answer.x) if "Solved" in str(answer.status) else None


class _Fleet(InProcessHost):
    """Gives each satellite solvers of its own, as on its own board, and times them."""

    def __init__(self, kind: type[Programme]) -> None:
        super().__init__(None)
        self.seconds: list[float] = []
        self.failures = self._stepping = 0
        self._solvers = {ways: defaultdict[int, Programme](partial(kind, ways)) for ways in (2, 4)}

    def exchange(self, time_s: float, ticks: dict[int, Tick]) -> Answers:
        commands = []
        for self._stepping, tick in ticks.items():
            commands += super().exchange(time_s, {self._stepping: tick}).commands
        return Answers(commands)

    def solve(self, request: Request) -> Plan | None:
        solver = self._solvers[len(request.directions)][self._stepping]
        began = time.perf_counter()
        plan = solver.solve(request)
        self.seconds.append(time.perf_counter() - began)
        self.failures += plan is None
        return plan


def _flown(kind: type[Programme]) -> dict[str, float]:
    fleet = _Fleet(kind)
    with patch("onboard.control.burns.booking.programme", lambda directions: fleet):
        (stage,) = fly(load_scenario(SCENARIO), host=fleet).stages
    return {
        "plans": len(fleet.seconds),
        "failures": fleet.failures,
        "mean ms": 1e3 * float(np.mean(fleet.seconds)),
        "worst ms": 1e3 * max(fleet.seconds),
        "m/s": stage.delta_v_m_s,
    }


def measure() -> dict[str, float]:
    rows = {"ours": _flown(Programme), "HiGHS": _flown(Highs), "Clarabel": _flown(Clarabel)}
    figures = {f"{who} {name}": value for who, row in rows.items() for name, value in row.items()}
    for peer in ("HiGHS", "Clarabel"):
        figures[f"time over {peer}'s"] = rows["ours"]["mean ms"] / rows[peer]["mean ms"]
        figures[f"fuel over {peer}'s"] = rows["ours"]["m/s"] / rows[peer]["m/s"]
    return figures
