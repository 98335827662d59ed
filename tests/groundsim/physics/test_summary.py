"""What a run on the real Earth reports of itself."""

import json

import numpy as np
import pytest

from groundsim.outputs.flown import read_run
from groundsim.physics.orbits import slot_frame
from tests.groundsim.flights import flown

SPARE = {"kind": "spare", "satellite": 20, "between": [1, 2], "after_s": 3000}
REAL = {
    "orbit.frozen": True,
    "orbit.planes": 2,
    "spacecraft.area_m2": 20,
    "world": {"gravity": "egm2008", "gravity_degree": 8, "atmosphere": "nrlmsise00", "sun_and_moon": True},
    "stage": [{"duration_days": 0.1}, {"events": [SPARE]}],
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return flown(tmp_path_factory.mktemp("real"), REAL)


def test_mean_phases_hold_still_while_true_ones_swing(folder):
    quiet, joined = read_run(folder).summary.stages
    for satellite in quiet.satellites:
        assert (satellite.mean_phase_deg + 30) % 60 == pytest.approx(30, abs=0.01)
        assert abs(satellite.shift_deg) < 0.01
        assert 0 < satellite.max_slot_error_deg < 0.01
    assert max(abs((s.phase_deg + 30) % 60 - 30) for s in quiet.satellites) > 0.08
    assert quiet.drag_m_s == pytest.approx(sum(s.drag_m_s for s in quiet.satellites))
    assert quiet.drag_m_s > 0
    assert joined.settled
    assert [s.eccentricity for s in quiet.satellites] == pytest.approx([9.5e-4] * 12, abs=1e-4)


def test_a_spare_joins_a_frozen_plane_frozen(folder):
    run = read_run(folder)
    rows = run.history(0).samples(np.array([run.summary.stages[1].start_s + 3001])).at(0)
    places = slot_frame(run.manifest.planes[0].orbit, 6).places(rows["state"].copy(), 0.0)
    assert len(rows) == 7
    assert places.eccentricities == pytest.approx(9.5e-4, abs=1e-4)


def test_workers_change_nothing(folder, tmp_path):
    split = flown(tmp_path, REAL, workers=2)
    assert (split / "summary.json").read_text() == (folder / "summary.json").read_text()


def test_a_summary_without_the_newer_keys_opens(tmp_path):
    path = flown(tmp_path, {}) / "summary.json"
    summary = json.loads(path.read_text())
    (stage,) = summary["stages"]
    del stage["drag_m_s"]
    for satellite in stage["satellites"]:
        for key in ("drag_m_s", "mean_phase_deg", "eccentricity", "max_slot_error_deg"):
            del satellite[key]
    path.write_text(json.dumps(summary))
    (stage,) = read_run(tmp_path).summary.stages
    assert (stage.settled, stage.drag_m_s, stage.satellites[0].mean_phase_deg) == (True, None, None)
