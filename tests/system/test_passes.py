"""Passes in whole runs, against a dense propagation of the trace."""

import json

import numpy as np
import pytest

from groundsim.outputs.terminal.tables import warnings
from groundsim.physics.fleet import Fleet
from groundsim.run import runfolder
from groundsim.run.loop import shards, simulation
from groundsim.run.loop.runner import fly
from tests.flights import drifting, event, scenario
from tests.groundsim.flights import LOSS, flown

# One of the three planes heals through the others' slots, while they have long settled.
PLANES = {"orbit__planes": 3, "orbit__phasing": 1, "orbit__inclination_deg": 60, "constellation__count": 11}
FEATHER = {"mass_kg": 10, "area_m2": 10, "thrust_n": 1e-4}


def test_the_split_over_workers_changes_nothing(monkeypatch):
    loss = {"events": [event("destroy", 2)], "timeout_days": 0.2}
    case = drifting({"duration_days": 0.02}, loss, days=1, **PLANES, control__min_separation_km=700)
    monkeypatch.setattr(shards, "_MOST_LEAD", 8)
    split = fly(case, workers=2).stages
    monkeypatch.setattr(simulation, "_SLICE_S", 0)
    monkeypatch.setattr(simulation, "_SLICE_PER_PLANE_S", 0)
    assert fly(case).stages == split
    assert split[1].close_passes > 0
    assert split[1].earth_uncovered_start > split[0].earth_uncovered_end


def test_the_closest_pass_is_where_the_trace_leads(tmp_path):
    stage = LOSS | {"timeout_days": 0.2}
    flown(tmp_path, {"orbit.planes": 3, "world.gravity": "j2", "stage": [stage]}, trace=True)
    (stage,) = json.loads((tmp_path / runfolder.SUMMARY).read_text())["stages"]
    trace = np.loadtxt(tmp_path / runfolder.TRACE, delimiter=",", skiprows=1)
    case = scenario(world__gravity="j2")

    def place(satellite, time_s):
        row = trace[(trace[:, 1] == satellite) & (trace[:, 0] <= time_s)][-1]
        fleet = Fleet(case.world, 0)
        fleet.add(1, row[2:8], case.spare_craft)
        fleet.applied[0] = row[8:]
        fleet.advance(time_s - row[0])
        return fleet.states[0, :3]

    assert stage["closest_approach_km"] == stage["closest_passes"][0]["distance_km"]
    assert stage["closest_approach_km"] < stage["min_separation_km"] / 2
    for one in stage["closest_passes"]:
        times = one["time_s"] + np.array([-0.05, 0, 0.05])
        before, at, after = (
            np.linalg.norm(np.subtract(*(place(s, t) for s in one["satellites"]))) for t in times
        )
        assert one["distance_km"] * 1e3 == pytest.approx(at, abs=1)
        assert at < min(before, after)


def test_a_pass_within_a_plane_counts_once_and_is_warned_of():
    (stage,) = fly(scenario({"timeout_days": 0.005}, constellation__phases_deg=[0, 0.04, 180])).stages
    assert (stage.unsafe_passes, stage.earth_uncovered_end) == (1, None)
    assert stage.closest_approach_km == pytest.approx(5, abs=0.01)
    assert any("1 pass was unsafe: 1 and 2 came within 5.00 km" in line for line in warnings([stage], 10))


def test_satellites_that_have_fallen_pass_nothing():
    low = {"orbit__altitude_km": 200, "world__drag": True, "control__mode": "drift", "spacecraft": FEATHER}
    planes = {"orbit__planes": 2, "orbit__raan_step_deg": 40, "constellation__count": 2}
    (stage,) = fly(scenario({"duration_days": 0.5, "timeout_days": 0.5}, **low, **planes)).stages
    assert (stage.satellites, stage.unsafe_passes, stage.earth_uncovered_end) == ([], 0, pytest.approx(1))
    assert stage.closest_approach_km > 100
