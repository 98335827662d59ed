"""What a satellite makes of the mesh frames that reach it, and whom it has links with."""

import numpy as np
import pytest

from groundsim.cli import main
from groundsim.inputs.scenario.load import load_scenario
from groundsim.physics.orbits import line_of_sight
from groundsim.physics.start import start_state
from groundsim.run.loop.commission import flight_configs
from interfaces.codec import decode, encode
from interfaces.mesh import MeshFrame, Note
from interfaces.neighbours import helpers, next_planes
from interfaces.schema import SchemaError
from interfaces.step import Received
from onboard.journal import Journal, JournalState
from onboard.mesh.chart import Chart
from onboard.mesh.relay import Relay, RelayState
from onboard.process.settings import load_deployment

NOTE = Note(12, 5, 90.0, 1.0, 1.0, 0.0, 0.5, 1.5, 0.3, 1e-3)
FRAME = MeshFrame(12, 1, 0.0, 100.0, (NOTE,))


@pytest.fixture(scope="module")
def star():
    return load_scenario("star-6x11")


@pytest.fixture(scope="module")
def config(star):
    return flight_configs(star)[1]


@pytest.fixture
def station(config):
    journal = Journal(JournalState())
    return Relay(config, Chart(config, config.fleet), journal, RelayState()), journal


@pytest.mark.parametrize(
    ("source", "data", "counter"),
    [
        (0, encode(FRAME), "unauthenticated"),
        (13, encode(FRAME), "unauthenticated"),
        (30, encode(FRAME._replace(sender=30)), "unauthenticated"),
        (12, encode(FRAME._replace(receiver=2)), "unauthenticated"),
        (12, encode(FRAME)[:-3], "malformed"),
        (12, encode(FRAME._replace(time_s=10.0)), "replayed"),
        (12, encode(FRAME._replace(notes=(NOTE._replace(version=10**9),))), "implausible"),
        (12, encode(FRAME._replace(notes=(NOTE._replace(lower_rad=2.0),))), "implausible"),
    ],
)
def test_a_bad_frame_is_counted_and_changes_nothing(station, source, data, counter):
    relay, journal = station
    relay.receive([Received(source, data)], 101.0, 50.0)
    assert {name: n for name, n in journal.counters._asdict().items() if n} == {counter: 1}
    assert not relay.notes


def test_a_note_is_acknowledged_and_repeated_until_a_receipt_comes(station):
    relay, journal = station

    def sent(now):
        return {f.peer: decode(f.data, MeshFrame) for f in relay.transmit(now, 0.0, [2], lambda plane: [12])}

    relay.receive([Received(12, encode(FRAME))] * 2, 101.0, 0.0)
    first = sent(101.0)
    assert journal.counters.replayed == 1
    assert (first[2].notes, first[12].notes, first[12].receipts) == ((NOTE,), (), ((12, 5),))
    assert (sent(102.0), sent(relay.wake_s)[2].notes) == ({}, (NOTE,))
    relay.receive([Received(2, encode(MeshFrame(2, 1, 0.0, 117.0, (), first[12].receipts)))], 118.0, 0.0)
    assert sent(1000.0) == {}


def test_the_chart_knows_who_is_truly_in_sight(star, config):
    chart, found = Chart(config, config.fleet), 0
    for own in star.planes[0].satellites:
        here = start_state(own.orbit, star.world, 0.0)
        there = {s.id: start_state(s.orbit, star.world, 0.0) for s in star.planes[1].satellites}
        seen = chart.in_sight(1, own.home_rad, {}, 0.0)
        assert all(line_of_sight(here, there[satellite]) for satellite in seen)
        assert seen[0] == min(there, key=lambda satellite: np.linalg.norm((there[satellite] - here)[:3]))
        found += len(seen)
    assert 22 <= found < 55


def test_no_link_crosses_the_seam_yet_every_plane_helps(config):
    assert [next_planes(config.fleet, plane) for plane in (0, 3, 5)] == [(1,), (2, 4), (4,)]
    assert helpers(config.fleet, 0) == (0, 1, 2, 3, 4, 5)


def test_a_board_holds_the_keys_of_the_next_planes_only(tmp_path):
    assert main(["provision", "star-6x11", "--out", str(tmp_path)]) == 0
    deployment, _ = load_deployment(tmp_path / "sat-26")
    peers = deployment.network.peers
    assert {peer.satellite for peer in peers} == set(range(12, 45)) - {26}
    with pytest.raises(SchemaError, match="satellite 44 is in a plane that it has links with"):
        deployment._replace(network=deployment.network._replace(peers=peers[:-1])).check()
