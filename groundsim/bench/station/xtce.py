"""Describes the packets in XTCE 1.2."""

from collections.abc import Iterable
from typing import Any

import yamcs.pymdb as mdb

from groundsim.bench.station.catalogue import DOWNLINKS, TELECOMMANDS, Telecommand
from groundsim.bench.station.layout import Slot
from groundsim.bench.station.packets import COMMAND_HEADER
from interfaces import __version__
from interfaces.link import MAX_ID

ROOT = "ringkeeper"
PACKET = "CCSDSPacket"  # the container that all telemetry starts from
_HEADER = {  # the primary header has the names that CCSDS tools expect
    "VERSION": (3, "Packet version number"),
    "TYPE": (1, "0 for telemetry"),
    "SEC_HDR_FLG": (1, "Always 1"),
    "PKT_APID": (11, "The kind of packet"),
    "SEQ_FLGS": (2, "3 for a packet that is not segmented"),
    "SRC_SEQ_CTR": (14, "Counts the packets of one APID"),
    "PKT_LEN": (16, "Bytes after the primary header, less 1"),
    "received_ms": (64, "When the bridge made the packet, as POSIX time in ms"),
    "satellite": (32, "Whom it is about"),
    "layout": (32, "Digest of the layout of its data"),
}
_INT64 = mdb.IntegerEncoding(64, scheme=mdb.IntegerEncodingScheme.TWOS_COMPLEMENT)
_TYPES: dict[str, tuple[Any, Any, Any]] = {  # parameter, argument, and a value that means nothing
    "bool": (mdb.BooleanParameter, mdb.BooleanArgument, False),
    "int": (mdb.IntegerParameter, mdb.IntegerArgument, 0),
    "float": (mdb.FloatParameter, mdb.FloatArgument, 0.0),
    "str": (mdb.StringParameter, mdb.StringArgument, ""),
    "bytes": (mdb.BinaryParameter, mdb.BinaryArgument, None),
    "choices": (mdb.EnumeratedParameter, mdb.EnumeratedArgument, None),
}


def system_name(satellite: int) -> str:
    return f"sat_{satellite}"


def dictionary(satellites: Iterable[int] | None = None) -> mdb.System:
    """With a subsystem for each of `satellites`; without, one flat system for any satellite."""
    root = mdb.System(ROOT, short_description=f"Ringkeeper {__version__}")
    header = {
        name: mdb.IntegerParameter(
            root, name, False, max(bits, 32), encoding=mdb.IntegerEncoding(bits), short_description=doc
        )
        for name, (bits, doc) in _HEADER.items()
    }
    packet = mdb.Container(
        root, PACKET, [mdb.ParameterEntry(item) for item in header.values()], abstract=True
    )
    systems = {n: mdb.Subsystem(root, system_name(n)) for n in satellites} if satellites else {None: root}
    for satellite, system in systems.items():
        for kind in DOWNLINKS:
            wanted = {"PKT_APID": kind.apid, "layout": kind.layout.digest, "satellite": satellite}
            mdb.Container(
                system,
                kind.name,
                [
                    mdb.ParameterEntry(_parameter(system, kind.parameter(s.name), s))
                    for s in kind.layout.slots
                ],
                base=packet,
                condition=mdb.all_of(*(mdb.eq(header[k], v) for k, v in wanted.items() if v is not None)),
                short_description=kind.layout.doc.partition("\n")[0],
            )
        for command in TELECOMMANDS.values():
            _command(system, command, satellite)
    return root


def _type(slot: Slot) -> tuple[str, dict[str, Any]]:
    shape, kind = slot.shape, "choices" if "choices" in slot.shape else slot.shape["type"]
    options: dict[str, Any] = {"short_description": shape["doc"], "units": shape.get("unit")}
    if kind == "choices":
        options |= {"choices": list(enumerate(shape["choices"])), "encoding": mdb.uint8_t}
    elif kind == "bool":
        options |= {"encoding": mdb.uint8_t}
    elif kind in ("int", "float"):
        options |= {"bits": 64, "encoding": _INT64 if kind == "int" else mdb.float64_t}
    elif kind == "str":
        options |= {"encoding": mdb.StringEncoding(bits=slot.bits, charset=mdb.Charset.UTF_8)}
    else:
        options |= {"encoding": mdb.BinaryEncoding(bits=slot.bits)}
    return kind, options


def _parameter(system: mdb.System, name: str, slot: Slot) -> Any:
    kind, options = _type(slot)
    return _TYPES[kind][0](system, name, **options)


def _argument(slot: Slot) -> Any:
    kind, options = _type(slot)
    shape, (_, declare, blank) = slot.shape, _TYPES[kind]
    if kind in ("int", "float") and not slot.optional:  # a blank may be out of range; the bridge checks all
        options |= {"minimum": shape.get("min"), "maximum": shape.get("max")}
    elif kind == "str":
        options |= {"max_length": slot.bits // 8 - 1}
    elif kind in ("bytes", "choices"):
        blank = bytes(slot.bits // 8) if kind == "bytes" else shape["choices"][0]
    default = None if kind == "bytes" else shape.get("default")
    return declare(slot.name, default=blank if default is None and slot.optional else default, **options)


def _command(system: mdb.System, command: Telecommand, satellite: int | None) -> None:
    def fixed(name: str, bits: int, value: int) -> mdb.FixedValueEntry:
        return mdb.FixedValueEntry(value.to_bytes((bits + 7) // 8), name, bits=bits)

    arguments = [_argument(slot) for slot in command.layout.slots]
    whom = mdb.IntegerArgument("to", signed=False, minimum=1, maximum=MAX_ID, encoding=mdb.uint32_t)
    whom.short_description = "The satellite's id"
    mdb.Command(
        system,
        command.name,
        short_description=command.doc,
        arguments=arguments if satellite else [whom, *arguments],
        entries=[
            fixed("VERSION", 3, 0),
            fixed("TYPE", 1, 1),
            fixed("SEC_HDR_FLG", 1, 1),
            fixed("PKT_APID", 11, command.apid),
            fixed("SEQ_FLGS", 2, 3),
            fixed("SRC_SEQ_CTR", 14, 0),  # for the ground system to fill in
            fixed("PKT_LEN", 16, COMMAND_HEADER.size + command.layout.size - 1),
            fixed("function_code", 8, command.code),
            fixed("checksum", 8, 0),
            fixed("satellite", 32, satellite) if satellite else mdb.ArgumentEntry(whom),
            fixed("layout", 32, command.layout.digest),
            *map(mdb.ArgumentEntry, arguments),
        ],
    )
