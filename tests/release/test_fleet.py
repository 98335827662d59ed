"""Folders provisioned by release 1.0.0 fly, and so does that release itself in a ring with this one."""

import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pytest

from interfaces import __version__
from interfaces.log import read_log
from onboard.cli import main as onboard
from tests.bench import PATIENCE_S, reserved_ports
from tests.release.stored import DRIFT, steps

CHECKOUT = Path(__file__).parents[2]
COMMIT = "e3e1a78"
BASE_PORT = 24600


@pytest.fixture
def fleet(stored):
    """The provisioned folder, moved to ports that are free."""
    with reserved_ports(13) as base:
        for path in stored.glob("fleet/*/*.toml"):
            text = path.read_text()
            path.write_text(re.sub(r"(?<=127.0.0.1:)\d+", lambda m: str(int(m[0]) - BASE_PORT + base), text))
        yield stored / "fleet"


@pytest.fixture
def release(request, tmp_path):
    """The source of 1.0.0. It stays in pytest's cache, so that its kernels are compiled only once."""
    if not shutil.which("git"):
        pytest.skip("needs git, to fetch release 1.0.0 from the history")
    archive = subprocess.run(["git", "archive", COMMIT], cwd=CHECKOUT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"needs commit {COMMIT}, release 1.0.0, in the git history")
    cache = getattr(request.config, "cache", None)
    folder = cache.mkdir(COMMIT) if cache else tmp_path
    subprocess.run(["tar", "x", "onboard", "interfaces"], cwd=folder, input=archive.stdout, check=True)
    return folder


@contextmanager
def python(source, *words):
    command, environment = [sys.executable, *map(str, words)], {**os.environ, "PYTHONPATH": str(source)}
    with subprocess.Popen(command, cwd=source, env=environment) as process:
        try:
            yield process
        finally:
            process.kill()


def heal(fleet, source, external):
    """Fly the loss of satellite 4, with `external` run from `source`. Returns the survivors' versions."""
    out = fleet.parent / "flown"
    run = ("run", DRIFT, "--provisioned", fleet, "--out", out, "--no-report", "--external", *external)
    with ExitStack() as stack:
        boards = [stack.enter_context(python(source, "-m", "onboard", fleet / f"sat-{n}")) for n in external]
        ground = stack.enter_context(python(CHECKOUT, "-m", "groundsim", *run))
        assert [process.wait(PATIENCE_S) for process in (ground, *boards)] == [0] * (1 + len(boards))
    (stage,) = json.loads((out / "summary.json").read_text())["stages"]
    assert stage["uncovered_deg_start"] > 40
    assert (stage["settled"], stage["order_kept"], stage["uncovered_deg_end"]) == (True, True, 0)
    phases = sorted(satellite["mean_phase_deg"] % 360 for satellite in stage["satellites"])
    assert np.diff([*phases, phases[0] + 360]) == pytest.approx([72] * 5, abs=0.5)
    logs = {
        n: (fleet / f"sat-{n}" if n in external else out) / f"logs/sat-{n}.rklog" for n in (1, 2, 3, 5, 6)
    }
    flown = [steps(log) for log in logs.values()]
    ends = {(log[-1].output.telemetry.plan, log[-1].output.telemetry.members) for log in flown}
    ((plan, members),) = ends
    assert (plan != 0, members) == (True, 5)
    for step in (step for log in flown for step in log):
        counters = step.output.telemetry.counters
        assert (counters.malformed, counters.implausible, counters.internal_errors) == (0, 0, 0)
        assert "dispute" not in [event.kind for event in step.output.events]
    return {n: next(read_log(log)).platform.software for n, log in logs.items()}


def test_every_folder_passes_the_check(stored, capsys):
    homes = [*stored.glob("fleet/sat-*"), *stored.glob("run/satellites/*")]
    assert [onboard(["--check", str(home)]) for home in homes] == [0] * 12
    assert capsys.readouterr().out.count("the configuration is valid: 5 peers") == 12


def test_todays_software_flies_from_a_folder_as_it_is(fleet, capfd):
    assert set(heal(fleet, CHECKOUT, [3]).values()) == {__version__}
    assert "differs from the scenario" not in "".join(capfd.readouterr())


def test_a_ring_in_which_every_other_satellite_is_of_1_0_0_heals(release, fleet):
    old, new = "1.0.0", __version__
    assert heal(fleet, release, [1, 3, 5]) == {1: old, 2: new, 3: old, 5: old, 6: new}
