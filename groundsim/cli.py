"""The ringkeeper command."""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence

from interfaces import __version__
from interfaces.blas import start_no_threads
from interfaces.errors import InputError

# Each is a module of groundsim.commands with configure(parser) and run(arguments) -> exit status.
COMMANDS = {
    "run": "fly a scenario",
    "scenarios": "list the bundled scenarios, or print one",
    "planes": "list the orbital planes in an element file",
    "new": "write a starter scenario for a plane and a loss",
    "report": "write the report of a run, or compare several runs",
    "oem": "export a run's trajectories as CCSDS OEM",
    "shadow": "fly the flight software along a recorded track",
    "conjunction": "give the probability of collision in a conjunction message",
    "campaign": "sweep seeds and parameters",
    "replay": "feed logs through the flight core and compare",
    "log": "list a log's events, or export it to CSV or MCAP",
    "provision": "write a folder per satellite, for boards",
    "operate": "send an operator's order to a satellite",
    "bundle": "make the flight software's offline install, for a board",
    "ground": "bridge a fleet to a ground system, and start Yamcs",
}


def main(argv: Sequence[str] | None = None) -> int:
    start_no_threads()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # users' names may not fit the terminal's encoding
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(prog="ringkeeper", description="Self-healing coverage for LEO rings.")
    parser.add_argument("--version", action="version", version=f"ringkeeper {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    try:
        for name, summary in COMMANDS.items():
            command = commands.add_parser(
                name, help=summary, description=f"{summary[0].upper()}{summary[1:]}."
            )
            if words[:1] == [name]:  # importing every command would cost seconds
                module = importlib.import_module(f"groundsim.commands.{name}")
                module.configure(command)
                command.set_defaults(run=module.run)
        arguments = parser.parse_args(words)
        return int(arguments.run(arguments))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (InputError, OSError) as error:
        print(f"ringkeeper: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("ringkeeper: interrupted", file=sys.stderr)
        return 130
