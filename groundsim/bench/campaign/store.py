"""A campaign's folder: what it is, and each result as soon as it is known."""

import fcntl
import json
import os
import re
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from groundsim.bench.campaign.fingerprint import fingerprint
from groundsim.bench.campaign.plan import Plan
from groundsim.bench.campaign.result import Result
from groundsim.inputs.scenario.model import Scenario
from groundsim.outputs.flown import read_record, typed
from groundsim.run import runfolder
from interfaces import __version__
from interfaces.errors import InputError
from interfaces.schema import to_mapping

DEFINITION = "campaign.json"
JOURNAL = "results.jsonl"  # a line for each finished case; a later line replaces an earlier one
TABLE = "results.csv"
PLOT = "results.png"


class Definition(NamedTuple):
    software: str  # that began it
    plan: Plan
    fingerprints: list[str]  # of each case


def read_definition(folder: Path) -> Definition:
    path = folder / DEFINITION
    if not path.is_file():
        raise InputError(f"{folder}: is not a campaign's folder, as it has no {DEFINITION}")
    return read_record(Definition, path)


def stored_case(folder: Path, case: int) -> Scenario:
    _, plan, fingerprints = read_definition(folder)
    if not 1 <= case <= min(len(plan), len(fingerprints)):
        raise InputError(f"--case {case}: {folder} has cases 1 to {len(plan)}")
    try:
        scenario = plan.scenario(case)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{folder / DEFINITION}: is damaged: plan: text: {error}") from None
    if fingerprint(scenario) != fingerprints[case - 1]:
        raise InputError(
            f"{folder}: {plan.describe(case)} is no longer what the campaign flew; "
            f"Ringkeeper, or a file that {plan.origin} names, has changed"
        )
    return scenario


def _is_later(software: str) -> bool:
    theirs, ours = ([int(n) for n in re.findall(r"\d{1,9}", text)[:3]] for text in (software, __version__))
    return theirs > ours


def claim(folder: Path, plan: Plan, fingerprints: list[str]) -> None:
    """Start this campaign in the folder, or make sure that it is the one already there."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file, not a folder")
    software = __version__
    if (folder / DEFINITION).exists():
        stored = read_definition(folder)
        software = stored.software
        differences = {
            f"was begun by the later version {stored.software}": _is_later(stored.software),
            "varies other keys or values": stored.plan.axes != plan.axes,
            "has another scenario, or other element, demand or space weather data": stored.fingerprints
            != fingerprints,
        }
        if cause := next((cause for cause, differs in differences.items() if differs), None):
            raise InputError(f"{folder}: holds a campaign that {cause}; choose another --out")
    elif taken := next((name for name in (JOURNAL, TABLE, PLOT) if (folder / name).exists()), None):
        raise InputError(f"{folder}: holds a {taken} but no {DEFINITION}; choose another --out")
    folder.mkdir(parents=True, exist_ok=True)
    stored_plan = {"origin": plan.origin, "text": plan.text, "axes": to_mapping(tuple(plan.axes))}
    content = {"software": software, "plan": stored_plan, "fingerprints": fingerprints}
    runfolder.write_json(folder / DEFINITION, content)


@contextmanager
def journal(folder: Path, cases: int) -> Iterator[tuple[dict[int, Result], Callable[[Result], None]]]:
    """The results so far by case, and a function that adds one for good."""
    path = folder / JOURNAL
    with path.open("a+b") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{folder}: this campaign is already running") from None
        file.seek(0)
        *lines, torn = file.read().split(b"\n")
        earlier = (_parse(line, cases, f"{path}, line {number}") for number, line in enumerate(lines, 1))
        begun_by = read_definition(folder).software
        results = {result.case: result._replace(software=result.software or begun_by) for result in earlier}
        file.truncate(file.tell() - len(torn))

        def add(result: Result) -> None:
            file.write(json.dumps({"format": runfolder.FORMAT, **result._asdict()}).encode() + b"\n")
            file.flush()
            os.fsync(file.fileno())
            results[result.case] = result

        yield results, add


def _parse(line: bytes, cases: int, place: str) -> Result:
    try:
        content = json.loads(line)
        result: Result = typed(Result, content)
        if content.get("format") != runfolder.FORMAT or not 1 <= result.case <= cases:
            raise ValueError(f"not a result of format {runfolder.FORMAT} for this campaign")
    except ValueError as error:
        raise InputError(f"{place}: is damaged: {error}; delete the line to fly its case again") from None
    return result
