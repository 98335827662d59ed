"""The files inside archives and saved mail, unpacked no further than a limit."""

import bz2
import email
import email.policy
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any

MAX_DEPTH = 4
MAX_FILES = 100_000

_STREAMS: dict[str, tuple[bytes, Callable[[IO[bytes]], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ\0", lzma.open),
}
_WORKBOOK = "a workbook or an office document; save it as CSV or plain text"
_UNREAD = {
    b"\x28\xb5\x2f\xfd": "a Zstandard archive; unpack it",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it",
    b"Rar!\x1a": "a RAR archive; unpack it",
    b"%PDF-": "a PDF; copy its data into a text file",
    b"{\\rtf": "rich text; save it as plain text",
    b"\xd0\xcf\x11\xe0": _WORKBOOK,
}
_OFFICE_PARTS = {"[Content_Types].xml", "META-INF/manifest.xml"}
# What archivers add, and what travels beside data.
_BESIDE = re.compile(
    r"(^|/)(__MACOSX/|\._|\.DS_Store$|Thumbs\.db$|(README|LICEN[CS]E|COPYING|NOTICE|\w*SUMS)(\.\w+)?$)"
    r"|\.(md5|sha\d*|sig|pdf|png|jpe?g|gif|xsd)$",
    re.IGNORECASE,
)
_MAIL_HEAD = re.compile(rb"(From .*\n)?([\w-]+:.*\n([ \t].*\n)*){2,}\r?\n")
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError, ValueError)

Files = Iterator[tuple[str, bytes]]


class ArchiveError(Exception):
    pass


class TooLargeError(ArchiveError):
    pass


def unpack(data: bytes, limit: int, name: str = "", depth: int = 0) -> list[tuple[str, bytes]]:
    """Name and content of each file, `limit` bytes in all. What is no archive is one file with no name."""
    if len(data) > limit:
        raise TooLargeError
    kind, files = _opened(data, limit)
    if files is None:
        return [(name, data)]
    if depth == MAX_DEPTH:
        raise ArchiveError(f"archives are nested over {MAX_DEPTH} deep; unpack it")
    found: list[tuple[str, bytes]] = []
    try:
        for inner, content in files:
            within = unpack(content, limit, "/".join(filter(None, (name, inner))), depth + 1)
            limit -= sum(len(content) for _, content in within)
            found += within
            if len(found) > MAX_FILES:
                raise ArchiveError(f"the {kind} holds over {MAX_FILES:,} files")
    except _DAMAGE:
        raise ArchiveError(f"the {kind} is damaged or cut off") from None
    except (RuntimeError, MemoryError):
        raise ArchiveError(f"the {kind} has a password or an unusual compression; unpack it") from None
    if not found:
        raise ArchiveError(f"the {kind} holds no data file")
    return found


def _opened(data: bytes, limit: int) -> tuple[str, Files | None]:
    for signature, advice in _UNREAD.items():
        if data.startswith(signature):
            raise ArchiveError(f"this is {advice}")
    for kind, (signature, opener) in _STREAMS.items():
        if re.match(signature, data):
            return f"{kind} archive", _stream(opener(io.BytesIO(data)), limit)
    if data.startswith(b"\x1f\x9d"):
        return "Unix .Z archive", _lzw(data, limit)
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "zip archive", _zip(data, limit)
    if data[257:263] in (b"ustar\0", b"ustar "):
        return "tar archive", _tar(data, limit)
    if (head := _MAIL_HEAD.match(data[:100_000])) and re.search(rb"(?im)^(MIME-Version|Subject):", head[0]):
        return "mail", _mail(data)
    return "", None


def _stream(file: IO[bytes], limit: int) -> Files:
    yield "", file.read(limit + 1)


def _zip(data: bytes, limit: int) -> Files:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if _OFFICE_PARTS & set(archive.namelist()):
            raise ArchiveError(f"this is {_WORKBOOK}")
        for entry in archive.infolist():
            if entry.file_size and not _BESIDE.search(entry.filename):
                if entry.file_size > limit:
                    raise TooLargeError
                with archive.open(entry) as file:
                    yield entry.filename, file.read(limit + 1)


def _tar(data: bytes, limit: int) -> Files:
    with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
        for entry in archive:
            wanted = entry.isfile() and entry.size and not _BESIDE.search(entry.name)
            if wanted and (file := archive.extractfile(entry)):
                yield entry.name.removeprefix("./"), file.read(limit + 1)


def _mail(data: bytes) -> Files:
    """Its attachments, or else its body."""
    message = email.message_from_bytes(data, policy=email.policy.default)
    parts: list[Any] = [
        part
        for part in message.walk()
        if (name := part.get_filename()) and not part.is_multipart() and not _BESIDE.search(name)
    ]
    for part in parts or filter(None, [message.get_body(("plain", "html"))]):
        content: Any = part.get_payload(decode=True)
        if not part.get_filename():
            try:
                content = content.decode(part.get_content_charset("utf-8"), "replace").encode()
            except LookupError:
                raise ValueError from None
        yield part.get_filename(""), content


def _lzw(data: bytes, limit: int) -> Files:
    """Unix compress, in which SP3 files are archived. Codes come in groups of eight of one width."""
    if len(data) < 3 or not 9 <= (widest := data[2] & 0x1F) <= 16:
        raise ValueError
    clears = bool(data[2] & 0x80)
    table = [bytes([value]) for value in range(256)] + [b""] * clears
    out, previous, position, width = bytearray(), b"", 3, 9
    while position < len(data) and len(out) <= limit:
        group = data[position : position + width]
        position += width
        bits = int.from_bytes(group, "little")
        for _ in range(8 * len(group) // width):
            bits, code = divmod(bits, 1 << width)
            if clears and code == 256:
                del table[257:]
                previous, width = b"", 9
                break
            if code >= len(table) + bool(previous):
                raise ValueError
            word = table[code] if code < len(table) else previous + previous[:1]
            if previous and len(table) < 1 << widest:
                table.append(previous + word[:1])
            out += word
            previous = word
            if len(table) >= 1 << width and width < widest:
                width += 1
                break
    yield "", bytes(out)
