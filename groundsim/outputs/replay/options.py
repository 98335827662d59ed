"""The command-line options that replay and log share."""

import argparse
import math
from pathlib import Path

from interfaces.errors import InputError


def add_log_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", metavar="DIR_OR_LOG", type=Path, help="a log, or a run or satellite folder")
    parser.add_argument(
        "--from", dest="start_s", metavar="S", type=float, default=0.0, help="start, in seconds"
    )
    parser.add_argument(
        "--to", dest="end_s", metavar="S", type=float, default=math.inf, help="end, in seconds"
    )


def time_range(arguments: argparse.Namespace) -> tuple[float, float]:
    start_s, end_s = arguments.start_s, arguments.end_s
    if not 0 <= start_s <= end_s:
        raise InputError(f"--from {start_s:g} --to {end_s:g}: expected 0 <= from <= to")
    return start_s, end_s
