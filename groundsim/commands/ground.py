"""ringkeeper ground: bridge a fleet to a ground system, and start Yamcs."""

import argparse
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, closing, suppress
from functools import partial
from math import inf
from pathlib import Path

from groundsim.bench.station import yamcs
from groundsim.bench.station.bridge import Bridge, listen
from groundsim.bench.station.child import running
from groundsim.bench.station.xtce import dictionary
from groundsim.run.draft import drafting
from groundsim.run.hosts.folders import GROUND_FOLDER, GROUND_NAME, LOOPBACK, Fleet
from interfaces.errors import InputError

MOST_SATELLITES = 320  # each takes three threads
_SPEED = 60.0
say = partial(print, flush=True)


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", metavar="DIR", type=Path, nargs="?", help="a provisioned folder, or that of a live run")
    add("--fly", metavar="SCENARIO", help="also fly this scenario by the clock, with DIR as its run folder")
    add(
        "--speed",
        type=float,
        metavar="X",
        help=f"with --fly: simulated seconds per second (default {_SPEED:g})",
    )
    add("--overwrite", action="store_true", help="with --fly: replace an earlier run in DIR, and its archive")
    add("--satellites", type=int, nargs="+", action="extend", metavar="ID", help="serve only these")
    add("--port", type=int, default=8090, metavar="N", help="of Yamcs's web page (default 8090)")
    add(
        "--packet-port",
        type=int,
        default=10015,
        metavar="N",
        help="of the packets (default 10015; 0 for any)",
    )
    add("--period", type=float, default=1.0, metavar="S", help="between requests for status (default 1)")
    add("--timeout", type=float, default=5.0, metavar="S", help="time to wait for a satellite (default 5)")
    add("--no-yamcs", action="store_true", help="serve the packets alone, to a ground system of your own")
    add(
        "--dictionary", type=Path, metavar="FILE", help="write the XTCE dictionary, and exit; DIR is optional"
    )


def _check(arguments: argparse.Namespace) -> None:
    if not arguments.folder and not arguments.dictionary:
        raise InputError("give a fleet's folder, or try: ringkeeper ground runs/live --fly low-thrust-loss")
    if arguments.dictionary and arguments.fly:
        raise InputError("--dictionary only writes a file, so it excludes --fly")
    if not arguments.fly and (arguments.overwrite or arguments.speed is not None):
        raise InputError("--speed and --overwrite need --fly")
    if arguments.speed is not None and not 0 < arguments.speed < inf:
        raise InputError(f"--speed: must be a positive number, got {arguments.speed:g}")
    for option, least, most in (
        ("period", 0.01, 3600),
        ("timeout", 0.01, 3600),
        ("port", 1, 65535),
        ("packet-port", 0, 65535),
    ):
        if not least <= (value := getattr(arguments, option.replace("-", "_"))) <= most:
            raise InputError(f"--{option}: must be from {least} to {most}, got {value:g}")


def run(arguments: argparse.Namespace) -> int:
    _check(arguments)
    if arguments.dictionary:
        return _write_dictionary(arguments)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with ExitStack() as stack:
        listener = stack.enter_context(listen(arguments.packet_port, "--packet-port"))
        packet_port = listener.getsockname()[1]
        if not arguments.no_yamcs:
            yamcs.java_command()
            listen(arguments.port, "--port").close()
        flight = server = None
        if arguments.fly and (flight := _take_off(arguments, stack)).poll():
            return 2  # it has said why
        fleet = Fleet(arguments.folder)
        fleet.operator_keys()
        satellites, home = _chosen(fleet, arguments.satellites), fleet.folder / "yamcs"
        if len(satellites) > MOST_SATELLITES:
            raise InputError(
                f"at most {MOST_SATELLITES} satellites are served at once; choose with --satellites"
            )
        if not arguments.no_yamcs:
            say("Starting Yamcs ...")
            stale_s = arguments.period + arguments.timeout
            server = stack.enter_context(
                yamcs.serving(home, satellites, arguments.port, packet_port, stale_s)
            )
        bridge = stack.enter_context(closing(Bridge(listener, say)))
        bridge.start(fleet.folder, satellites, arguments.period, arguments.timeout)
        say(f"Space packets of {len(satellites)} satellites on tcp://{LOOPBACK}:{packet_port}")
        if server:
            yamcs.await_start(server, home, arguments.port)
            say(f"Open {yamcs.page(arguments.port)}")
        say("Ctrl-C stops it.")
        with suppress(KeyboardInterrupt):
            while not server or server.poll() is None:
                if flight and flight.poll() is not None:
                    flight = None
                    say(
                        "The run has ended. Its telemetry is served until Ctrl-C."
                        if server
                        else "The run has ended."
                    )
                time.sleep(0.2)
            raise InputError(f"Yamcs has stopped; {home / yamcs.LOG} says why")
    return 0


def _chosen(fleet: Fleet, wanted: list[int] | None) -> list[int]:
    stations = map(fleet.station, wanted) if wanted else fleet.ground.satellites
    return sorted({station.satellite for station in stations})


def _write_dictionary(arguments: argparse.Namespace) -> int:
    if arguments.satellites and not arguments.folder:
        raise InputError("--satellites chooses from a fleet, so it needs DIR")
    satellites = _chosen(Fleet(arguments.folder), arguments.satellites) if arguments.folder else None
    if arguments.dictionary.is_dir() or not arguments.dictionary.parent.is_dir():
        raise InputError(f"--dictionary {arguments.dictionary}: expected a file in a folder that exists")
    with drafting(arguments.dictionary) as draft:
        draft.write_text(dictionary(satellites).dumps(top_comment=False), encoding="utf-8")
    print(f"Wrote {arguments.dictionary}")
    return 0


def _take_off(arguments: argparse.Namespace, stack: ExitStack) -> "subprocess.Popen[bytes]":
    """Start the run, and wait until it has written its fleet's keys, or has failed."""
    marker = arguments.folder / GROUND_FOLDER / GROUND_NAME

    def written() -> int | None:
        with suppress(OSError, InputError):
            stamp: int = marker.stat().st_mtime_ns
            Fleet(arguments.folder)
            return stamp
        return None

    earlier = written()
    words = [arguments.fly, "--out", arguments.folder, "--real-time", "--speed", arguments.speed or _SPEED]
    words += ["--overwrite"] if arguments.overwrite else []
    paths = os.pathsep.join(filter(None, [os.getenv("PYTHONPATH"), str(Path(__file__).parents[2])]))
    variables = os.environ | {"PYTHONPATH": paths, "TTY_COMPATIBLE": "0"}  # a live view would hide our lines
    flight = stack.enter_context(
        running([sys.executable, "-P", "-m", "groundsim", "run", *words], env=variables)
    )
    while flight.poll() is None and written() in (None, earlier):
        time.sleep(0.1)
    return flight
