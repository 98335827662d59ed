"""A ground system that knows nothing of Ringkeeper but an XTCE file."""

import socket
import struct
from xml.etree import ElementTree

import space_packet_parser as spp


class Dictionary:
    def __init__(self, path):
        self._definition, self._tree = spp.load_xtce(path), ElementTree.parse(path)

    def parse(self, packet):
        return dict(self._definition.parse_bytes(packet))

    def command(self, command_name, sequence=0, /, **given):
        """The parser reads no commands, so this follows the entries of the MetaCommand."""
        command, bits = self._tree.find(f".//{{*}}MetaCommand[@name='{command_name}']"), ""
        for entry in command.find(".//{*}EntryList"):
            if name := entry.get("argumentRef"):
                reference = command.find(f".//{{*}}Argument[@name='{name}']").get("argumentTypeRef")
                data = _encode(
                    self._tree.find(f".//{{*}}ArgumentTypeSet/*[@name='{reference}']"), given.pop(name, None)
                )
                bits += f"{int.from_bytes(data):0{8 * len(data)}b}"
            else:
                value = sequence if entry.get("name") == "SRC_SEQ_CTR" else int(entry.get("binaryValue"), 16)
                bits += f"{value:0{entry.get('sizeInBits')}b}"
        assert not given
        return int(bits, 2).to_bytes(len(bits) // 8)


def _encode(kind, value):
    value = kind.attrib["initialValue"] if value is None else value
    if kind.tag.endswith("StringArgumentType"):
        return value.encode().ljust(int(kind.findtext(".//{*}FixedValue")) // 8, b"\0")
    if kind.tag.endswith("BinaryArgumentType"):
        return bytes.fromhex(value).ljust(int(kind.findtext(".//{*}FixedValue")) // 8, b"\0")
    if kind.tag.endswith("FloatArgumentType"):
        assert kind.find("{*}FloatDataEncoding").get("sizeInBits") == "64"
        return struct.pack(">d", float(value))
    if kind.tag.endswith("BooleanArgumentType"):
        value = str(value).lower() == "true"
    elif kind.tag.endswith("EnumeratedArgumentType"):
        value = kind.find(f".//{{*}}Enumeration[@label='{value}']").get("value")
    encoding = kind.find("{*}IntegerDataEncoding")
    return int(value).to_bytes(
        int(encoding.get("sizeInBits")) // 8, signed=encoding.get("encoding") != "unsigned"
    )


class GroundSystem:
    def __init__(self, dictionary, port):
        self.dictionary, self.seen = dictionary, []
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=120)
        self._stream = self.socket.makefile("rb")

    def send(self, name, sequence=0, /, **arguments):
        self.socket.sendall(self.dictionary.command(name, sequence, **arguments))

    def until(self, **wanted):
        """The next packet that has these values."""
        for _ in range(50_000):
            header = self._stream.read(6)
            assert header, "the bridge hung up"
            packet = self.dictionary.parse(header + self._stream.read(int.from_bytes(header[4:]) + 1))
            self.seen.append(packet)
            if all(packet.get(name) == value for name, value in wanted.items()):
                return packet
        raise AssertionError(f"no packet has {wanted}")

    def close(self):
        self._stream.close()
        self.socket.close()
