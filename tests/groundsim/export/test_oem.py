import json
import math

import numpy as np
import pytest
from astropy.time import TimeDelta
from astropy.utils import iers
from oem import OrbitEphemerisMessage

from groundsim import runfolder
from groundsim.cli import main
from groundsim.ground import history
from interfaces.earth import MU_M3_S2
from tests.groundsim.flights import RADIUS, flown

iers.conf.auto_download = False


@pytest.fixture
def folder(tmp_path):
    events = [
        {"kind": "destroy", "satellite": 2, "after_s": 3000.5},
        {"kind": "destroy", "satellite": 4},
        {"kind": "spare", "satellite": 7, "phase_deg": 180, "after_s": 600},
    ]
    return flown(tmp_path, {"constellation.max_shift_deg": 0, "stage": [{"events": events}]})


def test_an_independent_reader_gets_the_true_states(folder, monkeypatch):
    monkeypatch.setattr(history, "_BLOCK_ROWS", 50)
    assert main(["oem", str(folder)]) == 0
    messages = {int(path.stem): OrbitEphemerisMessage.open(path) for path in (folder / "oem").iterdir()}
    assert sorted(messages) == [1, 2, 3, 4, 5, 6, 7]
    rows = runfolder.read_history(folder, 0)
    ours = rows[rows["satellite"] == 1]
    ours = ours[np.unique(ours["t_s"], return_index=True)[1]]
    read = np.array([[*state.position, *state.velocity] for state in messages[1].states])
    assert read * 1e3 == pytest.approx(ours["state"], abs=1e-3)

    first = messages[1].states[0]
    assert (first.epoch.isot[:19], first.frame, first.center) == ("2026-03-20T12:00:00", "TEME", "EARTH")
    assert messages[2].states[-1].epoch.isot[11:19] == "12:48:00"
    assert messages[7].states[0].epoch.isot[11:19] == "12:10:00"
    assert len(messages[4].states) == 1

    angle, tilt = math.sqrt(MU_M3_S2 / RADIUS**3) * 2040, math.radians(80)
    circle = math.cos(angle), math.sin(angle) * math.cos(tilt), math.sin(angle) * math.sin(tilt)
    between = messages[1](first.epoch + TimeDelta(2040, format="sec"))
    assert between.position * 1e3 == pytest.approx(RADIUS * np.array(circle), abs=1)


def test_a_name_cannot_break_the_format(folder):
    manifest = json.loads((folder / "run.json").read_text())
    manifest["name"] = manifest["planes"][0]["satellites"][0]["name"] = "É\nMETA_STOP" + "x" * 300
    (folder / "run.json").write_text(json.dumps(manifest))
    assert main(["oem", str(folder)]) == 0
    assert max(map(len, (folder / "oem/1.oem").read_text("ascii").splitlines())) <= 254
    (segment,) = OrbitEphemerisMessage.open(folder / "oem/1.oem")
    assert segment.metadata["OBJECT_NAME"].startswith("??META_STOPx")


def test_nothing_is_overwritten_unasked(folder, capsys):
    (folder / "3.oem").write_text("mine")
    words = ["oem", str(folder), "--out", str(folder)]
    assert main(words) == 2 and "3.oem: already exists" in capsys.readouterr().err
    assert (folder / "3.oem").read_text() == "mine"
    assert main([*words, "--overwrite"]) == 0
    assert (folder / "3.oem").read_text().startswith("CCSDS_OEM_VERS = 2.0\n")
