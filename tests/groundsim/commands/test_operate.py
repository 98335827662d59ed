"""News for a live ring, from the files that an operator has."""

import threading
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from sgp4.api import Satrec

from groundsim.inputs import sighting
from groundsim.inputs.conjunctions.read import read_conjunctions
from groundsim.inputs.tracks.read import read_track
from groundsim.physics.frame import teme_to_eme2000
from groundsim.run.hosts.folders import Fleet
from groundsim.run.hosts.processes import ProcessHost
from interfaces.earth import MU_M3_S2
from interfaces.errors import InputError
from interfaces.log import Step, read_log
from interfaces.timescale import Epoch
from onboard.process.settings import load_deployment
from onboard.process.storage.ledger import Ledger
from tests.bench import PATIENCE_S, Bench, ring, sensors

CDM = Path(__file__).parents[2] / "data/crossing.cdm"
# The example of Vallado and others, Revisiting Spacetrack Report #3.
TLE = """1 06251U 62025E   06176.82412014  .00008885  00000-0  12808-3 0  3985
2 06251  58.0579  54.0425 0030035 139.1568 221.1854 15.56387291  6774
"""


@pytest.fixture
def live(tmp_path, ringkeeper, monkeypatch):
    """Six hours before the message's closest approach, and low enough for a track to be read."""
    for name, value in (("RADIUS", 8e6), ("RATE", (MU_M3_S2 / 8e6**3) ** 0.5), ("HALF_WIDTH", 0.6)):
        monkeypatch.setattr(f"tests.bench.{name}", value)
    epoch = Epoch.at(read_conjunctions(CDM)[0].time_gps_s - Epoch.at(1.7e9).gps_s + 1.7e9 - 6 * 3600)
    configs = {satellite: config._replace(epoch=epoch) for satellite, config in ring().items()}

    def operate(*words):
        done = threading.Event()
        ticker = threading.Thread(target=bench.run_until, args=[done.is_set])
        ticker.start()
        try:
            return ringkeeper("operate", tmp_path, *words, "--timeout", PATIENCE_S)
        finally:
            done.set()
            ticker.join()

    with closing(ProcessHost(tmp_path, configs, say=print)) as host:
        bench = Bench(host, configs)
        bench.run(3)
        yield operate, bench


def uplinks(folder, satellite):
    steps = [r for r in read_log(folder / f"logs/sat-{satellite}.rklog") if isinstance(r, Step)]
    return [uplink for step in steps for uplink in step.input.uplinks]


def test_news_reaches_the_core_and_the_planned_path_comes_back(live, tmp_path, ringkeeper):
    operate, bench = live
    configs = bench.configs
    status, said = operate(1, "conjunction", CDM, "--partner", 3)
    assert (status, said.count("accepted and applied")) == (0, 2), said
    (first,), (second,) = ([news.conjunction for news in uplinks(tmp_path, one)] for one in (1, 3))
    assert (first.time_s, first.partner, second.partner) == (pytest.approx(6 * 3600, abs=1e-3), 3, 1)
    assert (first.own, first.other) == (second.other, second.own)
    assert "probability of collision" in operate(1, "status")[1]
    assert operate(1, "approve")[0] == 0
    assert operate(3, "hold")[0] == operate(1, "conjunction", CDM, "--partner", 3)[0] == 0
    assert uplinks(tmp_path, 1)[-1].conjunction.partner == 0

    path = tmp_path / "2.oem"
    assert operate(2, "ephemeris", "--out", path, "--days", 0.05)[0] == 0
    assert "already exists" in operate(2, "ephemeris", "--out", path)[1]
    assert len(read_track(path).gps_s) == 73
    assert operate("all", "sighting", 2, "--file", path)[0] == 0
    assert operate(4, "sighting", 2, "--gone")[0] == 0
    seen, gone = (news.sighting for news in uplinks(tmp_path, 4))
    start = sighting.from_file(2, path, None, configs[2].epoch, 0.0)
    true = sensors(configs[2], start.time_s)
    assert start.position_m == pytest.approx(true.position_m, abs=500)  # UT1 is not UTC
    assert start.velocity_m_s == pytest.approx(true.velocity_m_s, abs=0.5)
    assert (seen.satellite, start.time_s <= seen.time_s <= gone.time_s) == (2, True)
    assert (gone.satellite, gone.gone, uplinks(tmp_path, 2)) == (2, True, [])

    for words, text in (
        (("all", "conjunction", CDM), "is for one satellite"),
        ((1, "conjunction", path), "2.oem"),
        ((1, "sighting", 2, "--file", CDM), "as a track"),
        ((2, "sighting", 2, "--gone"), "for its plane-mates"),
        ((1, "sighting", 2, "--state", "2030-01-01", 7e6, 0, 0, 0, 7500, 0), "give km and km/s"),
        ((1, "slot", "nan"), "must be finite"),
        ((1, "set", "control.gain"), "expected NAME=VALUE"),
        ((1, "reference"), "give one or more of"),
        ((1, "sign"), "write: all sign"),
    ):
        status, said = operate(*words)
        assert (status, text in said) == (2, True), said
    assert ringkeeper("replay", tmp_path)[0] == 0


def test_keys_change_in_lockstep_and_outlast_a_reboot(live, tmp_path, ringkeeper):
    operate, bench = live
    old = Fleet(tmp_path).ground

    def ring_after_a_while():
        """Each one's members, once no frame is lost any more."""
        bench.run(40)
        missed = [bench.counters(satellite).frames_missed for satellite in (1, 2, 3)]
        bench.run(20)
        assert [bench.counters(satellite).frames_missed for satellite in (1, 2, 3)] == missed
        return [bench.last[satellite].telemetry.members for satellite in (1, 2, 3, 4)]

    assert (operate(2, "rekey")[0], ring_after_a_while()) == (0, [4, 4, 4, 4])
    assert operate("all", "revoke", 4)[0] == operate(1, "set", "control.gain=2")[0] == 0
    for satellite in (1, 2):
        bench.kill(satellite, damage_checkpoint=True)
        bench.start(satellite)
    bench.run(40)
    assert [bench.last[satellite].telemetry.members for satellite in (1, 2, 3, 4)] == [3, 3, 3, 1]
    assert "control.gain = 2.0  # set in flight" in operate(1, "parameters")[1]
    assert (operate(4, "rekey")[0], ring_after_a_while()) == (0, [4, 4, 4, 4])

    assert operate("all", "rekey-bus")[0] == 0
    fleet = Fleet(tmp_path)
    assert [a.key == b.key for a, b in zip(old.satellites, fleet.ground.satellites, strict=True)] == [
        1,
        0,
        1,
        0,
    ]
    stored = Ledger(*load_deployment(tmp_path / "satellites/3")).deployment.network
    assert stored.bus_key == fleet.bus_keys().public != old.bus_key
    assert ringkeeper("replay", tmp_path)[0] == 0


def test_an_element_set_and_a_state_give_what_sgp4_gives(tmp_path):
    (tmp_path / "one.tle").write_text(TLE)
    start = datetime(2006, 6, 25, tzinfo=UTC)
    epoch = Epoch.at(start.timestamp())
    _, position, velocity = Satrec.twoline2rv(*TLE.splitlines()).sgp4_tsince(0.0)
    words = np.array([position, velocity]) @ teme_to_eme2000(start).T
    for seen in (
        sighting.from_file(4, tmp_path / "one.tle", None, epoch, 0.0),
        sighting.from_state(4, ["2006-06-25T19:46:43.980", *map(str, words.ravel())], "EME2000", epoch),
    ):
        assert (seen.satellite, seen.time_s) == (4, pytest.approx(0.82412014 * 86400, abs=1e-3))
        assert seen.position_m == pytest.approx(1e3 * np.array(position), abs=150)  # UT1 - UTC was 0.2 s
        assert seen.velocity_m_s == pytest.approx(1e3 * np.array(velocity), abs=0.15)
    with pytest.raises(InputError, match="is before the satellite's epoch"):
        sighting.from_file(4, tmp_path / "one.tle", None, Epoch.at(1.7e9), 0.0)
