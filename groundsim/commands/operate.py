"""ringkeeper operate: ask satellites for their status, give orders, send news, or change them in flight."""

import argparse
import json
import math
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

from groundsim.bench.boards import keys
from groundsim.bench.boards.dispatch import OUTCOMES, Dispatcher, Result, Results
from groundsim.commands import operate_changes, operate_news
from groundsim.outputs.replay.timeline import printable
from groundsim.run.hosts.folders import Fleet
from interfaces.errors import InputError
from interfaces.schema import to_mapping
from interfaces.step import Order
from interfaces.transport import Reply, Request

_ORDERS = {
    "hold": "stop all thrust",
    "resume": "allow thrust again",
    "anchor": "keep its place",
    "release": "let it move again",
    "replan": "make the ring plan again",
    "approve": "let it fly the manoeuvre that waits",
}
_OF_THE_FLEET = {
    "sign": ("make a fleet of release 1.0.0 sign its records", keys.sign),
    "rekey-operator": ("replace the operator's key", keys.rekey_operator),
    "rekey-bus": ("replace the bus's key", keys.rekey_bus),
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", metavar="DIR", type=Path, help="a provisioned folder, or that of a live run"
    )
    parser.add_argument("satellite", metavar="ID", type=_target, help="a satellite, or all")
    words = parser.add_subparsers(title="what to do", metavar="WORD", dest="order", required=True)
    _common(parser, 10.0, False)

    def word(name: str, summary: str, act: operate_news.Act) -> argparse.ArgumentParser:
        one = words.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        _common(one, argparse.SUPPRESS, argparse.SUPPRESS)
        one.set_defaults(act=act)
        return one

    word("status", "print what it believes", lambda d, ids, _: d.send_all(ids, Request()))
    word("events", "print its latest events", lambda d, ids, _: d.send_all(ids, Request()))
    for order in get_args(Order):
        word(order, _ORDERS.get(order, order), lambda d, ids, given: d.send_all(ids, Request(given.order)))
    operate_news.configure(word)
    operate_changes.configure(word)
    for name, (summary, _) in _OF_THE_FLEET.items():
        word(name, summary, _fleet_wide)


def _common(parser: argparse.ArgumentParser, timeout: Any, as_json: Any) -> None:
    add = parser.add_argument
    add("--timeout", metavar="S", type=float, default=timeout, help="time to wait (default 10)")
    add("--json", action="store_true", default=as_json, help="print the outcome and telemetry as JSON")


def _target(text: str) -> int | None:
    try:
        return None if text == "all" else int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a satellite's id or all, got {text!r}") from None


def _fleet_wide(dispatcher: Dispatcher, satellites: list[int], arguments: argparse.Namespace) -> Results:
    if arguments.satellite is not None:
        raise InputError(f"{arguments.order} concerns every satellite; write: all {arguments.order}")
    return _OF_THE_FLEET[arguments.order][1](dispatcher)


def run(arguments: argparse.Namespace) -> int:
    if not 0 < arguments.timeout <= 86400:
        raise InputError(f"--timeout: must be above 0 and at most 86400, got {arguments.timeout:g}")
    dispatcher = Dispatcher(Fleet(arguments.folder), arguments.timeout)
    satellites = dispatcher.everyone() if arguments.satellite is None else [arguments.satellite]
    results: Results = arguments.act(dispatcher, satellites, arguments)
    for satellite, result in results.items():
        if result.reply is None:
            print(f"ringkeeper: {result.error}", file=sys.stderr)
        elif arguments.json:
            print(json.dumps(_facts(result.outcome, result.reply)))
        else:
            for line in _lines(arguments.order, result, satellite if len(results) > 1 else None):
                print(printable(line))
    return 0 if all(result.ok for result in results.values()) else 1


def _facts(outcome: str, reply: Reply) -> dict[str, Any]:
    facts = {"satellite": reply.satellite, "outcome": outcome, "signed": reply.signers > 0}
    shown = "time_s", "telemetry", "refusal", "events", "trouble", "objection", "itinerary", "inventory"
    return facts | {name: to_mapping(getattr(reply, name)) for name in shown}


def _lines(word: str, result: Result, one_of_many: int | None) -> Iterator[str]:
    outcome, reply = result.outcome, result.reply
    assert reply
    if outcome != "status":
        said = f"{word}: {OUTCOMES[outcome]}{f': {reply.objection}' if reply.objection else ''}"
        yield f"satellite {one_of_many}: {said}" if one_of_many else said
        if one_of_many or outcome == "refused":
            return
    yield _status(reply)
    if word == "events":
        yield from (f"{event.time_s:14.1f} s  {event.kind}: {event.text}" for event in reply.events)
    if word == "parameters" and reply.inventory:
        yield from operate_changes.listing(reply.inventory)


def _status(reply: Reply) -> str:
    beliefs = reply.telemetry
    remarks = f"; last refused {reply.refusal}" if reply.refusal else ""
    remarks += f"; {reply.trouble}" if reply.trouble else ""
    remarks += "" if reply.signers else "; records are unsigned"
    if beliefs is None:
        return f"satellite {reply.satellite}: ready, and waiting for its first tick{remarks}"
    facts = [
        f"{beliefs.mode} ({beliefs.reason})" if beliefs.reason else beliefs.mode,
        f"phase {math.degrees(beliefs.phase_rad):.3f} deg",
        f"target {math.degrees(beliefs.target_rad):.3f} deg",
        f"{beliefs.members} members",
        *([beliefs.place] if beliefs.place != "member" else []),
        *([f"probability of collision {beliefs.collision:.2g}"] if beliefs.collision is not None else []),
        *(["a manoeuvre awaits approval"] if beliefs.awaits_approval else []),
        *([f"clock off by {beliefs.clock_offset_s:+.10g} s"] if beliefs.clock_offset_s else []),
        *([f"fix stamps off by {beliefs.stamp_offset_s:+.10g} s"] if beliefs.stamp_offset_s else []),
        *(f"{name} {number}" for name, number in beliefs.counters._asdict().items() if number),
    ]
    return f"satellite {reply.satellite} at t = {reply.time_s:.10g} s: {', '.join(facts)}{remarks}"
