"""ringkeeper shadow: fly the flight software along a recorded track."""

import argparse
import signal
from collections.abc import Callable
from pathlib import Path

from rich.console import Console
from rich.progress import Progress

from groundsim.bench.shadow import setup, verdict
from groundsim.bench.shadow.mission import LOGS, Request, fly_track
from groundsim.inputs.scenario.load import load_scenario
from groundsim.inputs.tracks.columns import ORIGINS_S, TIME_UNITS
from groundsim.inputs.tracks.frames import FRAMES, frame_named
from groundsim.inputs.tracks.model import LENGTHS_M, SPEEDS_M_S, Reading
from groundsim.inputs.tracks.read import read_track
from groundsim.inputs.tracks.times import scale_named
from groundsim.run import runfolder
from interfaces.errors import InputError

_MOST_LISTED = 20


def _named(parse: Callable[[str], str]) -> Callable[[str], str]:
    def checked(text: str) -> str:
        try:
            return parse(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return checked


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("track", type=Path, metavar="TRACK", help="an SP3, CCSDS OEM or CSV file; it may be gzipped")
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for the log, summary and report")
    add("--overwrite", action="store_true", help="replace an earlier run in DIR")
    add("--no-report", action="store_true", help="skip report.html")
    add("--scenario", metavar="SCENARIO", help="take the slot, thruster and settings from this scenario")
    add("--satellite", type=int, metavar="ID", help="which of its satellites (default: the nearest)")
    add(
        "--period",
        type=float,
        metavar="S",
        help="between ticks (default: the scenario's, or the track's step)",
    )

    add = parser.add_argument_group("any track; these override what the file says").add_argument
    add("--object", metavar="NAME", help="which of several satellites in the file")
    add("--frame", type=_named(frame_named), metavar="FRAME", help=", ".join(FRAMES))
    add("--time-scale", type=_named(scale_named), metavar="SCALE", help="utc, gps, tai, tt")
    add("--position-unit", choices=LENGTHS_M, metavar="UNIT", help=", ".join(LENGTHS_M))
    add("--velocity-unit", choices=SPEEDS_M_S, metavar="UNIT", help=", ".join(SPEEDS_M_S))

    add = parser.add_argument_group("a CSV file with another header").add_argument
    add("--time", metavar="COLUMN[:UNIT],...", help=f"the parts of the time; units: {', '.join(TIME_UNITS)}")
    add("--since", metavar="DATE", help=f"from when a time is counted: a date, or {', '.join(ORIGINS_S)}")
    add("--position", metavar="X,Y,Z", help="the columns of the position")
    add(
        "--velocity", metavar="X,Y,Z", help="those of the velocity; `none`, in any format, derives it instead"
    )
    add("--object-column", metavar="COLUMN", help="the column that names the satellite")


def run(arguments: argparse.Namespace) -> int:
    folder, path = arguments.out, arguments.track
    scenario = load_scenario(arguments.scenario) if arguments.scenario else None
    if scenario:
        setup.check_satellite(scenario, arguments.satellite)
    elif arguments.satellite is not None:
        raise InputError("--satellite needs --scenario; to choose among those in the track, use --object")
    if arguments.period is not None:
        setup.check_period(arguments.period, scenario)
    if runfolder.holds(folder, path):
        raise InputError(
            f"{path}: belongs to the run in {folder}, and would be removed; choose another --out"
        )
    track = read_track(path, Reading(*(getattr(arguments, name) for name in Reading._fields)))
    runfolder.prepare(folder, arguments.overwrite, LOGS)
    signal.signal(signal.SIGTERM, signal.default_int_handler)

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Flying", total=1.0)
        request = Request(path.name, scenario, arguments.satellite, arguments.period)
        summary = fly_track(track, request, folder, lambda share: bar.update(task, completed=share))

    for note in summary["notes"]:
        console.print(f"note: {note}", markup=False, highlight=False, soft_wrap=True)
    print(verdict.verdict(summary), verdict.sampling(summary), sep="\n")
    for title, value, detail in verdict.facts(summary):
        print(f"  {title}: {value}; {detail}")
    if summary["manoeuvres"]:
        for row in (verdict.BURN_TITLES, *map(verdict.burn_row, summary["manoeuvres"][:_MOST_LISTED])):
            print("  {:<20} {:>8} {:>14} {:>8} {:>11} {:>8}".format(*row))
        if more := summary["manoeuvres"][_MOST_LISTED:]:
            print(f"  and {len(more)} more")
    print(f"Wrote {folder / runfolder.SUMMARY}")
    if not arguments.no_report:
        from groundsim.bench.shadow.report import write_shadow_report

        print(f"Wrote {write_shadow_report(folder)}")
    return 0
