"""Feeds one log file through the flight core and compares the outputs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import msgpack

from groundsim.outputs.replay.changes import change
from groundsim.outputs.replay.reader import Gap, read_with_gaps
from groundsim.run.compare import ELSEWHERE, Difference, Tolerance, first_difference
from interfaces.log import End, Head, Platform, Step
from onboard.core import FlightCore
from onboard.lies import LyingCore
from onboard.process.machine import this_platform

MAX_LISTED_GAPS = 20


class Options(NamedTuple):
    settings: Sequence[str] = ()
    start_s: float = 0.0
    end_s: float = math.inf
    tolerance: Tolerance | None = None  # None: exact on the platform of the log, and ELSEWHERE on another


@dataclass
class Verdict:
    compared: int = 0
    differing: int = 0
    inexact: int = 0  # within the tolerance, but not bit for bit
    unchecked: int = 0  # intact, but after a gap
    first: tuple[float, Difference] | None = None  # with its time
    largest_thrust_change_m_s2: float = 0.0
    gaps: list[str] = field(default_factory=list)
    gap_count: int = 0
    boots: int = 0
    closed: bool = False
    made_on: Platform | None = None  # if not here
    tolerance: Tolerance | None = None

    def note_gap(self, text: str) -> None:
        self.gap_count += 1
        if len(self.gaps) < MAX_LISTED_GAPS:
            self.gaps.append(text)


def replay(path: Path, options: Options) -> Verdict:
    """Steps before `start_s` are still flown, since the state depends on them, but are not compared."""
    verdict = Verdict()
    core: FlightCore | None = None
    for record in read_with_gaps(path):
        verdict.closed = isinstance(record, End)
        if isinstance(record, Gap):
            verdict.note_gap(record.text)
            core = None if record.breaks else core
        elif isinstance(record, Head):
            core = _start(record, options, verdict)
        elif isinstance(record, Step) and record.time_s > options.end_s:
            core = None  # should the time come back, the state is unknown
        elif isinstance(record, Step):
            _step(core, record, options, verdict)
    return verdict


def _start(head: Head, options: Options, verdict: Verdict) -> FlightCore | None:
    verdict.boots += head.cause == "boot"
    elsewhere = head.platform != this_platform()
    if elsewhere:
        verdict.made_on = head.platform
    verdict.tolerance = options.tolerance or (ELSEWHERE if elsewhere else None)
    core = LyingCore(change(head.config, options.settings), head.checkpoint)
    if head.snapshot is not None:
        try:
            core.restore(head.snapshot)
        except ValueError as error:
            verdict.note_gap(f"the state before step {head.number} cannot be restored: {error}")
            return None
    return core


def _step(core: FlightCore | None, step: Step, options: Options, verdict: Verdict) -> None:
    time_s = step.time_s
    wanted = time_s >= options.start_s
    if core is None:
        verdict.unchecked += wanted
        return
    output = core.step(step.input)
    core.take_checkpoint()
    verdict.compared += wanted
    if not wanted or msgpack.packb(output) == msgpack.packb(step.output):
        return
    moved = math.dist(output.thrust_m_s2, step.output.thrust_m_s2)
    verdict.largest_thrust_change_m_s2 = max(verdict.largest_thrust_change_m_s2, moved)
    if difference := first_difference(step.output, output, verdict.tolerance):
        verdict.differing += 1
        verdict.first = verdict.first or (time_s, difference)
    elif verdict.tolerance:
        verdict.inexact += 1
