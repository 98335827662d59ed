"""A small ring loses a satellite and heals, with real processes and true dynamics."""

import json
import os
import re
import signal
import subprocess
from itertools import pairwise

import pytest

from groundsim.cli import main
from groundsim.inputs.scenario.load import load_scenario
from groundsim.run.hosts.processes import ProcessHost
from groundsim.run.loop.commission import flight_configs
from groundsim.run.loop.runner import fly
from groundsim.run.runfolder import prepare
from interfaces.log import Head, read_log
from tests.bench import PATIENCE_S, python, reserved_ports

SCENARIO = """
[orbit]
altitude_km = 2000
inclination_deg = 55
[constellation]
count = 6
min_elevation_deg = 3
intensity = 10
[spacecraft]
max_accel_m_s2 = 0.02
[control]
mode = "drift"
transfer_days = 1
[[stage]]
events = [{ kind = "destroy", satellite = 1 }]
"""


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "loss.toml").write_text(SCENARIO)
    return tmp_path / "loss.toml"


@pytest.fixture
def fleet(scenario, tmp_path):
    with reserved_ports(13) as port:
        assert (
            main(["provision", str(scenario), "--out", str(tmp_path / "fleet"), "--base-port", str(port)])
            == 0
        )
        yield tmp_path / "fleet"


def assert_healed(folder):
    (stage,) = json.loads((folder / "summary.json").read_text())["stages"]
    phases = sorted(satellite["phase_deg"] % 360 for satellite in stage["satellites"])
    assert (stage["settled"], stage["uncovered_deg_start"] > 40, stage["uncovered_deg_end"]) == (
        True,
        True,
        0,
    )
    assert [after - before for before, after in pairwise(phases)] == pytest.approx([72] * 4, abs=0.3)
    assert main(["replay", str(folder)]) == 0
    assert (folder / "logs/sat-1.rklog").exists()  # though it is destroyed before its first step


class Saboteur(ProcessHost):
    """Kills a process behind the simulator's back: once while it plans, and once while it burns."""

    def exchange(self, time_s, ticks):
        answers = super().exchange(time_s, ticks)
        for satellite, command in answers.commands:
            planning, burning = command.telemetry.mode == "planning", any(command.thrust_m_s2)
            if self.victims and self.victims[0] in ((satellite, planning, None), (satellite, None, burning)):
                self.victims.pop(0)
                os.kill(self.pids[satellite], signal.SIGKILL)
        return answers


def test_sigkill_in_mid_plan_and_in_mid_burn_is_survived(scenario, tmp_path):
    folder, loaded = tmp_path / "run", load_scenario(scenario)
    prepare(folder, overwrite=False)
    host = Saboteur(folder, flight_configs(loaded), say=print)
    host.victims = [(3, True, None), (2, None, True)]
    fly(loaded, folder, host=host)
    assert not host.victims
    assert_healed(folder)
    for name in ("sat-2.rklog", "sat-3.rklog"):
        heads = [record for record in read_log(folder / "logs" / name) if isinstance(record, Head)]
        assert [head.checkpoint is not None for head in heads] == [False, True]


def test_a_ring_heals_with_one_satellite_external(scenario, fleet, tmp_path):
    words = ["--provisioned", fleet, "--external", 2, "--no-report", "--out", tmp_path / "run"]
    with (
        python("-m", "onboard", fleet / "sat-2") as board,
        python("-m", "groundsim", "run", scenario, *words) as run,
    ):
        assert (run.wait(PATIENCE_S), board.wait(PATIENCE_S)) == (0, 0)
    assert_healed(tmp_path / "run")
    assert main(["replay", str(fleet / "sat-2")]) == 0


def test_basilisk_can_take_the_simulators_place(fleet):
    pytest.importorskip("Basilisk", reason="needs the basilisk extra")
    with python("tools/examples/basilisk_bus.py", fleet, "--days", 1.2, stdout=subprocess.PIPE) as example:
        lines = example.communicate(timeout=2 * PATIENCE_S)[0].decode().splitlines()
    assert example.returncode == 0
    assert "gaps 60.00 to 120.00 deg" in lines[0]
    hole, *gaps = map(float, re.findall(r"(\S+) (?:deg|to)", lines[-1]))
    assert (hole, gaps) == (0, pytest.approx([72, 72], abs=1))  # true angles swing with eccentricity


def test_brahe_can_take_the_simulators_place_with_the_full_field(tmp_path):
    scenario, fleet = tmp_path / "j2.toml", tmp_path / "fleet"
    noise = "position_noise_m = 5\nvelocity_noise_m_s = 0.01"
    scenario.write_text(f'epoch = 2025-03-03T00:00:00Z\n{SCENARIO}[world]\ngravity = "j2"\n{noise}')
    assert main(["provision", str(scenario), "--out", str(fleet)]) == 0
    words = fleet, "--lose", 1, "--days", 1.3, "--in-process"
    options = {"stdout": subprocess.PIPE, "env": os.environ | {"PYTHONPATH": "."}}
    with python("tools/examples/brahe_bus.py", *words, **options) as example:
        said = example.communicate(timeout=2 * PATIENCE_S)[0].decode()
    assert example.returncode == 0
    assert "safe modes 0, fixes rejected 0 of" in said
    gaps = re.findall(r"gaps (\S+) to (\S+) deg", said)[-1]
    assert list(map(float, gaps)) == pytest.approx([72, 72], abs=0.1)
