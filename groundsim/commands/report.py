"""ringkeeper report: write the report of a run, or compare several runs."""

import argparse
from pathlib import Path

from groundsim.bench.shadow.report import shadow_page, write_shadow_report
from groundsim.outputs.report.comparison import MOST_RUNS, comparison_page
from groundsim.outputs.report.findings import examine
from groundsim.outputs.report.single import run_page, write_report
from groundsim.run import runfolder
from interfaces.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folders", metavar="DIR", type=Path, nargs="+", help="a run folder; several are compared")
    add("--out", metavar="FILE", type=Path, help="write the page here, and leave the run folders as they are")
    add("--overwrite", action="store_true", help="replace FILE if it exists")


def run(arguments: argparse.Namespace) -> int:
    folders, out = list(dict.fromkeys(arguments.folders)), arguments.out
    if len(folders) > MOST_RUNS:
        raise InputError(f"{len(folders)} runs, and one page compares at most {MOST_RUNS}")
    shadows = [folder for folder in folders if (folder / runfolder.SHADOW).is_file()]
    if shadows and len(folders) > 1:
        raise InputError(f"{shadows[0]}: is a shadow flight, and only runs of scenarios can be compared")
    if out is None:
        if len(folders) > 1:
            raise InputError("to compare several runs, name the page with --out FILE")
        out = write_shadow_report(folders[0]) if shadows else write_report(folders[0])
    else:
        if out.is_dir() or not out.parent.is_dir():
            raise InputError(f"{out}: give a file, in a folder that exists")
        if out.exists() and not (arguments.overwrite and out.is_file()):
            raise InputError(f"{out}: already exists; choose another --out or add --overwrite")
        if shadows:
            shadow_page(folders[0]).save(out)
        else:
            (comparison_page(folders) if len(folders) > 1 else run_page(examine(folders[0]))).save(out)
    print(f"Wrote {out}")
    return 0
