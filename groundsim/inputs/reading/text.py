"""The one place where a user's file becomes text."""

import codecs
import gzip
import io
import re
import tomllib
import zlib
from pathlib import Path
from typing import Any

from interfaces.errors import InputError

MEGABYTE = 1 << 20

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_GZIP = b"\x1f\x8b"
_ARCHIVES = {
    _GZIP: "a gzip archive; unpack it",
    b"\x1f\x9d": "a Unix .Z archive; unpack it with gunzip",
    b"PK\x03\x04": "a zip archive or workbook; unpack it or save it as CSV",
}
# An XML declaration that was legible as ASCII cannot truly be UTF-16, whatever it says.
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["'](?!utf)([\w-]{1,30})["']""", re.IGNORECASE)
_FENCE = re.compile(r"^```\w*$", re.MULTILINE)  # from text pasted out of Markdown
_LINE_ENDS = ("\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\u2029")
# Word processors and web pages leave these behind, and joining files leaves marks in the middle.
_INVISIBLE = {"\ufeff": "", "\u200b": "", "\xa0": " ", "\u202f": " "}


class LineError(ValueError):
    """A fault in a text whose file name only the caller knows. Line 0 stands for the whole text."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line

    def at(self, origin: object) -> str:
        return f"{place(origin, self.line)}: {self}"


def place(origin: object, line: int) -> str:
    return f"{origin}, line {line}" if line else str(origin)


def shown(text: str) -> str:
    """A piece of a user's file, short and safe to print."""
    return repr(text if len(text) <= 40 else f"{text[:40]}...")


def read_text(path: Path, limit_mb: int, gunzip: bool = False) -> str:
    """The file's text, with no byte-order mark and every line ended by a plain newline."""
    limit = limit_mb * MEGABYTE
    try:
        with path.open("rb") as file:
            # A pipe has no size, so the read is bounded too.
            data = None if path.stat().st_size > limit else file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: {(error.strerror or 'cannot be read').lower()}") from None
    except ValueError:
        raise InputError(f"{shown(str(path))} is not a valid file name") from None
    if gunzip and data and len(data) <= limit and data.startswith(_GZIP):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limit + 1)
        except (OSError, EOFError, zlib.error):
            raise InputError(f"{path}: the gzip archive is damaged or cut off") from None
    if data is None or len(data) > limit:
        raise InputError(f"{path}: larger than the limit of {limit_mb} MB")
    try:
        return _decode(data)
    except LineError as error:
        raise InputError(error.at(path)) from None


def _decode(data: bytes) -> str:
    for signature, advice in _ARCHIVES.items():
        if data.startswith(signature):
            raise LineError(0, f"this is {advice}")
    encoding = _encoding(data)
    try:
        text = _with_newlines(data.decode(encoding))
    except UnicodeDecodeError as error:
        line = _with_newlines(data[: error.start].decode(encoding, "ignore")).count("\n") + 1
        cause = f"byte 0x{data[error.start]:02x} is not valid {encoding.upper()}; save the file as UTF-8"
        raise LineError(line, cause) from None
    except (LookupError, UnicodeError):
        raise LineError(1, f"unknown encoding {encoding}; save the file as UTF-8") from None
    for character, plain in _INVISIBLE.items():
        text = text.replace(character, plain)
    text = text.rstrip("\x1a\0")  # the DOS end mark, and padding
    text = _FENCE.sub("", text) if "```" in text else text
    if "\0" in text:
        raise LineError(text.count("\n", 0, text.index("\0")) + 1, "a NUL byte; this is not a text file")
    if not text.strip():
        raise LineError(0, "the file is empty")
    return text


def _with_newlines(text: str) -> str:
    for end in _LINE_ENDS:
        text = text.replace(end, "\n")
    return text


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Mostly-ASCII text in UTF-16 has a zero in every other byte.
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    declared = _DECLARED.match(data)
    return declared[1].decode() if declared else "utf-8"


def parse_value(text: str) -> Any:
    """A value typed on the command line: TOML, or else a bare word."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text
