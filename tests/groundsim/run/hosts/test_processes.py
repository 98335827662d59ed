import os
import resource
import signal
import socket
import subprocess
import sys
import threading
from contextlib import closing
from pathlib import Path

import pytest

from groundsim.bench.boards.provision import provision
from groundsim.cli import main
from groundsim.run.hosts import processes
from groundsim.run.hosts.in_process import InProcessHost
from groundsim.run.hosts.processes import ProcessHost
from interfaces.bus import Command
from interfaces.codec import KINDS
from interfaces.errors import InputError
from interfaces.log import Head, read_log
from tests.bench import PATIENCE_S, Bench, eventful, is_running, python, reserved_ports, ring, until

CONFIGS = ring()
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and Linux's port sharing")


def heads(folder, satellite):
    return [r for r in read_log(folder / "logs" / f"sat-{satellite}.rklog") if isinstance(r, Head)]


@linux_only
def test_processes_give_the_same_commands_and_logs_as_in_process(tmp_path, capsys):
    with closing(InProcessHost(tmp_path / "inside")) as host:
        expected = Bench(host, CONFIGS)
        eventful(expected)
    with closing(ProcessHost(tmp_path / "real", CONFIGS, say=print)) as host:
        bench = Bench(host, CONFIGS)
        first = host.pids
        eventful(bench)
        last = host.pids
        assert len({*first.values(), *last.values()}) == 6
        assert [is_running(pid) for pid in first.values()] == [True, True, False, False]

        host.kill(1)
        port = int(host._site.fleet.station(1).link_address.rpartition(":")[2])
        with socket.socket() as other, pytest.raises(OSError, match="in use"):
            other.bind(("127.0.0.1", port))
    assert not any(map(is_running, last.values()))
    assert bench.history == expected.history
    assert any(any(command.thrust_m_s2) for _, command in bench.history)
    for name in ("sat-2.rklog", "sat-3.rklog", "sat-4.rklog"):
        assert (tmp_path / "real/logs" / name).read_bytes() == (tmp_path / "inside/logs" / name).read_bytes()
    assert heads(tmp_path / "real", 3)[1].checkpoint.satellite == 3
    assert heads(tmp_path / "real", 4)[1].note == "the checkpoint is unusable: wrong checksum"
    assert main(["replay", str(tmp_path / "real")]) == 0
    assert "156 steps in 4 logs: all match" in capsys.readouterr().out


def test_a_death_in_mid_tick_is_noticed_and_a_stall_changes_nothing(tmp_path):
    expected = Bench(InProcessHost(None), CONFIGS)
    expected.run(6)
    said = []
    with closing(ProcessHost(tmp_path, CONFIGS, say=said.append)) as host:
        bench = Bench(host, CONFIGS)
        bench.run(3)
        pid = host.pids[2]
        for steps, then in ((3, signal.SIGCONT), (4, signal.SIGKILL)):
            os.kill(pid, signal.SIGSTOP)
            threading.Timer(1.3, os.kill, (pid, then)).start()  # long enough for the others to repeat Hello
            bench.run(steps)
        assert host.pids[2] != pid
    assert bench.history[:24] == expected.history
    assert (len(bench.history), bench.restarted) == (40, {2})
    assert "The process of satellite 2 ended with status -9; restarting it." in said


def test_real_time_goes_on_without_a_stalled_satellite_and_takes_it_back(tmp_path):
    with closing(ProcessHost(tmp_path, CONFIGS, speed=200, say=print)) as host:
        bench = Bench(host, CONFIGS, wait=False)
        bench.run_until(lambda: len(bench.last) == 4)
        os.kill(host.pids[2], signal.SIGSTOP)
        stalled_at = bench.number
        bench.run_until(lambda: bench.last[1].number >= stalled_at + 10)
        assert bench.last[2].number <= stalled_at
        os.kill(host.pids[2], signal.SIGCONT)
        bench.run_until(lambda: bench.last[2].number > stalled_at + 10)
        bench.kill(3)
        bench.start(3)
        rebooted_at = bench.number
        bench.run_until(lambda: bench.last[3].number >= rebooted_at)
    timing = host.timing()[2]
    assert timing["ticks"] == bench.number
    assert 9 <= timing["missed"] <= timing["ticks"]
    assert 0 < timing["p50_ms"] <= timing["p90_ms"] <= timing["p99_ms"] <= timing["max_ms"]
    assert len(heads(tmp_path, 3)) == 2
    assert main(["replay", str(tmp_path)]) == 0


def test_an_external_satellite_joins_from_its_folder_leaves_and_returns(tmp_path):
    expected = Bench(InProcessHost(None), CONFIGS)
    expected.run(12)
    said, home = [], tmp_path / "fleet" / "sat-2"
    with reserved_ports(9) as port:
        provision(tmp_path / "fleet", CONFIGS, {}, base_port=port)
        host = ProcessHost(tmp_path / "run", CONFIGS, external=[2], provisioned=home.parent, say=said.append)
        with closing(host):
            bench = Bench(host, CONFIGS)
            assert sorted(host.pids) == [1, 3, 4]
            with python("-m", "onboard", home):
                bench.run(12)
            with python("-m", "onboard", home) as process:
                bench.run(4)
                host.close()
                assert process.wait(PATIENCE_S) == 0
    assert bench.history[:48] == expected.history
    assert (bench.restarted, bench.last[2].number) == ({2}, 15)
    assert said[0] == f"Satellite 2 is external. Start it with: ringkeeper-onboard {home}"
    assert heads(home, 2)[1].checkpoint is not None
    assert not (home / "checkpoint.rkcp").exists()
    assert not list((tmp_path / "run").rglob("*.key"))


RUNNER = """
import sys
from contextlib import closing
from pathlib import Path
from groundsim.run.hosts.processes import ProcessHost
from tests.bench import Bench, ring
with closing(ProcessHost(Path(sys.argv[1]), ring(), say=lambda _: None)) as host:
    bench = Bench(host, ring())
    bench.run(2)
    print(*host.pids.values(), flush=True)
    bench.run(100_000)
"""


@linux_only
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL, "launcher"])
def test_no_process_outlives_the_runner(tmp_path, ending):
    with python("-c", RUNNER, tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as runner:
        pids = [int(word) for word in runner.stdout.readline().split()]
        assert len(pids) == 4
        launcher = int(Path(f"/proc/{pids[0]}/stat").read_text().rpartition(")")[2].split()[1])
        os.kill(*((launcher, signal.SIGKILL) if ending == "launcher" else (runner.pid, ending)))
        assert runner.wait(PATIENCE_S) != 0
        until(lambda: not any(map(is_running, (launcher, *pids))))
        assert ending != "launcher" or b"the launcher of the satellites ended" in runner.stderr.read()


def test_a_satellite_that_cannot_start_or_cannot_be_understood_ends_the_run(tmp_path, monkeypatch):
    with closing(ProcessHost(tmp_path, CONFIGS, say=print)) as host:
        bench = Bench(host, CONFIGS)
        bench.run(1)
        with monkeypatch.context() as other_version, pytest.raises(ChildProcessError, match="do not fit"):
            other_version.setattr(processes, "REMINDER_S", 0.05)
            other_version.setattr(processes, "MAX_REFUSED", 0)
            other_version.setitem(KINDS, Command, "something else")
            bench.run(1)
        bench.kill(2)
        (tmp_path / "satellites/2/secret.key").unlink()
        bench.start(2)
        with pytest.raises(ChildProcessError, match="satellite 2 cannot run: its process ends with 2"):
            bench.run(1)


def test_bad_options_are_refused_before_anything_starts(tmp_path):
    for options, text in (
        ({"external": [9]}, "no satellite 9"),
        ({"speed": 0.0}, "must be a positive number"),
        ({"provisioned": tmp_path}, "no ground/ground.toml here"),
    ):
        with pytest.raises(InputError, match=text):
            ProcessHost(tmp_path / "run", CONFIGS, say=print, **options)
    assert not (tmp_path / "run").exists()


def test_in_process_keeps_no_file_open(tmp_path):
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    with closing(InProcessHost(tmp_path)) as host:
        bench = Bench(host, ring(60))
        resource.setrlimit(resource.RLIMIT_NOFILE, (len(os.listdir("/dev/fd")) + 20, limits[1]))
        try:
            bench.run(60)
        finally:
            resource.setrlimit(resource.RLIMIT_NOFILE, limits)
        assert all(path.stat().st_size for path in (tmp_path / "logs").iterdir())
    assert len(list((tmp_path / "logs").iterdir())) == 60
    assert not any(bench.counters(satellite).log_dropped for satellite in bench.alive)
