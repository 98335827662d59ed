"""A flying fleet of real processes is changed from the operator's command line."""

import json
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager

from groundsim.outputs.replay.player import Options, replay
from groundsim.run.hosts.folders import Fleet
from interfaces.log import Head, Step, read_log
from tests.bench import PATIENCE_S, python, reserved_ports, until

RING = """
[orbit]
altitude_km = 2000
inclination_deg = 60
[constellation]
count = 7
min_elevation_deg = 4
[spacecraft]
max_accel_m_s2 = 0.01
[control]
mode = "drift"
period_s = 60
[links]
grace_s = 120
[[stage]]
duration_days = 1
"""
SPARE = 'events = [{ kind = "spare", satellite = 8, phase_deg = 25 }]\n'


class Operator:
    def __init__(self, ringkeeper, folder):
        self._ringkeeper, self.folder = ringkeeper, folder

    def __call__(self, *words, status=0):
        found, said = self._ringkeeper("operate", self.folder, *words, "--timeout", PATIENCE_S / 8)
        assert found == status, said
        return said

    def status(self, satellite):
        return json.loads(self(satellite, "status", "--json"))

    def await_ring(self, satellites):
        """Until just these reach each other, and follow one plan."""

        def agreed():
            told = [self.status(satellite)["telemetry"] for satellite in satellites]
            seen = {
                (one["members"], one["plan"], one["mode"] in ("flying", "holding")) for one in told if one
            }
            return all(told) and len(seen) == 1 and seen.pop()[::2] == (len(satellites), True)

        until(lambda: time.sleep(0.2) or agreed())


@contextmanager
def flying(*words):
    with python("-m", "groundsim", "run", *words, "--no-report", stderr=subprocess.DEVNULL) as run:
        yield
        run.send_signal(signal.SIGINT)
        assert run.wait(PATIENCE_S) == 130


def test_a_parameter_a_new_satellite_and_keys_change_with_no_restart(tmp_path, ringkeeper):
    fleet, out = tmp_path / "fleet", tmp_path / "run"
    (tmp_path / "first.toml").write_text(RING)
    (tmp_path / "later.toml").write_text(RING + SPARE)
    operate, old = Operator(ringkeeper, fleet), Operator(ringkeeper, tmp_path / "stolen")
    options = "--provisioned", fleet, "--unforeseen", 8, "--real-time", "--speed", 200, "--out", out
    with reserved_ports(17) as port:
        assert ringkeeper("provision", tmp_path / "first.toml", "--out", fleet, "--base-port", port)[0] == 0
        assert ringkeeper("provision", tmp_path / "later.toml", "--out", fleet, "--add", 8)[0] == 0
        with flying(tmp_path / "later.toml", *options):
            operate.await_ring([1, 2, 3, 4, 5, 6, 7])
            assert operate.status(8)["telemetry"]["members"] == 1

            assert "did you mean 'grace_s'" in operate("all", "set", "links.grase_s=60", status=1)
            assert operate("all", "set", "links.grace_s=60").count("accepted and applied") == 8
            assert "links.grace_s = 60.0  # set in flight" in operate(2, "parameters")

            operate("all", "admit", 8)
            operate.await_ring([1, 2, 3, 4, 5, 6, 7, 8])

            key = (fleet / "sat-2/secret.key").read_text()
            operate(2, "rekey")
            assert (fleet / "sat-2/secret.key").read_text() != key

            operate("all", "revoke", 1)
            operate.await_ring([2, 3, 4, 5, 6, 7, 8])
            until(lambda: "satellite 1 is given up" in operate(8, "events"))
            assert operate.status(1)["telemetry"]["members"] == 1
            assert operate.status(8)["telemetry"]["counters"]["unauthenticated"] > 0
            assert "is revoked" in operate("all", "admit", 1, status=2)

            shutil.copytree(fleet / "ground", old.folder)
            operate("all", "rekey-operator")
            assert Fleet(fleet).ground.operator_key != Fleet(old.folder).ground.operator_key
            assert ringkeeper("operate", old.folder, 3, "hold", "--timeout", 0.5)[0] == 1
            assert operate.status(3)["telemetry"]["reason"] == ""

    for satellite in range(2, 9):
        log = out / f"logs/sat-{satellite}.rklog"
        records = list(read_log(log))
        steps = [record for record in records if isinstance(record, Step)]
        assert sum(isinstance(record, Head) for record in records) == 1
        assert steps[-1].output.telemetry.counters.internal_errors == 0
        assert ("change", "the key of satellite 1 is revoked") in [e for s in steps for e in s.output.events]
        verdict = replay(log, Options())
        assert (verdict.compared, verdict.differing) == (len(steps), 0)
