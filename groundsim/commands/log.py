"""ringkeeper log: list a log's events, or export its steps."""

import argparse
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from groundsim.outputs.export.logs import write_csv, write_mcap
from groundsim.outputs.replay.files import find_logs
from groundsim.outputs.replay.options import add_log_options, time_range
from groundsim.outputs.replay.reader import Gap
from groundsim.outputs.replay.stream import Entry, merged
from groundsim.outputs.replay.timeline import events, printable
from groundsim.run.draft import drafting
from groundsim.run.hosts.site import allow_descriptors
from interfaces.errors import InputError
from interfaces.log import SUFFIX

Writer = Callable[[Iterable[Entry], Path], int]


def configure(parser: argparse.ArgumentParser) -> None:
    add_log_options(parser)
    parser.add_argument("--csv", metavar="FILE", type=Path, help="write one row for each step")
    parser.add_argument("--mcap", metavar="FILE", type=Path, help="write steps and events as MCAP")
    parser.add_argument("--force", action="store_true", help="replace FILE if it exists")


def run(arguments: argparse.Namespace) -> int:
    span = time_range(arguments)
    logs = find_logs(arguments.path)
    allow_descriptors(len(logs) + 64)
    wanted = ((arguments.csv, write_csv), (arguments.mcap, write_mcap))
    exports: list[tuple[Path, Writer]] = [(path, write) for path, write in wanted if path]
    for path, _ in exports:
        if path.suffix == SUFFIX or path.is_dir() or not path.parent.is_dir():
            raise InputError(f"{path}: give a file that is not a log, in a folder that exists")
        if path.exists() and not (arguments.force and path.is_file()):
            raise InputError(f"{path}: already exists; --force replaces a file")
    damaged = False

    def entries() -> Iterator[Entry]:
        nonlocal damaged
        for entry in merged(logs, *span):
            if isinstance(entry.record, Gap):
                damaged = True
                if exports:
                    print(f"ringkeeper: {entry.path}: {entry.record.text}", file=sys.stderr)
            yield entry

    for path, write in exports:
        with drafting(path) as draft:
            steps = write(entries(), draft)
        print(f"Wrote {steps} steps to {path}")
    if not exports:
        print(f"{'t_s':>12}  {'satellite':>9}  {'event':<10}  details")
        for entry, (kind, text) in events(entries()):
            print(printable(f"{entry.time_s:12.1f}  {entry.satellite:9}  {kind:<10}  {text}"))
    return int(damaged)
