"""ringkeeper conjunction: the probability of collision in a conjunction data message."""

import argparse
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from groundsim.bench.conjunctions.verdict import NEGLIGIBLE, Verdict, judge
from groundsim.inputs.conjunctions.read import read_conjunctions
from groundsim.inputs.tracks.times import utc_date


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", metavar="CDM", type=Path, nargs="+", help="CCSDS KVN or XML, or Space-Track's JSON or CSV"
    )
    parser.add_argument(
        "--radius", metavar="METRES", type=float, help="of both hard bodies together (default: the message's)"
    )
    parser.add_argument("--json", action="store_true", help="print a line of JSON for each message")


def run(arguments: argparse.Namespace) -> int:
    messages = [message for path in arguments.files for message in read_conjunctions(path)]
    for message in messages:  # refuse before anything is printed
        message.radius(arguments.radius)
    for index, message in enumerate(messages):
        verdict = judge(message, arguments.radius)
        if arguments.json:
            print(json.dumps(_record(verdict)), flush=True)
        else:
            rows = (f"  {title:<18}{text}" for title, text in _rows(verdict))
            print("\n" * bool(index) + message.origin, *rows, sep="\n", flush=True)
    return 0


def _when(verdict: Verdict) -> str:
    return f"{utc_date(verdict.time_gps_s + 5e-4):%Y-%m-%dT%H:%M:%S.%f}"[:-3] + "Z"


def _record(verdict: Verdict) -> dict[str, Any]:
    message = verdict.message
    return {
        "miss_m": verdict.miss_m,
        "probability": verdict.probability,
        "reliable": verdict.reliable,
        "reasons": verdict.reasons,
        "probability_3d": verdict.probability_3d,
        "stated_probability": message.stated_probability,
        "time_utc": _when(verdict),
        "speed_m_s": verdict.speed_m_s,
        "radius_m": verdict.radius_m,
        "radius_source": verdict.radius_source,
        "objects": [{"designator": party.designator, "name": party.name} for party in message.objects],
        "message_id": message.id,
        "source": message.origin,
        "notes": verdict.notes,
    }


def _rows(verdict: Verdict) -> Iterator[tuple[str, str]]:
    message, flat, curved = verdict.message, verdict.probability, verdict.probability_3d
    yield "Objects", " and ".join(party.label for party in message.objects)
    yield "Closest approach", _when(verdict)
    yield "Miss", f"{verdict.miss_m:,.1f} m, at {verdict.speed_m_s:,.1f} m/s"
    yield "Hard-body radius", f"{verdict.radius_m:.4g} m, from {verdict.radius_source}"
    yield "Probability", "unknown" if flat is None else f"{flat:.3e} in two dimensions"
    if curved is not None:
        yield "", f"{curved:.2e} in three" if curved > NEGLIGIBLE else f"under {NEGLIGIBLE:g} in three"
    if message.stated_probability is not None:
        yield "", f"{message.stated_probability:.3e} by the message's originator"
    yield "Reliable", "yes" if verdict.reliable else "no"
    for reason in verdict.reasons:
        yield "", f"- {reason}"
    for note in verdict.notes:
        yield "Note", note
