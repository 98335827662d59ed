"""Files of format 1, made by tools/generate/fixtures.py, must open in every later release."""

import json
import math
from pathlib import Path

import pytest

from groundsim.cli import main
from interfaces.checkpoint import unpack_checkpoint
from interfaces.codec import decode
from interfaces.link import LinkFrame
from interfaces.log import End, Head, Step, read_log

FIXTURES = Path(__file__).parents[1] / "data/release-1.0.0/bench"


def test_the_log_opens_whole():
    records = list(read_log(FIXTURES / "sat-3.rklog"))
    assert [type(record) for record in records] == [Head, *[Step] * 10, Head, Step, Step, End]
    head, steps = records[0], [record for record in records if isinstance(record, Step)]
    assert (head.config.satellite, head.config.members, head.config.frame.radius_m) == (
        3,
        [1, 2, 3, 4],
        14378137,
    )
    assert "StepOutput" in json.loads(head.schema)
    assert [step.number for step in steps] == [*range(10), 0, 1]
    assert [step.input.sensors.time_s for step in steps] == list(range(0, 120, 10))
    assert steps[0].input.sensors.position_m == pytest.approx((-14378137, 0, 0), abs=1e-6)
    assert (steps[9].input.orders, steps[0].input.sensors.intensity) == (("anchor",), 0.5)
    assert steps[0].output.telemetry.phase_rad == pytest.approx(math.pi)
    assert {decode(frame.data, LinkFrame)[:2] for frame in steps[0].output.frames} == {(3, 2), (3, 4)}


def test_the_checkpoint_opens_whole():
    checkpoint = unpack_checkpoint((FIXTURES / "checkpoint.rkcp").read_bytes())
    assert (checkpoint.satellite, checkpoint.time_s, checkpoint.home_rad) == (3, 90, math.pi)
    assert (checkpoint.anchored, checkpoint.held) == (True, False)
    assert {record.satellite: record.intensity for record in checkpoint.records} == {1: 1, 2: 1, 3: 0.5, 4: 1}


def test_the_log_replays_even_if_the_core_now_decides_otherwise(capsys):
    assert main(["replay", str(FIXTURES)]) in (0, 1)
    said = capsys.readouterr().out
    assert "sat-3.rklog: 12 steps" in said
    assert "DAMAGED" not in said
