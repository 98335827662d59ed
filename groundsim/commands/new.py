"""ringkeeper new: write a starter scenario for a plane and a loss."""

import argparse
import os
import shlex
import sys
import tomllib
from pathlib import Path

from groundsim.commands.choosing import add_choice, numbers, read_choice
from groundsim.inputs.elements.catalogue import listed, read_catalogue
from groundsim.inputs.elements.planes import Ring, Survey, survey
from groundsim.inputs.elements.station import DEG_A_DAY
from groundsim.inputs.scenario.load import Document, build_scenario
from groundsim.inputs.scenario.starter import starter_text
from interfaces.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    add_choice(parser)
    for option, text in (
        ("--lose", "a satellite to destroy, by catalogue number, Alpha-5 or name; may be repeated"),
        ("--call-up", "a parked spare; each replaces one --lose, in order"),
        ("--plane-of", "fly this satellite's plane (default: the plane of each loss); may be repeated"),
    ):
        parser.add_argument(option, action="append", default=[], metavar="ID", help=text)
    parser.add_argument("--out", type=Path, metavar="FILE", help="default: loss-ID.toml, or plane-ID.toml")
    parser.add_argument("--force", action="store_true", help="overwrite FILE if it exists")
    parser.add_argument(
        "--transfer-days", type=float, default=7, metavar="DAYS", help="time to heal (default: 7)"
    )
    parser.add_argument("--min-elevation-deg", type=float, metavar="DEG", help="default: to suit the spacing")


def run(arguments: argparse.Namespace) -> int:
    if not (arguments.lose or arguments.plane_of or arguments.members):
        raise InputError(
            f"give --lose ID or --plane-of ID; `ringkeeper planes {arguments.file}` lists the ids"
        )
    catalogue = read_catalogue(arguments.file)
    choice = read_choice(arguments, catalogue)
    lost = numbers(catalogue, "--lose", arguments.lose)
    spares = numbers(catalogue, "--call-up", arguments.call_up)
    named = numbers(catalogue, "--plane-of", arguments.plane_of) or lost
    if not (named := (*named, *(members[0] for members in choice.members))):
        raise InputError("--lose, --plane-of and --members name no satellite")
    if len(spares) > len(lost):
        raise InputError("each --call-up needs a --lose, the satellite that it replaces")
    out = arguments.out or Path(f"loss-{lost[0]}.toml" if lost else f"plane-{named[0]}.toml")
    if out.exists() and out.samefile(arguments.file):
        raise InputError(f"{out} is the element file; choose another --out")
    if out.exists() and not arguments.force:
        raise InputError(f"{out} exists; choose another --out, or overwrite it with --force")
    if not out.parent.is_dir():
        raise InputError(f"{out.parent}: no such folder")
    found = survey(catalogue, choice)
    rings = found.rings_of(named)
    for satellite in lost:
        _check_loss(found, rings, satellite)
    for spare, satellite in zip(spares, lost, strict=False):
        if spare not in (others := found.ring_of(satellite).others):
            spared = f"its spares are {', '.join(map(str, others))}" if others else "it has none"
            raise InputError(f"--call-up {spare}: no spare of the plane of {satellite}; {spared}")
    file = _path_from(out, arguments.file)
    text = starter_text(
        file, rings, lost, arguments.transfer_days, arguments.min_elevation_deg, spares, choice
    )
    try:
        scenario = build_scenario(Document(tomllib.loads(text), out))
    except InputError as error:
        raise InputError(f"not written: {error}") from None
    for note in (*scenario.notes, *_unevenness(rings)):
        print(f"ringkeeper: {note}", file=sys.stderr)
    with out.open("w" if arguments.force else "x", encoding="utf-8") as written:
        written.write(text)
    print(f"Wrote {out}. Put in your own payload and spacecraft, then:")
    print("  " + shlex.join(["ringkeeper", "run", str(out), "--out", f"runs/{out.stem}"]))
    return 0


def _unevenness(rings: dict[int, Ring]) -> list[str]:
    """No file shows whether the operator means to close such gaps."""
    uneven = [named for named, ring in rings.items() if ring.pattern.empty]
    cause = "has empty slots already, which the flight software will close even with no loss"
    return [f"the plane of {listed(uneven)} {cause}; constellation.anchored holds satellites still"] * bool(
        uneven
    )


def _check_loss(found: Survey, rings: dict[int, Ring], satellite: int) -> None:
    ring = found.ring_of(satellite)
    if satellite in ring.drifting:
        cause = f"it drifts {ring.drifting[satellite] / DEG_A_DAY:+.2f} deg a day, so it holds no slot"
        raise InputError(f"--lose {satellite}: {cause}; --include {satellite} counts it all the same")
    if satellite in ring.others:
        members = ", ".join(map(str, ring.members))
        raise InputError(
            f"--lose {satellite}: a spare at another altitude; on station in its plane are {members}"
        )
    if len(ring.members) == 1:
        cause = (
            f"it is alone in its orbit, so no other can take its place: {ring.reason or 'list more members'}"
        )
        raise InputError(f"--lose {satellite}: {cause}. --members ID,ID,... lists a plane by hand")
    if ring not in rings.values():
        raise InputError(f"--lose {satellite}: not in the plane of {' or '.join(map(str, rings))}")


def _path_from(scenario: Path, elements: Path) -> str:
    """Relative, so that the two can move together, unless they share nothing but the root."""
    folder, target = scenario.parent.resolve(), elements.resolve()
    near = folder.parts[:2] == target.parts[:2]
    return Path(os.path.relpath(target, folder) if near else target).as_posix()
