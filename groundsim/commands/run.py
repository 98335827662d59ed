"""ringkeeper run: fly a scenario."""

import argparse
import signal
import time
from math import inf
from pathlib import Path

from rich.console import Console

from groundsim.bench.boards.rig.host import Rig, for_the_rig
from groundsim.inputs.scenario.load import load_scenario
from groundsim.outputs.terminal.live import LiveView
from groundsim.outputs.terminal.tables import fleet_table, stage_table, timing_table, warnings
from groundsim.run import runfolder
from groundsim.run.hosts.processes import ProcessHost
from groundsim.run.loop.commission import flight_configs
from groundsim.run.loop.runner import fly
from groundsim.run.loop.shards import usable_cores
from groundsim.run.loop.simulation import Progress
from interfaces.errors import InputError

MOST_PROCESSES = 320  # each takes some tens of MB
_TIMING_S = 2.0  # between two writes of timing.json
_REAL_TIME_GAP_S = 1.0  # of wall time between ticks at most, so that an operator's order acts promptly


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", metavar="SCENARIO", help="a TOML file, or a name from `ringkeeper scenarios`")
    add("--out", type=Path, required=True, metavar="DIR", help="the run folder")
    add("--overwrite", action="store_true", help="replace an earlier run in DIR")
    add("--in-process", action="store_true", help="no sockets or satellite processes; same results, faster")
    add("--trace", action="store_true", help="write every true state and thrust to trace.csv")
    add("--seed", type=int, metavar="N", help="replace the scenario's seed")
    add("--real-time", action="store_true", help="pace the run by the clock, and wait for no satellite")
    add(
        "--speed", type=float, metavar="X", help="with --real-time: simulated seconds per second (default: 1)"
    )
    add(
        "--external", type=int, nargs="+", action="extend", default=[], metavar="ID", help="started elsewhere"
    )
    add(
        "--provisioned", type=Path, metavar="DIR", help="use the keys and addresses of `ringkeeper provision`"
    )
    add(
        "--unforeseen", type=int, nargs="+", action="extend", default=[], metavar="ID", help="spares to admit"
    )
    add("--standalone", action="store_true", help="in real time, play only their receivers and thrusters")
    add("--gpsd", action="store_true", help="with --standalone: send the fixes through a real gpsd for each")
    add("--no-report", action="store_true", help="skip report.html and cost.png")


def _check(arguments: argparse.Namespace, satellites: set[int]) -> None:
    if arguments.gpsd and not arguments.standalone:
        raise InputError("--gpsd needs --standalone")
    if arguments.in_process and arguments.standalone:
        raise InputError("--in-process has no sockets, so it excludes --standalone")
    if arguments.in_process and (arguments.real_time or arguments.external or arguments.provisioned):
        raise InputError(
            "--in-process has no sockets, so it excludes --real-time, --external and --provisioned"
        )
    if arguments.speed is not None and not (arguments.real_time and 0 < arguments.speed < inf):
        raise InputError("--speed takes a positive number, and needs --real-time")
    if unknown := set(arguments.external) - satellites:
        raise InputError(f"--external: {arguments.scenario} has no satellite {min(unknown)}")
    if not arguments.in_process and len(satellites) - len(arguments.external) > MOST_PROCESSES:
        raise InputError(
            f"{arguments.scenario}: {len(satellites)} satellites, and at most {MOST_PROCESSES} run as "
            "processes; add --in-process"
        )


def run(arguments: argparse.Namespace) -> int:
    scenario = load_scenario(arguments.scenario, {} if arguments.seed is None else {"seed": arguments.seed})
    configs = flight_configs(scenario)
    arguments.real_time |= arguments.standalone
    _check(arguments, set(configs))
    for late in arguments.unforeseen:
        if arguments.in_process or late not in configs or late not in configs[late].spares:
            raise InputError(
                f"--unforeseen {late}: it must be a spare of the scenario, in a run with processes"
            )
    folder, speed = arguments.out, (arguments.speed or 1.0) if arguments.real_time else None
    if arguments.standalone and speed:
        scenario = for_the_rig(scenario, speed)
    signal.signal(signal.SIGTERM, signal.default_int_handler)

    with (
        runfolder.claim(folder, arguments.overwrite) as commit,
        LiveView(Console(stderr=True), len(scenario.planes)) as view,
    ):
        for note in scenario.notes:
            view.say(f"note: {note}")
        host = rig = None
        where = {"external": arguments.external, "provisioned": arguments.provisioned}
        where["unforeseen"] = arguments.unforeseen
        if arguments.standalone and speed:
            rig = Rig(folder, configs, speed=speed, gpsd=arguments.gpsd, say=view.say, **where)
        elif not arguments.in_process:
            host = ProcessHost(folder, configs, speed=speed, say=view.say, **where)
        timed_s = -inf

        def write_timing() -> None:
            if host and speed:
                runfolder.write_json(folder / runfolder.TIMING, {"satellites": host.timing()})

        def observe(stage: str, progress: Progress) -> None:
            nonlocal timed_s
            if time.monotonic() > timed_s + _TIMING_S:
                timed_s = time.monotonic()
                commit()
                write_timing()
            view.show(stage, progress)

        try:
            outcome = fly(
                scenario,
                folder,
                host=host or rig,
                trace=arguments.trace,
                workers=usable_cores(),
                longest_gap_s=max(speed * _REAL_TIME_GAP_S, scenario.world.hop_s) if speed else inf,
                observe=observe,
            )
        finally:
            write_timing()

    console = Console(highlight=False)
    console.print(stage_table(outcome.stages))
    if any(stage.close_passes or stage.earth_uncovered_end is not None for stage in outcome.stages):
        console.print("", fleet_table(outcome.stages))
    if host and speed:
        console.print("", timing_table(host.timing()))
    for line in warnings(outcome.stages, scenario.control.min_separation_m / 1e3):
        print(line)
    print(f"Wrote {folder / runfolder.SUMMARY}")
    if not arguments.no_report:
        from groundsim.outputs.report.single import write_report

        print(f"Wrote {write_report(folder)}")
    return 0 if outcome.settled else 1
