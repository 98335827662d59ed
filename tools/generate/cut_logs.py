# mypy: ignore-errors
# ruff: noqa: I001
"""Runs under release 1.0.0, for fixtures.py: logs steps again, with a new file from a chosen one."""

import sys
import tempfile
from pathlib import Path

from interfaces.checkpoint import pack_checkpoint
from interfaces.codec import decode
from interfaces.deployment import Storage
from interfaces.link import LinkFrame
from interfaces.log import Head, Step, read_log
from onboard.core import FlightCore
from onboard.process.recorder import Recorder


def burning(step):
    return any(step.output.thrust_m_s2)


def voting(step):
    return any(decode(frame.data, LinkFrame).iterate for frame in step.output.frames)


def cut(source, target, doing, skip):
    """The rest of a log, from the step after the first `skip` in which it is `doing` something."""
    head, *records = read_log(source)
    steps = [record for record in records if isinstance(record, Step)]
    first = [step.number for step in steps if doing(step)][skip]
    with tempfile.TemporaryDirectory() as scratch:
        path, core = Path(scratch, source.name), FlightCore(head.config)
        recorder = Recorder(path, Storage())
        recorder.boot(head.config, None, "")
        for step in steps:
            if step.number == first:
                recorder._rotate()  # as when the file is full
            recorder.before_step(core.snapshot)
            decided = core.step(step.input)
            core.take_checkpoint()
            assert decided == step.output
            recorder.after_step(step.input, decided)
        recorder.close("the run is over")
        target.write_bytes(path.read_bytes())


def main(drift, waypoint, out):
    cut(drift / "logs/sat-3.rklog", out / "mid-burn.rklog", burning, 8)
    cut(waypoint / "logs/sat-3.rklog", out / "mid-leg.rklog", burning, 8)
    cut(waypoint / "logs/sat-5.rklog", out / "mid-ballot.rklog", voting, 5)
    *_, reboot = (record for record in read_log(drift / "logs/sat-2.rklog") if isinstance(record, Head))
    (out / "mid-move.rkcp").write_bytes(pack_checkpoint(reboot.checkpoint))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
