"""CCSDS space packets (133.0-B-2): telemetry out, and telecommands in."""

import struct
from typing import Any, NamedTuple

from spacepackets.ccsds.spacepacket import (
    CCSDS_HEADER_LEN,
    MAX_SEQ_COUNT,
    PacketType,
    SequenceFlags,
    SpacePacketHeader,
)

from groundsim.bench.station.catalogue import TELECOMMANDS, Downlink, Outcome, Receipt
from interfaces.transport import Request

# The secondary headers. A command's starts as in NASA's cFS; TCP makes its checksum needless.
TELEMETRY_HEADER = struct.Struct(">QII")  # POSIX time in ms, satellite, digest of the layout
COMMAND_HEADER = struct.Struct(">BxII")  # function code, checksum, satellite, digest of the layout


class Received(NamedTuple):
    """A telecommand."""

    satellite: int
    apid: int
    sequence: int
    name: str
    request: Request | None  # None if it is not valid
    fault: str = ""

    def receipt(self, outcome: Outcome, text: str = "") -> Receipt:
        return Receipt(self.apid, self.sequence, self.name, outcome, text)


def telemetry_packet(kind: Downlink, sequence: int, posix_s: float, satellite: int, record: Any) -> bytes:
    data = TELEMETRY_HEADER.pack(round(posix_s * 1000), satellite, kind.layout.digest)
    data += kind.layout.pack(record)
    header = SpacePacketHeader(PacketType.TM, kind.apid, sequence & MAX_SEQ_COUNT, len(data) - 1, True)
    return bytes(header.pack()) + data


def take_command(stream: bytearray) -> Received | None:
    """Remove the first packet from `stream`, if it is whole. Raises ValueError for what is no telecommand."""
    if len(stream) < CCSDS_HEADER_LEN:
        return None
    header = SpacePacketHeader.unpack(bytes(stream[:CCSDS_HEADER_LEN]))
    form = header.ccsds_version, header.packet_type, header.sec_header_flag, header.seq_flags
    if (
        form != (0, PacketType.TC, True, SequenceFlags.UNSEGMENTED)
        or header.data_len < COMMAND_HEADER.size - 1
    ):
        raise ValueError(f"{stream[:CCSDS_HEADER_LEN].hex()} is not the header of one of our telecommands")
    if len(stream) < header.packet_len:
        return None
    data = bytes(stream[CCSDS_HEADER_LEN : header.packet_len])
    del stream[: header.packet_len]

    code, satellite, digest = COMMAND_HEADER.unpack_from(data)
    command = TELECOMMANDS.get((header.apid, code))
    received = Received(satellite, header.apid, header.seq_count, command.name if command else "", None)
    if not command:
        return received._replace(fault=f"no command has APID {header.apid} and function code {code}")
    if digest != command.layout.digest:
        return received._replace(fault="its arguments follow the dictionary of another release")
    try:
        return received._replace(request=command.request(data[COMMAND_HEADER.size :]))
    except ValueError as error:
        return received._replace(fault=str(error))
