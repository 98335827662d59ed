"""The receiver, the clock and the thruster of a satellite that stands alone."""

import json
import random
import shutil
import socket
import struct
import time
from contextlib import ExitStack, closing

import pytest

from groundsim.bench.boards.rig.ports import RealGpsd, nav_packet, ubx_epoch
from groundsim.run.hosts.site import reserve
from interfaces.deployment import Standalone
from interfaces.timescale import Epoch
from onboard.process.alone.clock import OwnClock
from onboard.process.alone.gpsd import ECEF, WATCH, Stream, read_report
from onboard.process.alone.line import Dialler
from onboard.process.alone.own_bus import OwnBus
from onboard.process.node import Node
from onboard.process.storage.checkpoints import MemoryStore
from tests.bench import PATIENCE_S, ring, until

# What gpsd 3.22 made of a u-blox fix at GPS week 2356, 86,658.123 s.
TPV = json.loads(
    '{"class":"TPV","mode":3,"time":"2025-03-03T00:04:00.123Z","leapseconds":18,"lat":14.226663172,'
    '"lon":-161.117037359,"altHAE":785286.2585,"ecefx":-6571211.69,"ecefy":-2247645.80,"ecefz":1750293.70,'
    '"ecefvx":1722.59,"ecefvy":613.98,"ecefvz":7218.63,"velN":7446.634,"velE":-23.444,"velD":-1.531}'
)


def line(*without, **changes):
    return json.dumps({key: value for key, value in (TPV | changes).items() if key not in without}).encode()


def test_both_forms_of_a_report_give_the_same_fix():
    stamp, position, velocity = read_report(line())
    assert stamp == (pytest.approx(2356 * 604800 + 86658.123, abs=1e-6), "gps", "earth-fixed")
    other = read_report(line(*ECEF, "leapseconds"))
    assert (other.stamp.scale, other.stamp.time_s) == ("utc", pytest.approx(1740960240.123, abs=1e-6))
    assert other.position_m == pytest.approx(position, abs=0.02)
    assert other.velocity_m_s == pytest.approx(velocity, abs=0.002)


def test_what_is_no_fix_is_passed_over_and_what_is_unusable_is_refused():
    for other in (line(mode=2), line(status=5), b'{"class":"SKY"}'):
        assert read_report(other) is None
    times = [
        line(time=text) for text in (7, "2016-12-31T23:59:60Z", "2025-03-03T00:04:00", "1970-01-01T00:00Z")
    ]
    states = [line(ecefx=value) for value in (None, [], float("nan"), 10**400)]
    for bad in (*times, *states, line("time"), line(*ECEF, "velD"), b"[]", b"\xff", b"[" * 60000):
        with pytest.raises(ValueError):
            read_report(bad)


def modern_epoch(second, kind=3):
    """POSECEF, PVT, VELECEF, TIMEGPS and EOE of the fix above, a little changed with each `second`."""
    week_ms = 86_658_000 + 1000 * second
    date = struct.pack("<IH5BBIi", week_ms, 2025, 3, 3, 0, 4 + second // 60, second % 60, 7, 20, 456_000)
    place = struct.pack(
        "<4B4i2I", kind, 1, 0, 9, -1611170374, 142266632, 785286258 + 1000 * second, 0, 5000, 5000
    )
    motion = struct.pack("<4i28x", 7446634, -23444, -1531 + 1000 * second, 7446671)
    payloads = {
        0x01: struct.pack("<I3iI", week_ms, -657121169, -224764580, 175029370 + second, 500),
        0x07: date + place + motion,
        0x11: struct.pack("<I3iI", week_ms, 172259, 61398, 721863 + second, 1),
        0x20: struct.pack("<IihbBI", week_ms, 456_000, 2356, 18, 7, 20),
        0x61: struct.pack("<I", week_ms),
    }
    return [nav_packet(*pair) for pair in payloads.items()]


def test_a_receivers_own_packets_give_what_gpsd_made_of_them_and_then_outrank_it():
    expected, stream = read_report(line()), Stream()
    assert stream.read(line()) == expected
    solution = ubx_epoch(expected.stamp.time_s, *expected[1:])[:60].hex().encode()
    assert [stream.read(solution), stream.read(solution), stream.read(line())] == [expected, None, None]
    (report,) = filter(None, (stream.read(packet.hex().encode()) for packet in modern_epoch(0)))
    assert report.stamp == (pytest.approx(1740960240.000456, abs=1e-6), "utc", "earth-fixed")
    assert report.position_m == pytest.approx(expected.position_m, abs=0.02)
    assert report.velocity_m_s == pytest.approx(expected.velocity_m_s, abs=0.002)
    assert not any(stream.read(packet.hex().encode()) for packet in modern_epoch(1, kind=2))
    for bad in (
        solution[:-1],
        solution[:-2] + b"00",
        b"b562",
        b"b562\xff",
        nav_packet(7, b"").hex().encode(),
    ):
        with pytest.raises(ValueError):
            stream.read(bad)


@pytest.mark.skipif(not shutil.which("gpsd"), reason="needs gpsd")
def test_the_real_gpsd_passes_each_epoch_of_a_modern_receiver_on_whole():
    with ExitStack() as stack:
        gpsd = stack.enter_context(closing(RealGpsd(reserve(stack))))
        client, stream, reports = stack.enter_context(closing(Dialler(gpsd.address))), Stream(), []
        until(client.tend)
        client.lines.write(WATCH)
        for second in range(2400):
            gpsd.send(b"".join(modern_epoch(second)))
            time.sleep(0.05)
            reports += filter(None, map(stream.read, client.lines.read()))
            if len(reports) > 8:
                break
    assert len(reports) > 8
    for report in reports:
        second = round(report.stamp.time_s - 1740960240)
        assert report == Stream().read(modern_epoch(second)[1].hex().encode())


@pytest.mark.parametrize("crystal", [1 - 1e-4, 1 + 1e-4])
def test_the_clock_follows_late_fixes_with_a_bad_crystal_but_not_a_jump(crystal):
    clock, draw, errors = OwnClock(1.0, 0.05), random.Random(1), []
    for second in range(20_000):
        clock.hear(5000.0 + second, (second + 0.05 + draw.expovariate(50)) * crystal)
        errors.append(clock.time_s((second + 0.9) * crystal) - (5000.9 + second))
    assert errors[0] == -5000.9  # not set yet
    assert max(map(abs, errors[7:])) < 0.02
    for jump_s in (3600, -3600):
        before_s = clock.time_s(20_001 * crystal)
        clock.hear(25_001.0 + jump_s, 20_001 * crystal)
        assert clock.time_s(20_001 * crystal) == pytest.approx(before_s, abs=1e-3)


def test_troubles_show_an_order_needs_no_fix_and_the_thruster_is_cut_at_the_end():
    with ExitStack() as stack:
        servers = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(3)]
        addresses = [f"tcp://127.0.0.1:{server.getsockname()[1]}" for server in servers]
        config = ring()[1]._replace(epoch=Epoch.at(1740960000.0))
        node = Node(config, MemoryStore(), None, print, fault_injection=False)
        bus = stack.enter_context(closing(OwnBus(Standalone(*addresses[:2]), node, servers[2].fileno)))

        def run_until(condition):
            until(lambda: ((tick := bus.receive()) and bus.send(node.answer(tick))) or condition())

        def accept(server):
            server.settimeout(PATIENCE_S)
            return stack.enter_context(server.accept()[0])

        bus.receive()
        gpsd, thruster = accept(servers[0]), accept(servers[1])
        gpsd.sendall(line(*ECEF, "velD") + b"\r\n")
        thruster.sendall(b'{"format":1,"propelant_kg":3}\n')
        run_until(lambda: "NMEA" in node.trouble and "did you mean 'propellant_kg'" in node.trouble)
        assert gpsd.recv(100).startswith(b"?WATCH=")
        node.orders.append("hold")
        run_until(lambda: node.last)
        assert (node.last.events[0], node.telemetry().counters.malformed) == (("order", "hold"), 2)

        thruster.close()
        run_until(lambda: "thruster: no connection" in node.trouble)
        run_until(lambda: "thruster: no connection" not in node.trouble)
        thruster = accept(servers[1])
        bus.close()
        with thruster.makefile() as lines:
            *_, last = map(json.loads, lines)
        assert (last["format"], last["thrust_m_s2"], last["emergency"]) == (1, [0, 0, 0], True)
