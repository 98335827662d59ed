"""The run command, as a user meets it."""

import csv
import json
import signal
import subprocess
import sys
from collections import defaultdict
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from groundsim.cli import main
from groundsim.inputs.scenario.load import load_scenario
from groundsim.run.loop.runner import fly
from interfaces.earth import MU_M3_S2

SCENARIO = """
[orbit]
altitude_km = 1500
inclination_deg = 60
[constellation]
count = 8
min_elevation_deg = 10
[planner]
method = "dpgd"
[world]
position_noise_m = 2
thrust_error = 0.02
[[stage]]
name = "faults"
events = [
    { kind = "links", loss = 0.2, jitter_s = 3, duplicate = 0.1 },
    { kind = "destroy", satellite = 1, after_s = 100 },
    { kind = "reboot", satellite = 3, after_s = 4500, duration_s = 200 },
    { kind = "jam", satellite = 5, after_s = 5000, duration_s = 700 },
    { kind = "replay", satellite = 6, after_s = 5000, duration_s = 700 },
    { kind = "spare", satellite = 9, between = [8, 2], after_s = 6000 },
]
"""


@pytest.fixture(autouse=True)
def _restore_signal():
    handler = signal.getsignal(signal.SIGTERM)
    yield
    signal.signal(signal.SIGTERM, handler)


def run(folder, *words, text=SCENARIO):
    (folder / "case.toml").write_text(text)
    return main(["run", str(folder / "case.toml"), "--out", str(folder / "run"), "--no-report", *words])


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flown")
    (folder / "case.toml").write_text(SCENARIO)
    command = [sys.executable, "-m", "groundsim", "run", "case.toml", "--out", "run", "--trace"]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=400)
    assert result.returncode == 0, result.stderr
    assert "faults" in result.stdout
    return folder / "run"


def test_real_processes_and_in_process_give_the_same_bytes_and_replay(flown, tmp_path):
    assert run(tmp_path, "--in-process", "--trace") == 0
    for name in ("summary.json", "trace.csv"):
        assert (tmp_path / "run" / name).read_bytes() == (flown / name).read_bytes()
    assert {path.name for path in (flown / "logs").iterdir()} == {f"sat-{k}.rklog" for k in range(1, 10)}
    assert (flown / "report.html").exists()
    assert main(["replay", str(flown)]) == 0

    # The trace is enough for another integrator to fly the run again, and to add up its fuel.
    tracks = defaultdict(list)
    for row in list(csv.reader((flown / "trace.csv").read_text().splitlines()))[1:]:
        tracks[int(row[1])].append(np.array(row, float))
    (stage,) = json.loads((flown / "summary.json").read_text())["stages"]
    spent = {
        k: sum((b[0] - a[0]) * np.linalg.norm(a[8:]) for a, b in pairwise(rows)) for k, rows in tracks.items()
    }
    assert sum(spent.values()) == pytest.approx(stage["delta_v_m_s"])
    assert {s["id"]: pytest.approx(s["delta_v_m_s"]) for s in stage["satellites"]} == {
        k: spent[k] for k in range(2, 10)
    }
    for before, after in pairwise(tracks[3]):
        assert 0 <= after[0] - before[0] <= 60
        assert fly_on(before, after[0]) == pytest.approx(after[2:5], abs=0.01)


def fly_on(row, until_s):
    def rates(_, state):
        position, velocity = state[:3], state[3:]
        up, pole = (v / np.linalg.norm(v) for v in (position, np.cross(position, velocity)))
        thrust = row[8:] @ [up, np.cross(pole, up), pole]
        return [*velocity, *(thrust - MU_M3_S2 * up / (position @ position))]

    return solve_ivp(rates, (row[0], until_s), row[2:8], "DOP853", rtol=1e-12, atol=1e-6).y[:3, -1]


@pytest.mark.parametrize(
    "old, new, place",
    [
        ("count", "cuont", "constellation.cuont"),
        ("1500", "nan", "orbit.altitude_km"),
        ("duration_s = 200", "duration_s = -200", "events[3].duration_s"),
        ("satellite = 5", "satellite = 55", "events[4].satellite"),
        ("min_elevation_deg = 10", "fov_deg = 70", "constellation.fov_deg"),
    ],
)
def test_a_mistake_exits_2_before_anything_starts(tmp_path, capsys, old, new, place):
    assert run(tmp_path, text=SCENARIO.replace(old, new)) == 2
    assert place in capsys.readouterr().err
    assert not (tmp_path / "run").exists()


def test_an_unsettled_stage_exits_1_and_an_earlier_run_is_kept_unless_asked(tmp_path, capsys):
    short = SCENARIO + "timeout_days = 0.08\n"
    assert run(tmp_path, "--in-process", text=short) == 1
    assert "had not settled" in capsys.readouterr().out
    summary, notes = tmp_path / "run/summary.json", tmp_path / "run/notes.txt"
    first = summary.read_text()
    notes.write_text("mine")
    assert run(tmp_path, "--in-process", "--seed", "2", text=short) == 2
    assert summary.read_text() == first
    assert run(tmp_path, "--in-process", "--seed", "2", "--overwrite", text=short) == 1
    assert summary.read_text() != first
    assert notes.read_text() == "mine"


def test_planes_give_the_same_run_on_one_core_and_on_two():
    brief = {"control.transfer_days": 0.4, "spacecraft.thrust_n": 20, "stage[1].duration_days": 0.1}
    case = load_scenario("iridium-like-constellation", brief | {"orbit.planes": 3, "orbit.phasing": 1})
    one, two = fly(case), fly(case, workers=2)
    assert one.settled
    assert one.stages[-1].delta_v_m_s > 0
    assert one == two
