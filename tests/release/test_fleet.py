"""Folders provisioned by release 1.0.0 fly, and so does that release itself in a ring with this one."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pytest

from interfaces import __version__
from interfaces.codec import decode
from interfaces.link import LinkFrame
from interfaces.log import Head, read_log
from onboard.cli import main as onboard
from tests.bench import PATIENCE_S, reserved_ports, until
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
    said = capsys.readouterr().out
    assert said.count("the configuration is valid: 5 peers") == said.count("records are unsigned") == 12


def test_todays_software_flies_from_a_folder_as_it_is(fleet, capfd):
    assert set(heal(fleet, CHECKOUT, [3]).values()) == {__version__}
    assert "differs from the scenario" not in "".join(capfd.readouterr())


def test_a_ring_in_which_every_other_satellite_is_of_1_0_0_heals(release, fleet):
    old, new = "1.0.0", __version__
    assert heal(fleet, release, [1, 3, 5]) == {1: old, 2: new, 3: old, 5: old, 6: new}


def test_a_rolling_upgrade_ends_in_a_ring_that_signs(release, fleet, ringkeeper):
    out, old, ids = fleet.parent / "flown", (1, 3, 5), range(1, 7)
    quiet = DRIFT.read_text().partition("[[stage]]")[0] + "[[stage]]\nduration_days = 300\n"
    (fleet.parent / "quiet.toml").write_text(quiet)
    run = "run", fleet.parent / "quiet.toml", "--provisioned", fleet, "--out", out, "--external", *old

    def operate(*words):
        return ringkeeper("operate", fleet, *words, "--timeout", PATIENCE_S)

    def statuses():
        return [json.loads(line) for line in operate("all", "status", "--json")[1].splitlines()]

    def is_whole():
        return [one["telemetry"] and one["telemetry"]["members"] for one in statuses()] == [6] * 6

    with ExitStack() as stack:
        boards = {n: stack.enter_context(python(release, "-m", "onboard", fleet / f"sat-{n}")) for n in old}
        ground = stack.enter_context(python(CHECKOUT, "-m", "groundsim", *run, "--real-time", "--speed", 200))
        until(is_whole)
        assert operate(1, "anchor")[0] == 0
        status, said = operate("all", "sign")
        assert (status, said.count("not understood"), any(one["signed"] for one in statuses())) == (
            1,
            3,
            False,
        )
        for satellite, board in boards.items():
            board.send_signal(signal.SIGTERM)
            assert board.wait(PATIENCE_S) == 0
            stack.enter_context(python(CHECKOUT, "-m", "onboard", fleet / f"sat-{satellite}"))
            until(is_whole)
        assert operate("all", "sign")[0] == 0
        plan = statuses()[0]["telemetry"]["plan"]
        assert operate(4, "replan")[0] == 0
        until(lambda: len(plans := {one["telemetry"]["plan"] for one in statuses()}) == 1 and plans != {plan})
        assert [one["signed"] for one in statuses()] == [True] * 6
        ground.send_signal(signal.SIGINT)
        assert ground.wait(PATIENCE_S) == 130

    heads = [record for record in read_log(fleet / "sat-1/logs/sat-1.rklog") if isinstance(record, Head)]
    assert [head.platform.software for head in heads[-2:]] == ["1.0.0", __version__]
    assert heads[-1].checkpoint.anchored
    for satellite in ids:
        flown = steps(
            (fleet / f"sat-{satellite}" if satellite in old else out) / f"logs/sat-{satellite}.rklog"
        )
        assert "lost" not in [event.kind for step in flown for event in step.output.events]
        heard = [
            r for step in flown for frame in step.input.frames for r in decode(frame.data, LinkFrame).records
        ]
        assert len(heard[-1].signature) == 64
