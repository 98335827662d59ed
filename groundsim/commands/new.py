"""ringkeeper new: write a starter scenario for a plane and a loss."""

import argparse
import os
import shlex
import sys
import tomllib
from pathlib import Path

from groundsim.inputs.elements.catalogue import read_catalogue
from groundsim.inputs.elements.planes import Ring, Survey, survey
from groundsim.inputs.scenario.load import Document, build_scenario
from groundsim.inputs.scenario.starter import starter_text
from interfaces.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="ELEMENT_FILE", help="TLE, or OMM as JSON, CSV, XML or KVN"
    )
    for option, text in (
        ("--lose", "catalogue number of a satellite to destroy; may be repeated"),
        ("--call-up", "catalogue number of a parked spare; each replaces one --lose, in order"),
        ("--plane-of", "fly this satellite's plane (default: the plane of each loss); may be repeated"),
    ):
        parser.add_argument(option, type=int, action="append", default=[], metavar="ID", help=text)
    parser.add_argument("--out", type=Path, metavar="FILE", help="default: loss-ID.toml, or plane-ID.toml")
    parser.add_argument("--force", action="store_true", help="overwrite FILE if it exists")
    parser.add_argument(
        "--transfer-days", type=float, default=7, metavar="DAYS", help="time to heal (default: 7)"
    )
    parser.add_argument("--min-elevation-deg", type=float, metavar="DEG", help="default: to suit the spacing")


def run(arguments: argparse.Namespace) -> int:
    lost = list(dict.fromkeys(arguments.lose))
    named = arguments.plane_of or lost
    if not named:
        raise InputError(
            f"give --lose ID or --plane-of ID; `ringkeeper planes {arguments.file}` lists the ids"
        )
    if len(arguments.call_up) > len(lost):
        raise InputError("each --call-up needs a --lose, the satellite that it replaces")
    out = arguments.out or Path(f"loss-{lost[0]}.toml" if lost else f"plane-{named[0]}.toml")
    if out.exists() and out.samefile(arguments.file):
        raise InputError(f"{out} is the element file; choose another --out")
    if out.exists() and not arguments.force:
        raise InputError(f"{out} exists; choose another --out, or overwrite it with --force")
    if not out.parent.is_dir():
        raise InputError(f"{out.parent}: no such folder")
    found = survey(read_catalogue(arguments.file))
    rings = found.rings_of(named)
    for satellite in lost:
        _check_loss(found, rings, satellite)
    for spare, satellite in zip(arguments.call_up, lost, strict=False):
        if spare not in (others := found.ring_of(satellite).others):
            listed = f"its spares are {', '.join(map(str, others))}" if others else "it has none"
            raise InputError(f"--call-up {spare}: no spare of the plane of {satellite}; {listed}")
    file = _path_from(out, arguments.file)
    text = starter_text(
        file, rings, lost, arguments.transfer_days, arguments.min_elevation_deg, arguments.call_up
    )
    try:
        scenario = build_scenario(Document(tomllib.loads(text), out))
    except InputError as error:
        raise InputError(f"not written: {error}") from None
    for note in scenario.notes:
        print(f"ringkeeper: {note}", file=sys.stderr)
    with out.open("w" if arguments.force else "x", encoding="utf-8") as written:
        written.write(text)
    print(f"Wrote {out}. Put in your own payload and spacecraft, then:")
    print("  " + shlex.join(["ringkeeper", "run", str(out), "--out", f"runs/{out.stem}"]))
    return 0


def _check_loss(found: Survey, rings: dict[int, Ring], satellite: int) -> None:
    ring = found.ring_of(satellite)
    if satellite in ring.others:
        members = ", ".join(map(str, ring.members))
        raise InputError(
            f"--lose {satellite}: a spare at another altitude; on station in its plane are {members}"
        )
    if len(ring.members) == 1:
        raise InputError(f"--lose {satellite}: it is alone in its orbit, so no other can take its place")
    if ring not in rings.values():
        raise InputError(f"--lose {satellite}: not in the plane of {' or '.join(map(str, rings))}")


def _path_from(scenario: Path, elements: Path) -> str:
    """Relative, so that the two can move together, unless they share nothing but the root."""
    folder, target = scenario.parent.resolve(), elements.resolve()
    near = folder.parts[:2] == target.parts[:2]
    return Path(os.path.relpath(target, folder) if near else target).as_posix()
