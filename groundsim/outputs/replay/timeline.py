"""Turns log records into the events that a person wants to read."""

from collections.abc import Iterable, Iterator

from groundsim.outputs.replay.reader import Gap
from groundsim.outputs.replay.stream import Entry
from interfaces.log import End, Head, Step
from interfaces.step import Counters, Event, Telemetry

_HEADS = {"rotation": "a new log file begins", "gap": "the log can be written again"}


def events(entries: Iterable[Entry]) -> Iterator[tuple[Entry, Event]]:
    before: dict[int, Telemetry] = {}
    for entry in entries:
        match entry.record:
            case Gap(text):
                yield entry, Event("damage", f"{entry.path.name}: {text}")
            case End(reason):
                yield entry, Event("end", reason)
            case Head(cause="boot") as head:
                before.pop(entry.satellite, None)
                yield entry, Event("boot", _boot(head))
            case Head(cause):
                yield entry, Event("log", _HEADS[cause])
            case Step() as step:
                for event in _of_step(step, before.get(entry.satellite)):
                    yield entry, event
                before[entry.satellite] = step.output.telemetry


def printable(text: str) -> str:
    """Text from a log or a satellite, unable to command the terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)


def _boot(head: Head) -> str:
    if head.checkpoint:
        return f"version {head.platform.software}, from the checkpoint of t = {head.checkpoint.time_s:.10g} s"
    return f"version {head.platform.software}, afresh" + (f": {head.note}" if head.note else "")


def _of_step(step: Step, before: Telemetry | None) -> Iterator[Event]:
    now = step.output.telemetry
    yield from step.output.events
    if before is None:
        return
    if now.mode != before.mode:
        yield Event("mode", f"{now.mode}: {now.reason}" if now.reason else now.mode)
    for name, old, new in zip(Counters._fields, before.counters, now.counters, strict=True):
        if new.bit_length() > old.bit_length():  # at each doubling, so that a flood stays readable
            yield Event("counter", f"{name} is now {new}")
