import pytest

from interfaces.bus import Delivery, Faults, Tick
from interfaces.checkpoint import unpack_checkpoint
from interfaces.deployment import Storage
from interfaces.log import Head, Step, read_log
from interfaces.step import Lie, Received
from onboard.process.mailbox import DEPTH, Mailbox
from onboard.process.node import Node
from onboard.process.storage.checkpoints import FileStore, MemoryStore, damage
from onboard.process.storage.recorder import Recorder
from tests.bench import ring, sensors

CONFIGS = ring()


class Rig:
    def __init__(self, folder, store=None, faults=True, satellite=1):
        self.path = folder / "sat.rklog"
        self.store = store or MemoryStore()
        self.transmitted = []
        recorder = Recorder(self.path, Storage())
        self.node = Node(
            CONFIGS[satellite], self.store, recorder, lambda *m: self.transmitted.append(m), faults
        )

    def tick(self, number, deliver=(), **fields):
        return self.node.answer(Tick(number, sensors(self.node.config, 60 * number), deliver, **fields))

    def logged(self, kind):
        return [record for record in read_log(self.path) if isinstance(record, kind)][-1]


@pytest.fixture
def rig(tmp_path):
    return Rig(tmp_path)


def test_frames_reach_the_core_as_the_bus_names_them(rig):
    for source, ticket, data in ((2, 10, b"a"), (2, 11, b"lost"), (4, 10, b"b")):
        rig.node.mailbox.put(source, ticket, data)
    command = rig.tick(0, (Delivery(4, 10), Delivery(2, 10), Delivery(2, 99), Delivery(4, 10)))
    assert rig.logged(Step).input.frames == ((4, b"b"), (2, b"a"), (4, b"b"))
    assert command.telemetry.counters.frames_missed == 1


def test_the_mailbox_is_bounded_and_shares_a_step_fairly():
    mailbox = Mailbox()
    for ticket in range(DEPTH + 50):
        mailbox.put(2, ticket, b"%d" % ticket)
    mailbox.put(4, 0, b"quiet")
    assert [mailbox.holds(Delivery(2, ticket)) for ticket in (49, 50)] == [False, True]
    frames, excess = mailbox.take_all()
    assert (frames[0], frames[-1], len(frames), excess) == ((2, b"178"), (4, b"quiet"), 129, 128)
    assert mailbox.take_all() == ([], 0)


def test_with_real_links_all_that_came_is_handed_over(rig):
    rig.node.mailbox.put(2, 5, b"a")
    rig.tick(0, None)
    assert rig.logged(Step).input.frames == ((2, b"a"),)


def test_tickets_follow_the_tick_and_down_links_stay_silent(rig):
    command = rig.tick(3, down=(2,))
    assert [sent.ticket for sent in command.sent] == [3072, 3073]
    assert {sent.peer for sent in command.sent} == {2, 4}
    assert [peer for peer, _, _ in rig.transmitted] == [4]


def test_a_repeated_tick_gets_the_same_answer_and_an_old_one_a_refusal(rig):
    rig.tick(0)
    first = rig.tick(1)
    sent = len(rig.transmitted)
    assert rig.tick(1) is first
    refusal = rig.tick(0)
    assert (refusal.number, refusal[1:5], refusal.sent) == (0, first[1:5], ())
    assert refusal.events == (("refused", "tick 0: it is older than tick 1"),)
    assert refusal.telemetry.counters.ticks_refused == 1
    assert (len(rig.transmitted), rig.logged(Step).number) == (sent, 1)
    counters = rig.tick(2).telemetry.counters
    assert (counters.replayed, counters.ticks_refused) == (1, 1)


@pytest.mark.parametrize(("time_s", "refused"), [(60, 0), (1e9, 2)])
def test_a_tick_with_a_wild_number_does_not_shut_out_the_rest(rig, time_s, refused):
    rig.tick(0)
    rig.node.answer(Tick(2**50, sensors(CONFIGS[1], 60)._replace(time_s=time_s)))
    last = [rig.tick(number) for number in range(2, 6)][-1]
    assert (last.control_s, last.telemetry.counters.ticks_refused) == (360, refused)


@pytest.mark.parametrize("allowed", [True, False])
def test_faults_are_obeyed_only_where_allowed(tmp_path, allowed):
    rig = Rig(tmp_path, faults=allowed)
    rig.node.mailbox.put(2, 1, b"old")
    rig.tick(0, (Delivery(2, 1),))
    rig.tick(1, faults=Faults((b"forged",), 3, Lie(0.1)))
    seen = rig.logged(Step).input
    injected = ((Received(2, b"old"), Received(0, b"forged")), Lie(0.1))
    assert (seen.frames, seen.lie) == (injected if allowed else ((), None))


def test_an_order_survives_a_reboot(tmp_path):
    store = FileStore(tmp_path / "checkpoint", sync=True)
    rig = Rig(tmp_path, store)
    rig.node.orders.append("hold")
    rig.tick(1)
    assert not rig.node.orders
    again = Rig(tmp_path, store)
    assert "operator" in again.tick(2).telemetry.reason
    assert again.logged(Head).checkpoint.held


@pytest.mark.parametrize(
    ("spoil", "satellite", "note"),
    [
        (True, 1, "unusable: wrong checksum"),
        (False, 2, "belongs to satellite 1"),
    ],
)
def test_a_damaged_or_foreign_checkpoint_is_not_used(rig, tmp_path, spoil, satellite, note):
    rig.node.orders.append("hold")
    rig.tick(5)
    if spoil:
        damage(rig.store)
    again = Rig(tmp_path, rig.store, satellite=satellite)
    assert again.tick(6).telemetry.reason == ""
    assert again.logged(Head).checkpoint is None
    assert note in again.logged(Head).note


def test_a_checkpoint_that_the_disk_refuses_is_counted_and_written_later(tmp_path):
    rig = Rig(tmp_path, FileStore(tmp_path / "absent" / "checkpoint", sync=False))
    rig.node.orders.append("hold")
    rig.tick(0)
    (tmp_path / "absent").mkdir()
    assert rig.tick(1).telemetry.counters.log_dropped == 1
    assert unpack_checkpoint(rig.store.read()).held
