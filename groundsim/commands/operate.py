"""ringkeeper operate: ask a satellite for its status, or give it an order."""

import argparse
import json
import math
import sys
from contextlib import closing
from pathlib import Path
from typing import Literal, get_args

from groundsim.bench.boards.console import Console
from groundsim.outputs.replay.timeline import printable
from groundsim.run.hosts.folders import Fleet
from interfaces.codec import DecodeError
from interfaces.errors import InputError
from interfaces.schema import to_mapping
from interfaces.step import Order
from interfaces.transport import Reply, Request

OUTCOMES = {
    "applied": "accepted and applied",
    "queued": "accepted; it takes effect at the satellite's next tick",
    "unknown": "accepted, but the satellite then restarted or fell silent; check its status",
    "stale": "refused, as other orders kept coming first",
    "busy": "refused, as too many orders wait for a tick",
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", metavar="DIR", type=Path, help="a provisioned folder, or that of a live run"
    )
    parser.add_argument("satellite", metavar="ID", type=int)
    parser.add_argument("order", choices=("status", *get_args(Order)))
    parser.add_argument("--timeout", metavar="S", type=float, default=10.0, help="time to wait (default 10)")
    parser.add_argument("--json", action="store_true", help="print the outcome and telemetry as JSON")


def run(arguments: argparse.Namespace) -> int:
    if not 0 < arguments.timeout <= 86400:
        raise InputError(f"--timeout: must be above 0 and at most 86400, got {arguments.timeout:g}")
    with closing(Console(Fleet(arguments.folder), arguments.satellite, arguments.timeout)) as console:
        try:
            outcome, reply = _converse(console, arguments.order)
        except (TimeoutError, DecodeError) as error:
            print(f"ringkeeper: {error}", file=sys.stderr)
            return 1
    if arguments.json:
        facts = {"satellite": reply.satellite, "outcome": outcome, "time_s": reply.time_s}
        facts |= {"signed": reply.signers > 0, "events": to_mapping(reply.events)}
        print(json.dumps({**facts, "telemetry": to_mapping(reply.telemetry), "refusal": reply.refusal}))
    else:
        if outcome != "status":
            print(f"{arguments.order}: {OUTCOMES[outcome]}")
        print(printable(_status(reply)))
    return 0 if outcome in ("status", "applied", "queued") else 1


def _converse(console: Console, order: Order | Literal["status"]) -> tuple[str, Reply]:
    if order == "status":
        return "status", console.ask(Request())
    receipt = console.order(order)
    if receipt.verdict != "accepted":
        return receipt.verdict, receipt
    try:
        reply = console.await_step(receipt)
    except TimeoutError:
        return "unknown", receipt
    if reply.boot != receipt.boot:
        return "unknown", reply
    return "queued" if reply.pending else "applied", reply


def _status(reply: Reply) -> str:
    beliefs = reply.telemetry
    refusal = f"; last refused {reply.refusal}" if reply.refusal else ""
    refusal += "" if reply.signers else "; records are unsigned"
    if beliefs is None:
        return f"satellite {reply.satellite}: ready, and waiting for its first tick{refusal}"
    facts = [
        f"{beliefs.mode} ({beliefs.reason})" if beliefs.reason else beliefs.mode,
        f"phase {math.degrees(beliefs.phase_rad):.3f} deg",
        f"target {math.degrees(beliefs.target_rad):.3f} deg",
        f"{beliefs.members} members",
        *([f"clock off by {beliefs.clock_offset_s:+.10g} s"] if beliefs.clock_offset_s else []),
        *([f"fix stamps off by {beliefs.stamp_offset_s:+.10g} s"] if beliefs.stamp_offset_s else []),
        *(f"{name} {number}" for name, number in beliefs.counters._asdict().items() if number),
    ]
    return f"satellite {reply.satellite} at t = {reply.time_s:.10g} s: {', '.join(facts)}{refusal}"
