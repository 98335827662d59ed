"""What a live satellite does with traffic that it must refuse, and with its operator."""

import json
import threading
from contextlib import closing, suppress

import pytest
import zmq

from groundsim.bench.boards.console import Console
from groundsim.cli import main
from groundsim.run.hosts.folders import Fleet
from groundsim.run.hosts.in_process import InProcessHost
from groundsim.run.hosts.processes import ProcessHost
from interfaces.bus import Delivery
from interfaces.codec import MAX_MESSAGE_BYTES, encode
from interfaces.link import LinkFrame
from interfaces.log import Step, read_log
from interfaces.transport import Parcel, Request
from onboard.process.network.desk import MAX_PENDING
from onboard.process.network.sockets import connect, open_socket
from onboard.process.settings import Keys, load_keys
from tests.bench import PATIENCE_S, Bench, ring

CONFIGS = ring()


@pytest.fixture
def bench(tmp_path):
    with closing(ProcessHost(tmp_path, CONFIGS, say=print)) as host:
        yield Bench(host, CONFIGS)


@pytest.fixture
def context():
    context = zmq.Context()
    yield context
    context.destroy(linger=0)


def without_counters(history):
    return [
        (key, command._replace(telemetry=command.telemetry._replace(counters=None)))
        for key, command in history
    ]


def test_refused_traffic_is_counted_and_changes_no_command(bench, context, tmp_path):
    fleet = Fleet(tmp_path)
    member = load_keys(tmp_path / "satellites/2/secret.key")
    links, desk = fleet.station(1).link_address, fleet.station(1).operator_address
    frame = encode(LinkFrame(2, 1, 0.0, 10**6, 0.0, True, True, True))
    hold = encode(Request("hold", bytes(16)))
    bench.intensity[2] = 0.3
    bench.run(2)

    def refused(counter, kind, address, keys, *parts, server_key=None):
        before = getattr(bench.counters(1), counter)
        with open_socket(context, kind, keys) if keys else context.socket(kind) as client:
            client.linger = 0
            if keys:
                client.reconnect_ivl = PATIENCE_S * 1000
                connect(client, address, server_key or fleet.station(1).key)
            else:
                client.connect(address)
            with suppress(zmq.Again):
                client.send_multipart(parts, zmq.NOBLOCK)
            bench.run_until(lambda: getattr(bench.counters(1), counter) > before)

    parcel = encode(Parcel(bench.number * 1024, frame))
    refused("unauthenticated", zmq.PUSH, links, Keys.generate(), parcel)
    refused("unauthenticated", zmq.PUSH, links, fleet.operator_keys(), parcel)
    refused("unauthenticated", zmq.PUSH, links, member, parcel, server_key=member.public)
    refused("unauthenticated", zmq.DEALER, desk, member, hold)
    refused("unauthenticated", zmq.PUSH, links, None, parcel)
    refused("unauthenticated", zmq.DEALER, desk, None, hold)
    refused("malformed", zmq.PUSH, links, member, b"\xc1 not msgpack")
    refused("malformed", zmq.PUSH, links, member, parcel, b"a second part")
    refused("malformed", zmq.DEALER, desk, fleet.operator_keys(), encode(Request("explode")))
    refused("oversized", zmq.PUSH, links, member, bytes(MAX_MESSAGE_BYTES + 1))
    refused("replayed", zmq.DEALER, desk, fleet.operator_keys(), hold)
    bench.run(20)

    undisturbed = Bench(InProcessHost(None), CONFIGS)
    undisturbed.intensity[2] = 0.3
    undisturbed.run(bench.number)
    assert without_counters(bench.history) == without_counters(undisturbed.history)
    assert any(any(command.thrust_m_s2) for key, command in bench.history if key == 1)
    assert bench.counters(1)[1:4] == (3, 1, 1)
    assert not any(bench.counters(3))


def test_a_recorded_link_frame_is_refused_before_and_after_a_reboot(bench, context, tmp_path):
    bench.run(40)
    steps = [record for record in read_log(tmp_path / "logs/sat-1.rklog") if isinstance(record, Step)]
    recorded = [frame.data for step in steps for frame in step.input.frames if frame.source == 2][-1]
    station = Fleet(tmp_path).station(1)
    for reboot in (False, True):
        if reboot:
            bench.kill(1)
            bench.start(1)
            bench.run(1)
        client = open_socket(context, zmq.PUSH, load_keys(tmp_path / "satellites/2/secret.key"))
        connect(client, station.link_address, station.key).send(encode(Parcel(1, recorded)))
        before = bench.counters(1).replayed
        bench.arriving[1].insert(0, Delivery(2, 1))
        bench.run(1)
        assert bench.counters(1).replayed == before + 1


def test_an_order_is_good_once_and_not_after_a_reboot(bench, tmp_path):
    bench.run(1)
    with closing(Console(Fleet(tmp_path), 1, PATIENCE_S)) as console:
        hold = Request("hold", console.ask(Request()).challenge)
        assert [console.ask(hold).verdict for _ in range(2)] == ["accepted", "stale"]
        unused = Request("resume", console.ask(Request()).challenge)
        bench.run(1)
        assert (console.ask(Request()).pending, bench.counters(1).replayed) == (0, 1)
    bench.kill(1)
    bench.start(1)
    with closing(Console(Fleet(tmp_path), 1, PATIENCE_S)) as console:
        assert console.ask(unused).verdict == "stale"
        bench.run(7)
        assert "operator" in console.ask(Request()).telemetry.reason
        verdicts = [console.order("replan").verdict for _ in range(MAX_PENDING + 1)]
        assert verdicts == ["accepted"] * MAX_PENDING + ["busy"]


def test_the_operate_command(bench, tmp_path, capsys):
    def operate(*words):
        status = []
        command = ["operate", str(tmp_path), "1", *words, "--timeout", str(PATIENCE_S)]
        thread = threading.Thread(target=lambda: status.append(main(command)))
        thread.start()
        bench.run_until(lambda: status)
        assert status == [0]
        return capsys.readouterr().out

    orders = ["hold", "resume", "anchor", "release", "replan"]
    bench.run(1)
    for order in orders:
        assert operate(order).startswith(f"{order}: accepted and applied\nsatellite 1 at t = ")
    assert json.loads(operate("status", "--json"))["telemetry"]["members"] == 4
    steps = [record for record in read_log(tmp_path / "logs/sat-1.rklog") if isinstance(record, Step)]
    assert [order for step in steps for order in step.input.orders] == orders

    bench.kill(1)
    assert main(["operate", str(tmp_path), "1", "status", "--timeout", "0.1"]) == 1
    assert "gave no reply in 0.1 s" in capsys.readouterr().err
    assert main(["operate", str(tmp_path), "9", "status"]) == 2
    assert "no satellite 9; it has 1, 2, 3, 4" in capsys.readouterr().err
