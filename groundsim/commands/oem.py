"""ringkeeper oem: export a run's trajectories as CCSDS OEM."""

import argparse
from pathlib import Path

from groundsim.outputs.export.oem import write_oems
from groundsim.outputs.flown import read_run


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="a run folder")
    parser.add_argument("--out", metavar="FOLDER", type=Path, help="for the files, ID.oem (default: DIR/oem)")
    parser.add_argument("--overwrite", action="store_true", help="replace files of the same names")


def run(arguments: argparse.Namespace) -> int:
    folder = arguments.out or arguments.folder / "oem"
    paths = write_oems(read_run(arguments.folder), folder, arguments.overwrite)
    print(f"Wrote {len(paths)} OEM {'file' if len(paths) == 1 else 'files'} to {folder}")
    return 0
