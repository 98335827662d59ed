"""The words of ringkeeper operate that change a satellite in flight."""

import argparse
import json
import math
from collections.abc import Iterator
from statistics import median_low
from typing import Any

from groundsim.bench.boards import keys
from groundsim.bench.boards.dispatch import Dispatcher, Results
from groundsim.commands.operate_news import Word, checked, only
from groundsim.inputs.reading.text import parse_value
from interfaces.change import Change, Inventory, Setting
from interfaces.errors import InputError
from interfaces.schema import to_mapping
from interfaces.transport import Request


def configure(word: Word) -> None:
    word("parameters", "print its parameters", lambda d, ids, _: d.send_all(ids, Request(inventory=True)))
    word("set", "set parameters", _set).add_argument("settings", metavar="NAME=VALUE", nargs="+")
    word("unset", "go back to their provisioned values", _unset).add_argument(
        "names", metavar="NAME", nargs="+"
    )
    word("undo", "take back the last set or unset", lambda d, ids, _: _send(d, ids, Change(undo=True)))
    word("slot", "fly to a slot, and keep it", _slot).add_argument("phase", metavar="DEG", type=float)
    add = word("reference", "correct the reference orbit", _reference).add_argument
    add("--altitude-km", type=float, metavar="KM", help="mean altitude; the rates follow")
    add("--inclination-deg", type=float, metavar="DEG", help="mean inclination of its own plane")
    add("--node-deg", type=float, metavar="DEG", help="right ascension of the ring's node, at --at")
    add("--node-rate-deg-day", type=float, metavar="X", help="rate of that node")
    add("--at", type=float, metavar="S", help="time from the epoch at which no slot moves (default: now)")
    reset = Change(reset_navigation=True)
    word("reset-navigation", "forget the estimate", lambda d, ids, _: _send(d, ids, reset))
    parser = word(
        "admit", "trust a new satellite, or a new key", lambda d, ids, a: keys.admit(d, ids, a.member)
    )
    parser.add_argument("member", metavar="MEMBER", type=int)
    parser = word("revoke", "shut a satellite's key out", lambda d, ids, a: keys.revoke(d, ids, a.member))
    parser.add_argument("member", metavar="MEMBER", type=int)
    word("rekey", "replace its key, and tell the others", lambda d, ids, a: keys.rekey(d, only(ids, a)))


def listing(inventory: Inventory) -> Iterator[str]:
    changed = dict(inventory.settings)
    for name, value in _flat(to_mapping(inventory.config), ""):
        yield f"  {name} = {json.dumps(value)}{'  # set in flight' if name in changed else ''}"
    revoked = ", ".join(map(str, inventory.revoked)) or "none"
    yield f"  # changes accepted: {inventory.changes}; keys revoked: {revoked}"


def _flat(table: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{name}.")
        elif name not in ("roster", "crossings") and value is not None:
            yield prefix + name, value


def _send(dispatcher: Dispatcher, satellites: list[int], change: Change) -> Results:
    return dispatcher.change_each(dict.fromkeys(satellites, checked(change=change)))


def _set(dispatcher: Dispatcher, satellites: list[int], arguments: argparse.Namespace) -> Results:
    settings = []
    for setting in arguments.settings:
        name, equals, text = (part.strip() for part in setting.partition("="))
        if not (name and equals and text):
            raise InputError(f"set {setting}: expected NAME=VALUE, such as control.gain=2")
        settings.append(Setting(name.removeprefix("flight."), json.dumps(parse_value(text), default=str)))
    return _send(dispatcher, satellites, Change(settings=tuple(settings)))


def _unset(dispatcher: Dispatcher, satellites: list[int], arguments: argparse.Namespace) -> Results:
    settings = tuple([Setting(name.removeprefix("flight.")) for name in arguments.names])
    return _send(dispatcher, satellites, Change(settings=settings))


def _slot(dispatcher: Dispatcher, satellites: list[int], arguments: argparse.Namespace) -> Results:
    return _send(dispatcher, [only(satellites, arguments)], Change(slot_rad=math.radians(arguments.phase)))


def _reference(dispatcher: Dispatcher, satellites: list[int], arguments: argparse.Namespace) -> Results:
    from groundsim.bench.boards.reference import Correction, corrected

    correction = Correction(*(getattr(arguments, name) for name in Correction._fields))
    correction.check()
    if arguments.at is not None and not 0 <= arguments.at <= 1e12:
        raise InputError(f"--at: must be from 0 to 1e12, got {arguments.at:g}")
    results = dispatcher.send_all(satellites, Request(inventory=True))
    replies = [result.reply for result in results.values() if result.reply]
    now_s = median_low([reply.time_s for reply in replies] or [0.0]) // 1
    at_s = now_s if arguments.at is None else arguments.at
    configs = {reply.satellite: reply.inventory.config for reply in replies if reply.inventory}
    if correction.node_deg is not None and len({config.roster for config in configs.values()}) > 1:
        raise InputError("--node-deg is for one plane; send it to each of its satellites, with the same --at")
    changes = {one: Change(reference=corrected(config, correction, at_s)) for one, config in configs.items()}
    if changes and not arguments.json:
        print(f"For any other satellite of the plane, repeat this with --at {at_s:.12g}")
    return results | dispatcher.change_each({one: checked(change=change) for one, change in changes.items()})
