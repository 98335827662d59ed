"""Satellites on their own clocks, with the simulator as their receivers and thrusters."""

import json
import shutil
import signal

import numpy as np
import pytest

from interfaces.log import End, Step, read_log
from onboard.process.settings import load_deployment
from tests.bench import PATIENCE_S, python, reserved_ports

RING = """
[orbit]
altitude_km = 2000
inclination_deg = 60
[constellation]
phases_deg = {phases}
min_elevation_deg = 4
[spacecraft]
max_accel_m_s2 = 0.01
[control]
mode = "drift"
transfer_days = 0.15
[navigation]
reacquire_s = 1200
[links]
grace_s = 240
[[stage]]
timeout_days = 2
events = [{events}]
"""


def scenario(folder, phases, events):
    (folder / "ring.toml").write_text(RING.format(phases=phases, events=events))
    return folder / "ring.toml"


def test_a_ring_heals_on_its_own_clocks_and_its_logs_replay(tmp_path, ringkeeper):
    """Through the real gpsd, where that is installed."""
    path = scenario(tmp_path, [0, 71, 142, 180, 218, 289], '{ kind = "destroy", satellite = 4 }')
    out, gpsd = tmp_path / "run", ["--gpsd"] if shutil.which("gpsd") else []
    status, said = ringkeeper(
        "run", path, "--standalone", *gpsd, "--speed", 1000, "--out", out, "--no-report"
    )
    assert status == 0, said
    (stage,) = json.loads((out / "summary.json").read_text())["stages"]
    assert (stage["uncovered_deg_start"] > 2, stage["uncovered_deg_end"]) == (True, 0)
    phases = sorted(satellite["mean_phase_deg"] % 360 for satellite in stage["satellites"])
    assert np.diff([*phases, phases[0] + 360]) == pytest.approx([72] * 5, abs=0.3)

    ages = []
    for satellite in (1, 2, 3, 5, 6):
        epoch = load_deployment(out / f"satellites/{satellite}")[0].flight.epoch
        *records, end = read_log(out / f"logs/sat-{satellite}.rklog")
        seen = [r.input.sensors for r in records if isinstance(r, Step) and r.input.sensors.stamp]
        assert (end, {sensors.stamp.frame for sensors in seen}) == (End("SIGTERM"), {"earth-fixed"})
        ages.append(np.median([sensors.time_s - epoch.since_gps(sensors.stamp.time_s) for sensors in seen]))
    assert np.ptp(ages) > 0.5  # so far apart were their clocks
    status, said = ringkeeper("replay", out)
    assert (status, said.count("bit-exact") >= 5, "all match" in said) == (0, True, True)


def test_a_provisioned_board_joins_the_bench(tmp_path, ringkeeper):
    path, fleet = scenario(tmp_path, [0, 72, 144, 216, 288], ""), tmp_path / "fleet"
    run = "run", path, "--provisioned", fleet, "--external", 2, "--out", tmp_path / "run", "--no-report"
    with reserved_ports(21) as port:
        assert (
            ringkeeper(
                "provision", path, "--out", fleet, "--base-port", port, "--standalone", "--speed", 500
            )[0]
            == 0
        )
        assert "add --standalone" in ringkeeper(*run)[1]
        assert "not provisioned with --standalone --speed 1" in ringkeeper(*run, "--standalone")[1]
        with python("-m", "onboard", fleet / "sat-2") as board:
            assert ringkeeper(*run, "--standalone", "--speed", 500)[0] == 0
            assert "5 members" in ringkeeper("operate", fleet, 2, "status")[1]
            board.send_signal(signal.SIGTERM)
            assert board.wait(PATIENCE_S) == 0


def test_an_event_that_needs_the_bus_is_refused(tmp_path, ringkeeper):
    path = scenario(tmp_path, [0, 72, 144, 216, 288], '{ kind = "jam", satellite = 4, duration_s = 60 }')
    status, said = ringkeeper("run", path, "--standalone", "--out", tmp_path / "run")
    assert (status, "cannot play the 'jam' event" in said, (tmp_path / "run").exists()) == (2, True, False)
