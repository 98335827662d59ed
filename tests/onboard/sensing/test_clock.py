"""One satellite under a bus whose clock is wrong. The bus knows only what release 1.0.0 told it."""

import csv
import math

import pytest

from groundsim.cli import main
from groundsim.outputs.replay.player import Options, replay
from groundsim.run.loop.fixes import earth_fixed
from interfaces.bus import Tick
from interfaces.checkpoint import unpack_checkpoint
from interfaces.codec import encode
from interfaces.deployment import Storage
from interfaces.earth import DAY_S, ROTATION_RAD_S
from interfaces.link import LinkFrame
from interfaces.step import Stamp
from interfaces.timescale import LEAPS_UTC_S, Epoch
from onboard.core import FlightCore
from onboard.process.node import Node
from onboard.process.storage.checkpoints import MemoryStore
from onboard.process.storage.recorder import Recorder
from tests.bench import RADIUS, ring, sensors

EPOCH = Epoch.at(1_740_960_000.0)
START_S = 7200.0
STEPS_S = [sign * size for size in (0.5, 1, 18, 37, 3600) for sign in (1, -1)]


class Board:
    """`true_s` is the real time, and the bus's clock is `offset_s` ahead of it."""

    def __init__(self, scale=None, epoch=EPOCH, log=None, start_s=START_S):
        self.config, self.scale, self.log = ring()[2]._replace(epoch=epoch), scale, log
        self.store, self.events = MemoryStore(), []
        self.true_s, self.offset_s, self.stamp_error_s, self.number = start_s, 0.0, 0.0, 0
        self.boot()

    def boot(self):
        recorder = self.log and Recorder(self.log, Storage())
        self.node = Node(self.config, self.store, recorder, lambda *_: None, fault_injection=False)

    def sensors(self, spoof_s=0.0):
        given = sensors(self.config, self.true_s + spoof_s)._replace(time_s=self.true_s + self.offset_s)
        if self.scale is None:
            return given
        epoch = self.config.epoch or EPOCH
        position, velocity = earth_fixed(*given[1:3], epoch.greenwich_rad + ROTATION_RAD_S * self.true_s)
        zero_s = epoch.gps_s if self.scale == "gps" else epoch.utc_s
        stamp = Stamp(zero_s + self.true_s + self.stamp_error_s, self.scale, "earth-fixed")
        return given._replace(position_m=position, velocity_m_s=velocity, stamp=stamp)

    def tick(self, reconnected=False, spoof_s=0.0, **changes):
        self.number += 1
        tick = Tick(self.number, self.sensors(spoof_s)._replace(**changes))
        self.command = self.node.answer(tick, reconnected)
        self.events += self.command.events
        self.true_s += self.command.control_s - tick.sensors.time_s
        return self.command.telemetry

    def run(self, steps=6, **options):
        return [self.tick(**options) for _ in range(steps)][-1]

    def said(self, kind):
        return [text for name, text in self.events if name == kind]

    def assert_well(self, offset_s=0.0, reason="", rejected=0):
        told = self.run()
        assert (told.reason, told.counters.internal_errors) == (reason, 0)
        assert told.counters.fixes_rejected == rejected
        assert told.clock_offset_s == pytest.approx(offset_s, abs=0.01)
        assert math.remainder(told.phase_rad - math.pi / 2, math.tau) == pytest.approx(0, abs=2e-4)
        assert self.command.control_s - self.node.time_s == pytest.approx(60, abs=0.01)
        saved = unpack_checkpoint(self.store.read())
        assert max([saved.time_s, *(record.version / 1000 for record in saved.records)]) < self.true_s


BOTH = pytest.mark.parametrize("scale", [None, "gps"])


@BOTH
@pytest.mark.parametrize("step_s", STEPS_S)
@pytest.mark.parametrize("waited_out", [False, True])
def test_a_step_costs_no_fix_and_is_named(scale, step_s, waited_out):
    board = Board(scale)
    board.run()
    board.offset_s = step_s
    if waited_out:  # the bus schedules by the clock that stepped, so the tick looks punctual
        board.true_s -= min(step_s, 59)
    board.assert_well(step_s)
    assert [f"stepped by {step_s:+g} s" in text for text in board.said("clock")] == [True]
    board.offset_s = 0.0
    board.assert_well()


@BOTH
@pytest.mark.parametrize("before", [0, 5])
@pytest.mark.parametrize("wrong", [1, 4])
@pytest.mark.parametrize("fixes", ["true", "none", "of that time"])
def test_it_recovers_from_ticks_far_in_the_future(scale, before, wrong, fixes, tmp_path):
    board = Board(scale, log=tmp_path / "sat-2.rklog")
    for _ in range(before):
        board.tick()
    board.node.orders.append("hold")  # so that a checkpoint is written meanwhile
    leap_s = 31_536_123.0
    board.true_s += leap_s * (fixes == "of that time")
    board.offset_s = leap_s * (fixes != "of that time")
    board.run(wrong, **({"position_m": None, "velocity_m_s": None} if fixes == "none" else {}))
    board.true_s, board.offset_s = board.true_s % leap_s, 0.0
    rejected = board.run(2).counters.fixes_rejected
    board.assert_well(reason="held by an operator", rejected=rejected)
    assert rejected <= wrong * (fixes == "of that time")
    verdict = replay(board.log, Options())
    assert (verdict.compared, verdict.differing) == (board.number, 0)


@BOTH
@pytest.mark.parametrize("reboot_again", [False, True])
def test_a_time_in_the_future_does_not_outlast_its_cause_by_a_checkpoint(scale, reboot_again):
    board = Board(scale)
    board.offset_s = 1e9
    board.run(3)
    board.boot()
    board.run(2)
    board.offset_s = 0.0
    if reboot_again:
        board.boot()
    board.assert_well()


@BOTH
@pytest.mark.parametrize("gap_s", [100, 3600, 17_160, DAY_S, 40 * DAY_S])
def test_a_true_gap_is_no_fault_of_the_clock(scale, gap_s):
    board = Board(scale)
    board.run()
    board.true_s += gap_s
    board.assert_well()
    assert not board.said("clock")


def test_a_gap_with_no_fix_is_believed_at_the_next_fix():
    board = Board()
    board.run()
    board.true_s += 5000
    board.run(3, position_m=None, velocity_m_s=None)
    board.assert_well()


@BOTH
@pytest.mark.parametrize("behind_s", [0.5, 18, 61, 3600, None])
@pytest.mark.parametrize("reboot", [False, True])
def test_no_error_of_the_clock_releases_a_hold_or_an_anchor(scale, behind_s, reboot):
    board = Board(scale)
    board.run()
    board.node.orders.extend(("hold", "anchor"))
    board.tick()
    if behind_s is None:  # another run
        board.true_s = 0.0
    else:
        board.true_s, board.offset_s = board.true_s - 59.9, -behind_s
    if reboot:
        board.boot()
    told = [board.tick(reconnected=True), *(board.tick() for _ in range(10))]
    assert {one.reason for one in told} == {"held by an operator"}
    saved = unpack_checkpoint(board.store.read())
    assert (saved.held, saved.anchored) == (True, True)
    assert board.said("clock")
    if scale or not reboot:
        assert told[-1].phase_rad == pytest.approx(math.pi / 2, abs=2e-4)


def test_a_late_frame_and_a_real_displacement_do_not_overrule_a_true_clock():
    board = Board()
    for number in range(1, 5):
        call = LinkFrame(1, 2, 0.0, number, board.true_s - 25, True, False, True)
        board.node.mailbox.put(1, number, encode(call))
        told = board.tick(spoof_s=-25.0)
    assert (told.clock_offset_s, board.said("clock")) == (0, [])


def test_an_order_before_the_first_fix_is_stored():
    board = Board()
    board.node.orders.append("hold")
    board.tick(position_m=None, velocity_m_s=None)
    board.boot()
    board.assert_well(reason="held by an operator")


@BOTH
def test_an_offset_is_kept_through_a_reboot_and_a_snapshot(scale):
    board = Board(scale)
    board.run()
    board.offset_s = 3600.0
    board.run()
    board.boot()
    board.assert_well(3600)
    copy = FlightCore(board.config)
    copy.restore(board.node._core.snapshot())
    assert copy._state.clock == board.node._core._state.clock


@pytest.mark.parametrize(("utc_s", "known"), [(LEAPS_UTC_S[-1], True), (1_893_456_000, False)])
@pytest.mark.parametrize("clock_too", [False, True])
def test_a_leap_second_in_the_run(utc_s, known, clock_too):
    board = Board("utc", Epoch.at(utc_s - START_S - 330))
    board.run()
    board.stamp_error_s, board.offset_s = -1.0, -1.0 * clock_too  # POSIX time repeats a second
    board.assert_well(board.offset_s)
    assert board.command.telemetry.stamp_offset_s == (0 if known else -1)


@pytest.mark.parametrize("error_s", [18, -18, 3600, 1e6 + 0.25, -1024 * 7 * DAY_S])
def test_wrong_stamps_do_not_move_the_time(error_s):
    board = Board("gps")
    board.run()
    board.stamp_error_s = error_s
    board.assert_well()
    assert board.command.telemetry.stamp_offset_s == pytest.approx(error_s, abs=0.01)


@BOTH
@pytest.mark.parametrize("km", [10, -50, 80, 2000])
def test_spoofing_is_not_taken_for_the_clock(scale, km):
    board = Board(scale)
    board.run()
    board.run(5, spoof_s=km * 1e3 / RADIUS / board.config.frame.rate_rad_s)
    board.assert_well(rejected=5)
    assert (board.said("clock"), len(board.said("fix"))) == ([], 1)


@BOTH
def test_a_receiver_that_repeats_itself_does_not_stop_the_time(scale):
    board = Board(scale)
    board.run()
    stuck = board.sensors()._asdict()
    del stuck["time_s"]
    told = board.run(70, **stuck)
    assert (told.reason, told.clock_offset_s) == ("no usable navigation fix", 0)


def test_a_fix_that_needs_a_missing_epoch_is_counted_and_explained():
    board = Board("gps", epoch=None)
    told = board.run(100)
    assert (told.mode, told.counters.fixes_unplaced) == ("safe", 100)
    assert ["no flight.epoch" in text for text in board.said("fix")] == [True] * 11


def test_replay_and_export_go_by_the_cores_time(tmp_path):
    board = Board("gps", log=tmp_path / "sat-2.rklog", start_s=0.0)
    for board.offset_s in (0.0, 1e9, 0.0):
        board.run(2)
    verdict = replay(board.log, Options(end_s=250))
    assert (verdict.compared, verdict.differing) == (5, 0)
    assert main(["log", str(board.log), "--to", "130", "--csv", str(tmp_path / "steps.csv")]) == 0
    *_, last = csv.DictReader((tmp_path / "steps.csv").read_text().splitlines())
    shown = [last[name] for name in ("t_s", "clock_offset_s", "fix_frame", "clock_steps")]
    assert shown == ["1000000120.0", "1000000000.0", "earth-fixed", "1"]
