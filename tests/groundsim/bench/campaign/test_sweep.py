import json
import multiprocessing
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from groundsim.bench.campaign import store
from groundsim.bench.campaign.local import fly_locally
from groundsim.bench.campaign.plan import Axis, Plan
from groundsim.bench.campaign.result import fly_case
from groundsim.cli import main
from tests.groundsim.flights import HOLE_DEG, RING

ROOT = Path(__file__).parents[4]
CAMPAIGN = ["campaign", "ring.toml", "--out", "c"]


def test_sweep_resume_and_rerun(table, capsys):
    words = [*CAMPAIGN, "--each-loss", "--vary", "name==1+1", "--workers", "1"]
    assert main(words) == 0
    rows = table()
    assert [(row["lost"], row["name"], row["status"]) for row in rows] == [
        (lost, "'=1+1", "settled") for lost in "123456"
    ]
    for row in rows:
        assert (float(row["hole_start_deg"]), float(row["hole_end_deg"])) == pytest.approx((HOLE_DEG, 0))
        assert 0.95 < float(row["delta_v_m_s"]) / float(row["least_delta_v_m_s"]) < 1.5
    assert Path("c/results.png").read_bytes().startswith(b"\x89PNG")

    journal = Path("c/results.jsonl")
    journal.write_bytes(journal.read_bytes()[:-30])
    assert main(words) == 0 and "5 already done, 1 to fly" in capsys.readouterr().err
    assert table() == rows

    assert main([*words, "--seeds", "2"]) == 2 and "varies other keys" in capsys.readouterr().err
    with store.journal(Path("c"), 6):
        assert main(words) == 2 and "already running" in capsys.readouterr().err
    journal.write_bytes(b"{}\n" + journal.read_bytes())
    assert main(words) == 2 and "results.jsonl, line 1: is damaged" in capsys.readouterr().err
    Path("ring.toml").write_text(RING.replace("= 80", "= 81"))
    assert main(words) == 2 and "has another scenario" in capsys.readouterr().err
    assert table() == rows

    assert main(["campaign", "c", "--case", "7", "--out", "run"]) == 2
    assert main(["campaign", "c", "--case", "4", "--out", "run"]) == 0
    (stage,) = json.loads(Path("run/summary.json").read_text())["stages"]
    assert stage["delta_v_m_s"] == float(rows[3]["delta_v_m_s"])
    assert [satellite["id"] for satellite in stage["satellites"]] == [1, 2, 3, 5, 6]
    assert Path("run/report.html").exists()


def test_a_dead_worker_fails_only_its_own_case():
    scenario = Plan("ring.toml", RING, [Axis("seed", ["1"])]).scenario(1)
    others = set(multiprocessing.active_children())

    def cases():
        yield 1, scenario
        (worker,) = set(multiprocessing.active_children()) - others
        worker.kill()
        yield 2, scenario

    results = sorted(fly_locally(cases(), 2))
    assert [(result.status, result.message) for result in results] == [
        ("error", "its worker died with status -9"),
        ("settled", ""),
    ]
    assert set(multiprocessing.active_children()) == others


def test_ctrl_c_keeps_results_and_leaves_no_process(table):
    Path("ring.toml").write_text(f"{RING}[[stage]]\n")
    words = [*CAMPAIGN, "--vary", "stage[1].duration_days=0,3000", "--workers", "1"]
    with subprocess.Popen(
        [sys.executable, "-m", "groundsim", *words],
        env={**os.environ, "PYTHONPATH": str(ROOT)},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            assert any(line.startswith("1/2 case 1") for line in process.stderr)
            os.killpg(process.pid, signal.SIGINT)
            # Every descendant holds the pipe, so it closes only when all are gone.
            rest = process.communicate(timeout=120)[1].splitlines()
            # rich writes a line again if it is interrupted just after writing it.
            assert [line for line in rest if line and "1/2 case 1" not in line] == ["ringkeeper: interrupted"]
        finally:
            process.kill()
    assert process.returncode == 130
    assert [(row["case"], row["status"]) for row in table()] == [("1", "settled")]


def test_a_dask_cluster_flies_the_same_cases(table, tmp_path):
    distributed = pytest.importorskip("distributed")
    Path("demand.csv").write_text("angle_deg,demand\n0,1\n180,2\n")
    loss = '[[stage]]\nevents = [{ kind = "destroy", satellite = 2 }]\n'
    Path("ring.toml").write_text(f'{RING}[demand]\nfile = "demand.csv"\n{loss}')
    sweep = ["--vary", "stage[1].timeout_days=0.01,9", "--link-loss", "0.2"]
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path,
    ) as cluster:
        assert main([*CAMPAIGN, *sweep, "--scheduler", cluster.scheduler_address]) == 1
    late, healed = table()
    assert (late["status"], late["message"]) == ("unsettled", "stage 'stage 1' did not settle")
    here = fly_case(2, store.stored_case(Path("c"), 2), lambda stage, progress: None)
    assert (healed["status"], float(healed["delta_v_m_s"])) == ("settled", here.delta_v_m_s)
