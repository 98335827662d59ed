"""ringkeeper-onboard as a board runs it: from a provisioned folder, under a supervisor."""

import configparser
import os
import resource
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import ExitStack, closing

import pytest

from groundsim.bench.boards.provision import UNIT_NAME, provision
from groundsim.cli import main
from groundsim.outputs.replay.player import Options, replay
from groundsim.run.hosts.bus_server import BusServer
from interfaces.bus import Command, Stop, Tick
from interfaces.log import End, Step, read_log
from onboard.core import warm_up
from onboard.process.systemd import BEAT_S
from tests.bench import PATIENCE_S, python, reserved_ports, ring, sensors, until

WITHOUT_GROUNDSIM = (
    "import sys; sys.modules['groundsim'] = None; from onboard.cli import main; sys.exit(main())"
)


class Board:
    def __init__(self, folder, cleanup):
        self.cleanup = cleanup
        self.fleet = provision(
            folder / "fleet", ring(), {}, base_port=cleanup.enter_context(reserved_ports(9))
        )
        self.home = shutil.move(folder / "fleet" / "sat-1", folder / "board")
        self.log = self.home / "logs" / "sat-1.rklog"

    def start(self, **options):
        return self.cleanup.enter_context(python("-c", WITHOUT_GROUNDSIM, self.home, **options))

    def connect(self):
        self.bus = self.cleanup.enter_context(closing(BusServer(self.fleet)))
        until(lambda: self.bus.receive(100))

    def ask(self, number, **changes):
        self.bus.send(1, Tick(number, sensors(ring()[1], 60 * number)._replace(**changes)))
        return until(lambda: isinstance(answer := (self.bus.receive(100) or (0, 0))[1], Command) and answer)


@pytest.fixture
def board(tmp_path):
    with ExitStack() as cleanup:
        yield Board(tmp_path, cleanup)


def test_it_reports_to_systemd_outlives_a_simulator_and_stops_cleanly(board):
    with tempfile.TemporaryDirectory() as short, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"{short}/notify")
        systemd.settimeout(PATIENCE_S)
        process = board.start(env={**os.environ, "NOTIFY_SOCKET": f"{short}/notify"})
        assert [systemd.recv(64), systemd.recv(64)] == [b"READY=1", b"WATCHDOG=1"]
    for _ in range(2):  # the second simulator starts from time 0 again
        board.connect()
        assert [board.ask(number).control_s for number in range(3)] == [60, 120, 180]
        board.bus.close()
    process.send_signal(signal.SIGTERM)
    assert process.wait(PATIENCE_S) == 0
    records = list(read_log(board.log))
    assert records[-1] == End("SIGTERM")
    assert ["another run" in str(r.output.events) for r in records if isinstance(r, Step)].index(True) == 3
    assert (board.home / "checkpoint.rkcp").exists()
    verdict = replay(board.log, Options())
    assert (verdict.compared, verdict.differing, verdict.gaps) == (6, 0, [])


def test_refused_ticks_are_answered_and_status_shows_them_and_the_clock(board, capsys):
    board.start()
    board.connect()
    standing = [board.ask(number) for number in range(3)][-1]
    assert board.ask(1)[:5] == (1, *standing[1:5])
    garbled = board.ask(3, time_s=-5.0)
    assert (garbled.number, garbled.events[0].kind) == (3, "refused")
    assert main(["operate", str(board.fleet.folder), "1", "status"]) == 0
    assert "ticks_refused 2; last refused tick 3: sensors.time_s: must be" in capsys.readouterr().out
    assert board.ask(3, time_s=198.0).control_s == 258
    assert main(["operate", str(board.fleet.folder), "1", "status"]) == 0
    assert "clock off by +18 s" in capsys.readouterr().out


def test_it_keeps_flying_when_no_file_can_grow(board):
    warm_up()  # so that it has no cache to fill
    process = board.start(
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0)), stderr=subprocess.DEVNULL
    )
    board.connect()
    answers = [board.ask(number) for number in range(30)]
    assert answers[-1].control_s == 1800
    assert answers[-1].telemetry.counters.log_dropped >= 29
    board.bus.send(1, Stop())
    board.bus.close()
    assert process.wait(PATIENCE_S) == 0


def test_the_unit_supervises_the_provisioned_folder(board):
    unit = configparser.ConfigParser(interpolation=None)
    unit.read(board.fleet.folder.parent / UNIT_NAME)
    service = unit["Service"]
    assert (service["Type"], service["Restart"], service["ProtectSystem"]) == ("notify", "always", "strict")
    assert service["ExecStart"].endswith(f"/ringkeeper-onboard /var/lib/{service['StateDirectory']}/sat-%i")
    assert float(service["WatchdogSec"]) >= 10 * BEAT_S
