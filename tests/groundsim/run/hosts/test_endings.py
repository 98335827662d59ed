"""Runs that are refused, interrupted or killed."""

import json
import signal
import socket
import subprocess
import time

import pytest

from groundsim.outputs.replay.player import Options, replay
from groundsim.run import runfolder
from interfaces.errors import InputError
from tests.bench import PATIENCE_S, python, reserved_ports, until

SCENARIO = """
[orbit]
altitude_km = 2000
inclination_deg = 60
[constellation]
count = 5
min_elevation_deg = 5
intensity = 1
[[stage]]
name = "short"
[[stage]]
name = "long"
duration_days = 300
timeout_days = 301
"""


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "quiet.toml").write_text(SCENARIO)
    return tmp_path / "quiet.toml"


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize(("taken", "earlier"), [(0, False), (3, True)])
def test_a_port_in_use_leaves_the_folder_as_it_was(tmp_path, scenario, ringkeeper, taken, earlier):
    out = tmp_path / "runs/one"
    if earlier:
        runfolder.prepare(out, False)
        (out / "history/plane-0.bin").write_text("precious")
    with reserved_ports(11) as port, socket.create_server(("127.0.0.1", port + taken)):
        ringkeeper("provision", scenario, "--out", tmp_path / "fleet", "--base-port", port)
        before = contents(tmp_path)
        words = "run", scenario, "--provisioned", tmp_path / "fleet", "--out", out, "--overwrite"
        status, said = ringkeeper(*words)
    assert (status, contents(tmp_path)) == (2, before), said


def test_a_folder_takes_one_run_at_a_time_and_a_killed_claim_loses_nothing(tmp_path):
    (tmp_path / "history").mkdir()  # as release 1.0.0 left it after a refusal
    with runfolder.claim(tmp_path, overwrite=False) as commit:
        with pytest.raises(InputError, match="another run is writing there"):
            runfolder.prepare(tmp_path, overwrite=True)
        commit()
        (tmp_path / "summary.json").write_text("precious")
    killed = (
        "import os, sys, pathlib; from groundsim.run.runfolder import claim\n"
        "with claim(pathlib.Path(sys.argv[1]), True): os._exit(0)"
    )
    with python("-c", killed, tmp_path) as process:
        assert process.wait(PATIENCE_S) == 0
    with pytest.raises(InputError, match="holds an earlier run"):
        runfolder.prepare(tmp_path, overwrite=False)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["history", "summary.json"]
    assert (tmp_path / "summary.json").read_text() == "precious"


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_a_real_time_run_that_is_ended_has_its_timing_and_a_report(tmp_path, scenario, ringkeeper, ending):
    out = tmp_path / "run"
    words = "-m", "groundsim", "run", scenario, "--real-time", "--speed", 200, "--out", out
    with python(*words, stderr=subprocess.DEVNULL) as process:
        until(lambda: (out / "timing.json").exists() and runfolder.read_json(out / "summary.json")["stages"])
        process.send_signal(ending)
        assert process.wait(PATIENCE_S) == (130 if ending == signal.SIGINT else -ending)
    timing = json.loads((out / "timing.json").read_text())["satellites"]
    assert [figures["ticks"] > 1 for figures in timing.values()] == [True] * 5
    if ending == signal.SIGKILL:
        assert ringkeeper("report", out)[0] == 0
        assert "The run was interrupted" in (out / "report.html").read_text()


FLIGHT = """
import signal, sys
from pathlib import Path
from groundsim.run.hosts.in_process import InProcessHost
from tests.bench import Bench, ring
weak = {s: c._replace(propulsion=c.propulsion._replace(max_accel_m_s2=0.02)) for s, c in ring().items()}
bench, caught = Bench(InProcessHost(Path(sys.argv[1])), weak), []
bench.intensity[2] = 0.3
signal.signal(signal.SIGINT, lambda *_: caught.append(1))
print(flush=True)
while not caught:
    pass
bench.run(120)
bench.host.close()
signal.signal(signal.SIGINT, signal.SIG_IGN)
"""


def test_ctrl_c_during_a_solve_does_not_change_the_step(tmp_path):
    with python("-c", FLIGHT, tmp_path, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        deadline = time.monotonic() + PATIENCE_S
        while process.poll() is None and time.monotonic() < deadline:  # so that many fall within solves
            process.send_signal(signal.SIGINT)
            time.sleep(1e-4)
        assert process.poll() == 0
    assert [replay(log, Options()).differing for log in (tmp_path / "logs").iterdir()] == [0] * 4
