import json
import math
from datetime import UTC, datetime

import numpy as np
import pytest
from astropy.coordinates import GCRS, TEME, CartesianRepresentation
from astropy.time import Time, TimeDelta
from astropy.units import m
from astropy.utils import iers
from oem import OrbitEphemerisMessage

from groundsim.cli import main
from groundsim.outputs import history
from groundsim.physics.frame import teme_to_eme2000
from groundsim.run import runfolder
from interfaces.earth import MU_M3_S2
from tests.groundsim.flights import RADIUS, flown

iers.conf.auto_download, iers.conf.auto_max_age = False, None
TURN = teme_to_eme2000(datetime(2026, 3, 20, 12, tzinfo=UTC))


@pytest.mark.parametrize("year", range(1975, 2026, 10))
def test_the_frame_matches_astropy(year):
    epoch, axes = datetime(year, 4, 27, 9, tzinfo=UTC), 7.2e6 * np.eye(3)
    theirs = TEME(CartesianRepresentation(axes * m), obstime=Time(epoch)).transform_to(
        GCRS(obstime=Time(epoch))
    )
    assert teme_to_eme2000(epoch) @ axes == pytest.approx(theirs.cartesian.xyz.to_value(m), abs=10)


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
    assert read.reshape(-1, 3) @ TURN * 1e3 == pytest.approx(ours["state"].reshape(-1, 3), abs=1e-3)

    first = messages[1].states[0]
    assert (first.epoch.isot[:19], first.frame, first.center) == ("2026-03-20T12:00:00", "EME2000", "EARTH")
    assert messages[2].states[-1].epoch.isot[11:19] == "12:48:00"
    assert messages[7].states[0].epoch.isot[11:19] == "12:10:00"
    assert len(messages[4].states) == 1

    angle, tilt = math.sqrt(MU_M3_S2 / RADIUS**3) * 2040, math.radians(80)
    circle = math.cos(angle), math.sin(angle) * math.cos(tilt), math.sin(angle) * math.sin(tilt)
    between = messages[1](first.epoch + TimeDelta(2040, format="sec"))
    assert between.position * 1e3 == pytest.approx(RADIUS * TURN @ circle, abs=1)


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
