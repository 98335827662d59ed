"""ringkeeper ground beside a real fleet. tools/checks/yamcs_live.py adds Yamcs and a browser."""

import subprocess
import sys
from contextlib import closing
from pathlib import Path

import psutil

from groundsim.bench.boards.console import Console
from groundsim.run.hosts.folders import Fleet
from interfaces.log import Step, read_log
from interfaces.transport import Request
from tests.groundsim.ground_system import Dictionary, GroundSystem

SCENARIO = """
orbit = { altitude_km = 780, inclination_deg = 86.4 }
constellation = { phases_deg = [0, 20, 40], min_elevation_deg = 8.2, intensity = 10 }
spacecraft = { max_accel_m_s2 = 1e-5 }
control = { mode = "drift", transfer_days = 30 }
stage = [{ events = [] }]
"""


def test_a_hold_stops_a_burn_and_nothing_outlives_the_bridge(tmp_path, ringkeeper):
    (tmp_path / "crowded.toml").write_text(SCENARIO)
    ringkeeper("ground", "--dictionary", tmp_path / "ringkeeper.xml")
    words = [tmp_path / "run", "--fly", tmp_path / "crowded.toml", "--speed", 600, "--period", 0.1]
    command = [sys.executable, "-m", "groundsim", "ground", "--no-yamcs", "--packet-port=0", *map(str, words)]

    def steps():
        return [item for item in read_log(tmp_path / "run/logs/sat-1.rklog") if isinstance(item, Step)]

    with subprocess.Popen(
        command, cwd=Path(__file__).parents[2], stdout=subprocess.PIPE, text=True
    ) as bridge:
        try:
            port = int(bridge.stdout.readline().rpartition(":")[2])
            with closing(GroundSystem(Dictionary(tmp_path / "ringkeeper.xml"), port)) as ground:
                for _ in range(300):
                    ground.until(satellite=1, mode="flying")
                    if any(steps()[-1].output.thrust_m_s2):
                        break
                ground.send("hold", to=1)
                ground.until(satellite=1, event_kind="order", event_text="hold")
                ground.until(satellite=1, receipt_outcome="applied")
                ground.until(satellite=1, mode="safe", reason="held by an operator")
                ground.send("settings", to=2, name="control.gain", value="-1")
                assert "gain" in ground.until(satellite=2, receipt_outcome="refused")["receipt_text"]
                ground.send("settings", to=2, name="control.gain", value="2")
                ground.until(satellite=2, receipt_outcome="applied")
                with closing(Console(Fleet(tmp_path / "run"), 2, 60)) as console:
                    assert console.ask(Request(inventory=True)).inventory.config.control.gain == 2
            family = psutil.Process(bridge.pid).children(recursive=True)
        finally:
            bridge.kill()
    assert len(family) > 3
    assert not [each for each in psutil.wait_procs(family, timeout=60)[1] if each.status() != "zombie"]
    flown = steps()
    order = next(place for place, step in enumerate(flown) if step.input.orders)
    assert any(flown[order - 1].output.thrust_m_s2)
    assert not any(any(step.output.thrust_m_s2) for step in flown[order:])
