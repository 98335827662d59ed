"""Reads a log and names everything that is missing from it."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from interfaces.log import End, Head, Step, read_log
from interfaces.records import Damage


class Gap(NamedTuple):
    """Something is missing at this point of the log."""

    text: str
    breaks: bool  # steps are missing, so the core's state is unknown until the next head


def read_with_gaps(path: Path) -> Iterator[Head | Step | End | Gap]:
    expected: int | None = None  # number of the next step
    after = "at the start"
    for record in read_log(path):
        match record:
            case Damage(offset, size, cause):
                yield Gap(f"{size} bytes at offset {offset}, {after}, are unreadable: {cause}", breaks=False)
                continue
            case Head():
                if record.dropped:
                    yield Gap(f"{record.dropped} steps {after} could not be written", breaks=True)
                expected = record.number
            case Step(number=number):
                if expected is None or number < expected:
                    yield Gap(f"the head before step {number} is missing", breaks=True)
                elif number > expected:
                    steps = (
                        f"step {expected} is"
                        if number == expected + 1
                        else f"steps {expected} to {number - 1} are"
                    )
                    yield Gap(f"{steps} missing {after}", breaks=True)
                expected = number + 1
                after = f"after t = {record.input.sensors.time_s:.10g} s"
        yield record
