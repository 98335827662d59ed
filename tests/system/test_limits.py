"""The flight software on a limited thruster: its trace, its stated minimum and its report."""

import json
import re
import shutil

import numpy as np
import pytest

from groundsim.outputs.burns import PlaneBurns
from groundsim.outputs.flown import read_run
from groundsim.outputs.report.burns import strokes
from groundsim.outputs.report.single import write_report
from groundsim.run import runfolder
from interfaces.errors import InputError
from tests.flights import NOISY, drifting, event, flown
from tools.checks.limits import check, read_tracks
from tools.checks.optimum import satellite_optimum

CRAFT = {
    "max_accel_m_s2": 2e-3,
    "throttle": False,
    "thrust_in_eclipse": False,
    "max_duty": 0.25,
    "min_burn_s": 20,
    "max_burn_s": 200,
    "slew_deg_s": 1,
    "area_m2": 200,
}


@pytest.fixture(scope="module")
def case():
    stage = {"events": [event("destroy", 4)], "timeout_days": 3}
    world = NOISY | {"gravity": "j3", "drag": True}
    return drifting(stage, days=1.5, spacecraft=CRAFT, world=world, orbit__frozen=True, epoch="2025-04-02")


@pytest.fixture(scope="module")
def folder(case, tmp_path_factory):
    folder = tmp_path_factory.mktemp("limited")
    runfolder.prepare(folder, overwrite=False)
    flown(case, folder=folder, trace=True)
    return folder


def test_the_trace_breaks_no_limit(case, folder):
    (stage,), tracks = read_run(folder).summary.stages, read_tracks(folder / "trace.csv")
    assert (stage.limit_violations, check(case, tracks)) == (0, [])
    assert [one.burns for one in stage.satellites] == [len(tracks[one.id].rows) for one in stage.satellites]
    assert min(one.burns for one in stage.satellites) >= 2


def test_the_stated_minimum_is_that_of_the_linear_programme(case, folder):
    (stage,) = read_run(folder).summary.stages
    for one in stage.satellites[2:8:2]:
        best = satellite_optimum(case, stage, one, eccentricity=1.0)
        assert best.time_s == case.control.transfer_s
        assert one.least_delta_v_m_s == pytest.approx(best.delta_v_m_s, rel=0.03)


def test_the_record_of_burns_is_that_of_the_trace(folder):
    plane, tracks = PlaneBurns(read_run(folder), 0), read_tracks(folder / "trace.csv")
    for satellite in (3, 9):
        burns, track, drawn = plane.of(satellite), tracks[satellite], strokes(plane, satellite)
        assert np.column_stack([burns["start_s"], burns["end_s"]]).tolist() == track.burns_s.tolist()
        assert burns["impulse_m_s"].sum(axis=0) == pytest.approx(
            np.diff(track.times_s) @ track.thrust[:-1], abs=1e-5
        )
        arcs = drawn.to_rad - drawn.from_rad
        assert arcs.sum() / (2 * np.pi) * plane.orbit_s == pytest.approx(track.on_s(0, 1e9), rel=0.02)
        assert (np.minimum(abs(drawn.from_rad), abs(drawn.to_rad)) > drawn.shadow_rad).all()


def charts_of(folder):
    page = write_report(folder).read_text()
    return json.loads(re.search(r'id="data">(.*?)</script>', page)[1])["charts"]


def test_the_report_draws_every_burn_and_the_frozen_eccentricity(folder):
    (stage,), charts = read_run(folder).summary.stages, charts_of(folder)
    lines = [trace for trace in charts["burns"]["data"] if trace["mode"] == "lines"]
    assert sum(len(trace["x"]) for trace in lines) / 3 >= sum(one.burns for one in stage.satellites)
    frozen = next(trace for trace in charts["eccentricity"]["data"] if trace["name"] == "frozen")
    assert frozen["y"][0] == pytest.approx(1.04, abs=0.01)  # -J3 R sin(i) / (2 J2 a)
    starts = [trace["y"][0] for trace in charts["eccentricity"]["data"] if trace["yaxis"] == "y2"]
    assert max(starts) < 0.02


def test_a_damaged_record_of_burns_is_refused(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "run", ignore=shutil.ignore_patterns("logs"))
    runfolder.burns_path(copy, 0).write_bytes(b"\xff" * 100)
    with pytest.raises(InputError, match=r"plane-0\.burns: is damaged at row 1"):
        PlaneBurns(read_run(copy), 0)
