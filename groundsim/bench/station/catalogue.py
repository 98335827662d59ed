"""Every kind of packet, derived from the declarations of Reply and Request.

Those only grow at their ends, so a field's place gives it an APID that lasts.
"""

import types
from collections.abc import Callable, Iterator
from functools import partial
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from groundsim.bench.station.layout import Layout
from interfaces.link import count
from interfaces.schema import Doc, fields, read
from interfaces.transport import Reply, Request

Outcome = Literal["accepted", "applied", "refused", "unreachable", "unknown"]
_FIRST_REPLY_APID, _FIRST_REQUEST_APID = 16, 256
# In the header; of one exchange alone; or given only on request.
_LEFT_OUT = {"satellite", "verdict", "objection", *Request._fields}
# Keys change on the ground and on many satellites together, and one packet could lock the operator out.
_KEYS = ("admit", "revoke", "new_key", "operator_keys", "bus_key")


class Contact(NamedTuple):
    """Whether the bridge can reach a satellite."""

    up: Annotated[bool, Doc("It answered the last request")]


class Receipt(NamedTuple):
    """What became of a command. One that is accepted gets a second receipt."""

    apid: Annotated[int, count("Of the command's packet")]
    sequence: Annotated[int, count("Its sequence count")]
    command: Annotated[str, Doc("Its name", most=64)]
    outcome: Annotated[Outcome, Doc("Unknown if the satellite restarted or fell silent after it was sent")]
    text: Annotated[str, Doc("Details for a person", most=300)] = ""


class Downlink(NamedTuple):
    """A kind of telemetry packet."""

    name: str
    apid: int
    layout: Layout

    def parameter(self, slot: str) -> str:
        return slot if self.name == "telemetry" else f"{self.name}_{slot}"


class Telecommand(NamedTuple):
    name: str
    apid: int
    code: int
    doc: str
    layout: Layout
    build: Callable[[dict[str, Any]], dict[str, Any]]  # the fields of a request, from the arguments

    def request(self, data: bytes, kind: Any = Request) -> Any:
        """What the satellite is asked. Raises ValueError if the arguments do not fit their declaration."""
        return read(kind, self.build(self.layout.unpack(data)))


def _content(hint: Any) -> Any:
    """The type that an optional value or a list holds."""
    while get_origin(hint) in (Union, types.UnionType, tuple):
        hint = get_args(hint)[0]
    return hint


def _is_record(hint: Any) -> bool:
    return hasattr(hint, "_fields")


def _is_choice(kind: Any) -> bool:
    """Whether any field may be given without the others."""
    return _is_record(kind) and all(kind._field_defaults.get(name, 0) is None for name in kind._fields)


def reports(reply: Any = Reply) -> dict[str, Downlink]:
    """By field: each record in a reply is a packet, and so is each item of a list of records."""
    return {
        name: Downlink(name.removesuffix("s"), _FIRST_REPLY_APID + place, Layout(_content(hint)))
        for place, (name, hint, _) in enumerate(fields(reply))
        if _is_record(_content(hint)) and name not in _LEFT_OUT
    }


def telecommands(request: Any = Request) -> Iterator[Telecommand]:
    """One for each word of an order, each record in a request, or each part of one that is a choice."""
    for place, (name, hint, doc) in enumerate(fields(request)):
        apid, kind = _FIRST_REQUEST_APID + place, _content(hint)
        if get_origin(kind) is Literal:
            for code, word in enumerate(get_args(kind)):
                build = partial(_constant, {name: word})
                yield Telecommand(word, apid, code, f"The {name} {word}", Layout(request, ()), build)
        elif _is_choice(kind):
            for code, (part, inner, text) in enumerate(fields(kind)):
                if part not in _KEYS:
                    yield Telecommand(part, apid, code, text.text, *_arguments(name, kind, part, inner))
        elif _is_record(kind):
            yield Telecommand(name, apid, 0, doc.text, Layout(kind), partial(_under, name))


def _arguments(name: str, choice: type, part: str, hint: Any) -> tuple[Layout, Callable[[Any], Any]]:
    if _content(hint) is bool:  # sending it is all that it says
        return Layout(choice, ()), partial(_constant, {name: {part: True}})
    if not _is_record(_content(hint)):
        return Layout(choice, [part], required=True), partial(_under, name)
    listed = get_origin(get_args(hint)[0]) is tuple  # a command carries one item
    return Layout(_content(hint)), lambda arguments: {name: {part: [arguments] if listed else arguments}}


def _constant(value: dict[str, Any], arguments: dict[str, Any]) -> dict[str, Any]:
    return value


def _under(name: str, arguments: dict[str, Any]) -> dict[str, Any]:
    return {name: arguments}


REPORTS = reports()
STATUS = Downlink("status", 1, Layout(Reply, set(Reply._fields) - {*REPORTS, *_LEFT_OUT}))
CONTACT = Downlink("contact", 2, Layout(Contact))
RECEIPT = Downlink("receipt", 3, Layout(Receipt))
DOWNLINKS = (STATUS, CONTACT, RECEIPT, *REPORTS.values())
TELECOMMANDS = {(command.apid, command.code): command for command in telecommands()}
