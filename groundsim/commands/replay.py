"""ringkeeper replay: feed logs through the flight core and compare."""

import argparse
import math
from collections.abc import Iterator

from groundsim.outputs.replay.causes import explain
from groundsim.outputs.replay.differences import Differences
from groundsim.outputs.replay.files import find_logs
from groundsim.outputs.replay.options import add_log_options, time_range
from groundsim.outputs.replay.player import Options, Verdict, replay
from groundsim.outputs.replay.timeline import printable
from groundsim.run.compare import ELSEWHERE, Tolerance
from interfaces.errors import InputError
from interfaces.log import Platform
from onboard.process.machine import this_platform


def configure(parser: argparse.ArgumentParser) -> None:
    add_log_options(parser)
    parser.add_argument(
        "--set",
        dest="settings",
        metavar="NAME=VALUE",
        action="append",
        default=[],
        help="change the flight configuration, such as control.gain=2; may be repeated",
    )
    parser.add_argument(
        "--tolerance",
        metavar=("RELATIVE", "ABSOLUTE"),
        nargs=2,
        type=float,
        help=f"default: none where the log was made, else {ELSEWHERE.relative:g} {ELSEWHERE.absolute:g}",
    )


def run(arguments: argparse.Namespace) -> int:
    tolerance = Tolerance(*arguments.tolerance) if arguments.tolerance else None
    if tolerance and not all(0 <= bound < math.inf for bound in tolerance):
        raise InputError("--tolerance: both numbers must be finite and at least 0")
    options = Options(arguments.settings, *time_range(arguments), tolerance)
    logs = find_logs(arguments.path)
    steps = differing = damaged = 0
    here = shown = this_platform()
    suspects: dict[Platform, None] = {}  # that wrote steps which differ
    for path in logs:
        verdict = replay(path, options)
        for made_on, differs in verdict.made_on.items():
            if made_on not in (here, shown):
                shown = made_on
                print(printable(f"Made on:     {'; '.join(made_on)}"))
                print(f"Replayed on: {'; '.join(here)}")
            if differs:
                suspects[made_on] = None
        print(f"{path.name}: ", "\n    ".join(map(printable, _lines(verdict))), sep="", flush=True)
        steps += verdict.compared
        differing += verdict.differing > 0
        damaged += verdict.gap_count > 0
    if not steps and not damaged and (options.start_s or options.end_s < math.inf):
        raise InputError(
            f"{arguments.path}: no step lies between {options.start_s:g} and {options.end_s:g} s"
        )
    for made_on in suspects:
        if lines := list(explain(made_on, here, arguments.path, bool(options.settings))):
            print("", *map(printable, lines), "", sep="\n")
    outcome = f"{differing} differ, {damaged} damaged" if differing or damaged else "all match"
    print(f"{steps} steps in {len(logs)} {'log' if len(logs) == 1 else 'logs'}: {outcome}")
    return 1 if differing or damaged else 0


def _lines(verdict: Verdict) -> Iterator[str]:
    if verdict.differing:
        outcome = f"{verdict.differing} differ"
    elif verdict.inexact and verdict.tolerance:
        relative, absolute = verdict.tolerance
        outcome = (
            f"within tolerance (relative {relative:g}, absolute {absolute:g}; {verdict.inexact} inexact)"
        )
    else:
        outcome = "bit-exact" if verdict.compared else "nothing to compare"
    notes = [f"{verdict.compared} steps", outcome]
    if verdict.boots > 1:
        notes.append(f"{verdict.boots} boots")
    if verdict.gap_count:
        notes.append("DAMAGED")
    elif not verdict.closed:
        notes.append("not closed (killed, or still running)")
    yield ", ".join(notes)
    yield from _summary(verdict.differences)
    yield from verdict.gaps
    if verdict.gap_count > len(verdict.gaps):
        yield f"and {verdict.gap_count - len(verdict.gaps)} more gaps"
    if verdict.unchecked:
        yield f"{verdict.unchecked} intact steps after a gap cannot be compared; ringkeeper log lists them"


def _summary(differences: Differences) -> Iterator[str]:
    for place, (kind, stretch) in enumerate(differences.kinds.items()):
        name, logged, replayed = stretch.first
        if not place:
            yield f"first at t = {stretch.first_s:.10g} s in {name}: logged {logged!r}, replayed {replayed!r}"
        when = f"1 step, at t = {stretch.first_s:.10g} s"
        if stretch.steps > 1:
            when = f"{stretch.steps} steps, from t = {stretch.first_s:.10g} to {stretch.last_s:.10g} s"
        detail = f"; first {name}: {_brief(logged)} became {_brief(replayed)}" if place else ""
        yield f"{kind}: {when}{detail}"
    if differences.thrust_m_s2:
        size, time_s = differences.thrust_m_s2, differences.thrust_s
        yield f"largest change of thrust: {size:.3g} m/s^2, at t = {time_s:.10g} s"


def _brief(value: object) -> str:
    return f"{value:.9g}" if isinstance(value, float) else f"{value!r:.60}"
