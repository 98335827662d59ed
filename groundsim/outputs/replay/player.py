"""Feeds one log file through the flight core and compares the outputs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import msgpack

from groundsim.outputs.replay.changes import change
from groundsim.outputs.replay.differences import Differences, logged_lengths
from groundsim.outputs.replay.reader import Gap, read_with_gaps
from groundsim.run.compare import ELSEWHERE, Lengths, Tolerance, first_difference
from interfaces.change import Amendment
from interfaces.log import End, Head, Platform, Step
from onboard.core import FlightCore
from onboard.process.cores import core_kind
from onboard.process.machine import this_platform
from onboard.process.signals import uninterrupted

MAX_LISTED_GAPS = 20


class Options(NamedTuple):
    settings: Sequence[str] = ()
    start_s: float = 0.0
    end_s: float = math.inf
    tolerance: Tolerance | None = None  # None: exact on the platform of the log, and ELSEWHERE on another


@dataclass
class Verdict:
    compared: int = 0
    differences: Differences = field(default_factory=Differences)
    inexact: int = 0  # within the tolerance, but not bit for bit
    unchecked: int = 0  # intact, but after a gap
    gaps: list[str] = field(default_factory=list)
    gap_count: int = 0
    boots: int = 0
    closed: bool = False
    # Each platform of the log, and whether a step of it differs. A reboot may bring a new release.
    made_on: dict[Platform, bool] = field(default_factory=dict)
    tolerance: Tolerance | None = None  # that the inexact steps kept

    @property
    def differing(self) -> int:
        return self.differences.steps

    def note_gap(self, text: str) -> None:
        self.gap_count += 1
        if len(self.gaps) < MAX_LISTED_GAPS:
            self.gaps.append(text)


class _Flight(NamedTuple):
    """The steps from one head to the next."""

    core: FlightCore
    made_on: Platform
    tolerance: Tolerance | None
    lengths: Lengths


def replay(path: Path, options: Options) -> Verdict:
    """Steps before `start_s` are still flown, since the state depends on them, but are not compared."""
    verdict = Verdict()
    flight: _Flight | None = None
    for record in read_with_gaps(path):
        verdict.closed = isinstance(record, End)
        if isinstance(record, Gap):
            verdict.note_gap(record.text)
            flight = None if record.breaks else flight
        elif isinstance(record, Head):
            flight = _start(record, options, verdict)
        elif isinstance(record, Step) and record.time_s > options.end_s:
            flight = None  # should the time come back, the state is unknown
        elif isinstance(record, Step):
            _step(flight, record, options, verdict)
    return verdict


def _start(head: Head, options: Options, verdict: Verdict) -> _Flight | None:
    verdict.boots += head.cause == "boot"
    verdict.made_on.setdefault(head.platform, False)
    core = core_kind(True)(change(head.config, options.settings), head.checkpoint)
    if head.snapshot is not None:
        try:
            core.restore(head.snapshot)
        except ValueError as error:
            verdict.note_gap(f"the state before step {head.number} cannot be restored: {error}")
            return None
    tolerance = options.tolerance or (ELSEWHERE if head.platform != this_platform() else None)
    return _Flight(core, head.platform, tolerance, logged_lengths(head.schema))


def _step(flight: _Flight | None, step: Step, options: Options, verdict: Verdict) -> None:
    wanted = step.time_s >= options.start_s
    if flight is None:
        verdict.unchecked += wanted
        return
    core, made_on, tolerance, lengths = flight
    amendments = [
        Amendment(made, new and change(new, options.settings)) for made, new in step.input.amendments
    ]
    with uninterrupted:
        output = core.step(step.input._replace(amendments=tuple(amendments)))
    core.take_checkpoint()
    verdict.compared += wanted
    if not wanted or msgpack.packb(output) == msgpack.packb(step.output):
        return
    if verdict.differences.add(step.time_s, step.output, output, tolerance, lengths):
        verdict.made_on[made_on] = True
    elif tolerance and first_difference(step.output, output, None, lengths=lengths):
        verdict.inexact, verdict.tolerance = verdict.inexact + 1, tolerance
