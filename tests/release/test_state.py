"""Snapshots and checkpoints of release 1.0.0 carry a satellite's state into today's core."""

import math
from itertools import takewhile

import pytest

from groundsim.inputs.scenario.load import load_scenario
from groundsim.run import runfolder
from groundsim.run.hosts.in_process import InProcessHost
from groundsim.run.loop.runner import fly
from interfaces.checkpoint import unpack_checkpoint
from interfaces.codec import decode
from interfaces.link import LinkFrame
from interfaces.log import Head, read_log
from onboard.core import FlightCore
from tests.release.stored import DRIFT, steps

LOGS = {"mid-burn": "flying", "mid-leg": "flying", "mid-ballot": "planning"}


def continued(stored, name):
    """Each logged output, with what today's core gives from the log's snapshot on."""
    path = stored / f"snapshots/{name}.rklog"
    head = next(read_log(path))
    assert (head.platform.software, head.cause, head.checkpoint) == ("1.0.0", "rotation", None)
    core = FlightCore(head.config)
    core.restore(head.snapshot)
    return [(step.output, core.step(step.input)) for step in steps(path)]


@pytest.mark.parametrize("name", LOGS)
def test_the_log_replays_to_its_end(stored, ringkeeper, name):
    path = stored / f"snapshots/{name}.rklog"
    status, text = ringkeeper("replay", path)
    assert status in (0, 1)
    assert f"{path.name}: {len(steps(path))} steps, " in text
    assert "DAMAGED" not in text


@pytest.mark.parametrize(("name", "mode"), LOGS.items())
def test_its_beliefs_continue_as_logged(stored, name, mode):
    pairs = continued(stored, name)
    assert (pairs[0][0].telemetry.mode, pairs[-1][0].telemetry.mode) == (mode, "holding")
    assert pairs[-1][1].telemetry.counters.internal_errors == 0
    # The logged orbit does not follow today's thrust, so beliefs can agree only until the thrust parts.
    bound = 0.1 * max(math.hypot(*logged.thrust_m_s2) for logged, _ in pairs)
    together = list(takewhile(lambda pair: math.dist(*(out.thrust_m_s2 for out in pair)) < bound, pairs))
    assert len(together) >= 8
    for logged, told in ((one.telemetry, other.telemetry) for one, other in together):
        assert (told.mode, told.plan, told.members) == (logged.mode, logged.plan, logged.members)
        assert told.counters.fixes_rejected == logged.counters.fixes_rejected
        assert told.target_rad == pytest.approx(logged.target_rad, abs=1e-9)
        assert told.phase_rad == pytest.approx(logged.phase_rad, abs=2e-5)
        assert told.thrust_scale == pytest.approx(logged.thrust_scale, abs=0.02)


@pytest.mark.parametrize("name", ["mid-burn", "mid-leg"])
def test_the_burn_goes_on(stored, name):
    for logged, replayed in continued(stored, name)[:3]:
        assert math.dist(replayed.thrust_m_s2, logged.thrust_m_s2) < 0.1 * math.hypot(*logged.thrust_m_s2)


def test_the_ballot_goes_on_round_by_round(stored):
    def guesses(output):
        iterates = (decode(frame.data, LinkFrame).iterate for frame in output.frames)
        return [value for it in iterates if it for guess in it.guesses for value in guess]

    rounds = [(guesses(logged), guesses(replayed)) for logged, replayed in continued(stored, "mid-ballot")]
    assert all(logged for logged, _ in rounds[:10])
    for logged, replayed in rounds:
        assert replayed == pytest.approx(logged, abs=1e-9)


@pytest.mark.parametrize(
    "name",
    [
        "mid-burn",
        "mid-leg",
        "mid-ballot",
    ],
)
def test_the_change_of_release_raises_no_alarm(stored, name):
    for logged, replayed in continued(stored, name)[:10]:
        assert replayed.telemetry.counters == logged.telemetry.counters


def test_the_checkpoint_resumes_its_move(stored):
    data = (stored / "snapshots/mid-move.rkcp").read_bytes()
    saved = unpack_checkpoint(data)

    class Upgrading(InProcessHost):
        def kill(self, satellite, damage_checkpoint=False):
            super().kill(satellite, damage_checkpoint)
            if satellite == saved.satellite:
                self._stores[satellite].write(data)

    folder = stored / "again"
    runfolder.prepare(folder, False)
    outcome = fly(load_scenario(str(DRIFT)), folder, host=Upgrading(folder))
    records = list(read_log(folder / "logs/sat-2.rklog"))
    reboot = max(place for place, record in enumerate(records) if isinstance(record, Head))
    first = records[reboot + 1].output.telemetry
    assert records[reboot].checkpoint == saved
    assert first.target_rad == pytest.approx(saved.target_rad, abs=1e-12)
    assert math.degrees(first.target_rad - first.phase_rad) > 3
    assert outcome.settled
    ends = {satellite.id: satellite for satellite in outcome.stages[0].satellites}
    assert ends[2].mean_phase_deg == pytest.approx(math.degrees(saved.target_rad), abs=0.5)
    assert not any(ends[2].counters.values())
