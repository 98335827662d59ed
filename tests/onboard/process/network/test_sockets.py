"""The traps of ZeroMQ, each against the sockets as the flight software opens them."""

import contextlib
import select
import socket
import struct
import threading
import time

import pytest
import zmq

from groundsim.bench.boards.provision import provision
from groundsim.run.hosts.bus_server import BusServer
from interfaces.bus import Delivery, Hello, Tick
from interfaces.codec import encode
from interfaces.errors import InputError
from interfaces.step import Counters
from interfaces.transport import Parcel
from onboard.process.mailbox import Mailbox
from onboard.process.network import sockets
from onboard.process.network.bus_client import BusClient
from onboard.process.network.gate import Gate
from onboard.process.network.radio import Radio
from onboard.process.settings import load_deployment, load_keys
from onboard.process.tally import Tally
from tests.bench import PATIENCE_S, python, reserved_ports, ring, sensors, until


class Yard:
    """Builds the sockets of a provisioned ring, and closes them all at the end."""

    def __init__(self, folder, cleanup):
        self.folder, self.cleanup = folder, cleanup
        self.fleet = provision(folder, ring(), {}, base_port=cleanup.enter_context(reserved_ports(9)))
        self.tally = Tally()

    def network(self, satellite):
        return load_deployment(self.folder / f"sat-{satellite}")[0].network

    def gate(self, satellite):
        gate = Gate(load_keys(self.folder / f"sat-{satellite}" / "secret.key"), self.tally)
        self.cleanup.callback(gate.close)
        return gate

    def radio(self, satellite, network=None):
        gate = self.gate(satellite)
        radio = Radio(gate, network or self.network(satellite), self.tally)
        gate.start()
        return radio

    def bus(self):
        return self.cleanup.enter_context(contextlib.closing(BusServer(self.fleet)))

    def client(self, network=None, hello=Hello(1, 7)):  # noqa: B008
        client = BusClient(self.gate(1), network or self.network(1), hello, self.tally)
        return self.cleanup.enter_context(contextlib.closing(client))


@pytest.fixture
def yard(tmp_path):
    with contextlib.ExitStack() as cleanup:
        yield Yard(tmp_path / "fleet", cleanup)


def greeting(bus, client):
    return until(lambda: bus.receive(50) or client.receive())


def tick(number):
    return Tick(number, sensors(ring()[1], number))


def test_unsent_frames_do_not_hang_the_exit(yard):
    gate = yard.gate(1)
    radio = Radio(gate, yard.network(1), yard.tally)
    radio.transmit(2, 0, b"nobody listens")
    closer = threading.Thread(target=gate.close, daemon=True)
    closer.start()
    closer.join(PATIENCE_S)
    assert gate.context.closed


def test_a_late_joiner_gets_the_first_frame_under_the_senders_name(yard):
    sender = yard.radio(1)
    sender.transmit(2, 5, b"first")
    mailbox, named = Mailbox(), (Delivery(1, 5),)
    assert yard.radio(2).wait_for(mailbox, named, PATIENCE_S)
    assert mailbox.take(named) == [(1, b"first")]


def test_a_long_absence_drops_the_backlog_and_not_the_newest_frame(yard):
    sender = yard.radio(1)
    for ticket in range(sockets.QUEUE + 1):
        sender.transmit(2, ticket, b"")
    mailbox = Mailbox()
    assert yard.radio(2).wait_for(mailbox, (Delivery(1, sockets.QUEUE),), PATIENCE_S)
    assert len(mailbox.take_all()[0]) == 1


def test_the_bus_may_start_late_and_may_be_replaced(yard):
    client = yard.client()
    assert client.receive() is None
    for _ in range(2):
        bus = yard.bus()
        assert greeting(bus, client) == (1, Hello(1, 7))
        bus.send(1, tick(3))
        assert until(client.receive) == tick(3)
        bus.close()


def test_a_satellite_may_have_a_bus_address_of_its_own(yard, tmp_path):
    with reserved_ports(10) as port:
        own = f"tcp://127.0.0.1:{port + 9}"
        yard.folder = tmp_path / "other"
        yard.fleet = provision(yard.folder, ring(), {}, base_port=port, buses={1: own})
        assert [yard.network(satellite).bus_address == own for satellite in (1, 2)] == [True, False]
        assert greeting(yard.bus(), yard.client()) == (1, Hello(1, 7))


def test_after_a_stall_only_the_newest_tick_is_taken(yard):
    bus, client = yard.bus(), yard.client()
    greeting(bus, client)
    for number in (1, 2, 4, 3):
        bus.send(1, tick(number))
    bus.close()  # returns when all have left
    until(lambda: sockets.readable(client._ended))
    assert client.receive() == tick(4)
    assert yard.tally.take() == Counters(replayed=1)


def test_a_member_cannot_greet_the_bus_as_another(yard):
    bus = yard.bus()
    assert greeting(bus, yard.client(hello=Hello(2, 7))) == (1, None)
    assert (bus.routes, bus.tally.take().unauthenticated > 0) == ({}, True)


class Cable(threading.Thread):
    """Relays TCP. Unplugging leaves the connection open and silent, as a loss of power does."""

    def __init__(self, address):
        super().__init__(daemon=True)
        self.port = int(address.rpartition(":")[2])
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"tcp://127.0.0.1:{self.listener.getsockname()[1]}"
        self.ends, self.opened, self.done = {}, [], False
        self.start()

    def run(self):
        while not self.done:
            ends = self.ends
            for ready in select.select([self.listener, *ends], [], [], 0.02)[0]:
                if ready is self.listener:
                    near, far = ready.accept()[0], socket.create_connection(("127.0.0.1", self.port))
                    self.opened += near, far
                    self.ends |= {near: far, far: near}
                    continue
                with contextlib.suppress(OSError):
                    ends[ready].sendall(ready.recv(65536))

    def unplug(self):
        self.ends = {}

    def close(self):
        self.done = True
        self.join()
        for end in (self.listener, *self.opened):
            end.close()


def test_a_bus_that_lost_power_is_noticed_and_dialled_again(yard, monkeypatch):
    monkeypatch.setattr(sockets, "HEARTBEAT_MS", 100)
    monkeypatch.setattr(sockets, "SILENCE_MS", 500)
    bus = yard.bus()
    cable = yard.cleanup.enter_context(contextlib.closing(Cable(yard.network(1).bus_address)))
    client = yard.client(yard.network(1)._replace(bus_address=cable.address))
    greeting(bus, client)
    route = bus.routes[1]
    cable.unplug()
    until(lambda: greeting(bus, client) and bus.routes[1] != route)


def test_a_reset_with_a_full_queue_does_not_abort_the_listener(yard, monkeypatch):
    monkeypatch.setattr(sockets, "HEARTBEAT_MS", 20)
    receiver, network = yard.radio(2), yard.network(1)
    with contextlib.closing(Cable(network.peers[0].address)) as cable:
        sender = yard.radio(1, network._replace(peers=(network.peers[0]._replace(address=cable.address),)))
        for ticket in range(200):
            sender.transmit(2, ticket, b"")
        until(lambda: sockets.readable(receiver._inlet))
        time.sleep(0.1)
        cable.opened[1].setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    time.sleep(0.2)
    assert receiver.wait_for(Mailbox(), (Delivery(1, 0),), PATIENCE_S)


def test_a_message_far_too_large_is_never_read(yard):
    receiver, gate, peer = yard.radio(2), yard.gate(1), yard.network(1).peers[0]
    outlet = sockets.open_socket(gate.context, zmq.PUSH, gate.keys)
    cut = sockets.monitor(outlet, zmq.EVENT_DISCONNECTED)
    sockets.connect(outlet, peer.address, peer.key).send(bytes(sockets.CUT_BYTES + 1))
    assert cut.poll(PATIENCE_S * 1000)
    outlet.disable_monitor()
    outlet.send(encode(Parcel(1, b"next")))
    assert receiver.wait_for(Mailbox(), (Delivery(1, 1),), PATIENCE_S)
    assert yard.tally.take() is None


def test_a_port_in_use_is_an_input_error(yard):
    yard.radio(1)
    with pytest.raises(InputError, match=r"cannot listen on tcp://127.0.0.1:\d+: Address already in use"):
        yard.radio(1)


def test_nothing_that_the_launcher_loads_makes_a_context_or_thread_before_the_fork():
    script = """
import gc, os, sys, zmq
from groundsim.run.hosts import launcher
launcher.cli.prepare()
assert not [found for found in gc.get_objects() if isinstance(found, zmq.Context)]
assert not os.path.isdir("/proc/self/task") or len(os.listdir("/proc/self/task")) == 1
assert all(launcher.__name__.startswith(name) for name in sys.modules if name.startswith("groundsim"))
"""
    with python("-c", script) as process:
        assert process.wait(PATIENCE_S) == 0
