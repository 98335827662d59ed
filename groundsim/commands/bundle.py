"""ringkeeper bundle: make the flight software's offline install, for a board."""

import argparse
import platform
import signal
import sys
import sysconfig
from pathlib import Path

from groundsim.bench.bundle.make import MACHINES, make_bundle

_OTHER_NAMES = {"x86-64": "x86_64", "amd64": "x86_64", "arm64": "aarch64"}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", metavar="DIR", type=Path, required=True, help="a new folder")
    parser.add_argument(
        "--machine",
        "--arch",
        type=lambda name: _OTHER_NAMES.get(name.lower(), name.lower()),
        choices=MACHINES,
        default=platform.machine(),
        help="the board's processor (default: this machine's)",
    )


def run(arguments: argparse.Namespace) -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    size = make_bundle(arguments.out.resolve(), arguments.machine, lambda text: print(text, file=sys.stderr))
    python = f"python{sysconfig.get_python_version()}"
    print(
        f"Wrote {arguments.out}, which unpacks to {size / 1e6:.0f} MB. Copy it to the board, and run in it:"
    )
    print(f"    {python} install.py /opt/ringkeeper")
    return 0
