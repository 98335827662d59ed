import errno
import json
import os

import pytest

from groundsim.outputs.replay.files import find_logs
from groundsim.outputs.replay.player import Options, replay
from interfaces import __version__
from interfaces.bus import Tick
from interfaces.deployment import Storage
from interfaces.log import End, Head, Step, read_log
from onboard.process.node import Node
from onboard.process.storage import recorder
from onboard.process.storage.checkpoints import MemoryStore
from tests.bench import ring, sensors

CONFIG = ring()[1]


def node_with_log(path, storage=Storage(), batch_bytes=0):  # noqa: B008
    return Node(CONFIG, MemoryStore(), recorder.Recorder(path, storage, batch_bytes), lambda *_: None, False)


def fly(node, numbers):
    return [node.answer(Tick(number, sensors(CONFIG, 60 * number), ())) for number in numbers]


def test_the_head_describes_the_log(tmp_path):
    node = node_with_log(tmp_path / "sat-1.rklog")
    (command,) = fly(node, [0])
    node.close("done")
    head, step, end = read_log(tmp_path / "sat-1.rklog")
    assert (head.cause, head.config, head.platform.software, end) == (
        "boot",
        CONFIG,
        __version__,
        End("done"),
    )
    assert json.loads(head.schema)["Sensors"]["fields"][1]["unit"] == "m"
    assert (step.input.sensors, step.output.telemetry) == (sensors(CONFIG, 0), command.telemetry)


@pytest.mark.parametrize("batch_bytes", [0, 8192])
def test_logs_rotate_under_the_cap_and_each_file_replays_alone(tmp_path, batch_bytes):
    storage = Storage(log_file_bytes=65536, log_files=3)
    for first in (0, 400):
        node = node_with_log(tmp_path / "sat-1.rklog", storage, batch_bytes)
        fly(node, range(first, first + 400))
        node.close(None)
    logs = find_logs(tmp_path)
    assert len(logs) == 3
    assert logs[-1].name == "sat-1.rklog"
    assert all(path.stat().st_size < 65536 + 2000 for path in logs)
    times = [r.input.sensors.time_s for path in logs for r in read_log(path) if isinstance(r, Step)]
    assert times == [60.0 * number for number in range(800 - len(times), 800)]
    verdicts = [replay(path, Options()) for path in logs]
    assert [(v.differing, v.gaps, v.tolerance) for v in verdicts] == [(0, [], None)] * 3
    assert sum(verdict.compared for verdict in verdicts) == len(times)


def test_a_full_disk_drops_and_counts_steps_and_the_log_then_resumes(tmp_path, monkeypatch):
    path = tmp_path / "sat-1.rklog"
    node, write = node_with_log(path), os.write
    commands = fly(node, range(10))
    room = [100]

    def nearly_full(descriptor, data):
        if not room:
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(descriptor, data[: room.pop()])

    with monkeypatch.context() as disk:
        disk.setattr(recorder.os, "write", nearly_full)
        commands += fly(node, range(10, 40))
    commands += fly(node, range(40, 70))
    node.close("done")

    undisturbed = fly(node_with_log(tmp_path / "other.rklog"), range(70))
    assert [command[:6] for command in commands] == [command[:6] for command in undisturbed]
    dropped = commands[-1].telemetry.counters.log_dropped
    assert 30 <= dropped <= 30 + recorder.RETRY_STEPS
    assert [(r.cause, r.dropped) for r in read_log(path) if isinstance(r, Head)] == [
        ("boot", 0),
        ("gap", dropped),
    ]
    verdict = replay(path, Options())
    assert (verdict.compared, verdict.differing) == (70 - dropped, 0)
    assert verdict.gaps == [f"{dropped} steps after t = 540 s could not be written"]


def test_a_log_that_cannot_be_opened_does_not_stop_the_flight(tmp_path):
    (tmp_path / "logs").write_text("a file where the folder should be")
    node = node_with_log(tmp_path / "logs" / "sat-1.rklog")
    assert fly(node, range(21))[-1].telemetry.counters.log_dropped == 20
    node.close("done")
