"""The one place where a user's file becomes text."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

from groundsim.inputs.reading.archive import ArchiveError, TooLargeError, unpack
from groundsim.inputs.reading.wrapping import NoDataError, unwrapped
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
# An XML declaration that was legible as ASCII cannot truly be UTF-16, whatever it says.
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["'](?!utf)([\w-]{1,30})["']""", re.IGNORECASE)
_CHARSET = re.compile(rb"""<meta\s[^>]{0,200}charset=["']?(?!utf)([\w-]{1,30})""", re.IGNORECASE)
_FENCE = re.compile(r"^```\w*$", re.MULTILINE)  # from text pasted out of Markdown
_LINE_ENDS = ("\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\u2029")
# Word processors and web pages leave these behind, and joining files leaves marks in the middle.
_INVISIBLE = {"\ufeff": "", "\u200b": "", "\xa0": " ", "\u202f": " "}


class Part(NamedTuple):
    origin: str  # for messages
    text: str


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


def read_text(path: Path, limit_mb: int) -> str:
    """The file's text, unpacked and unwrapped, with every line ended by a plain newline."""
    files = _files(path, limit_mb)
    if len(files) > 1:
        names = ", ".join(shown(name) for name, _ in files[:6]) + ", ..." * (len(files) > 6)
        example = _origin(path, files[0][0])
        raise InputError(f"{path}: holds {len(files)} files ({names}); name one, as in {example}")
    return _text(path, files[0][1])


def read_parts(path: Path, limit_mb: int) -> list[Part | InputError]:
    """For data that may be spread over an archive's files: the text of each, or why it has none."""
    files = _files(path, limit_mb)
    parts: list[Part | InputError] = []
    for name, data in files:
        origin = _origin(path, name) if len(files) > 1 else str(path)
        try:
            parts.append(Part(origin, _text(origin, data)))
        except InputError as error:
            parts.append(error)
    return parts


def _origin(path: Path, name: str) -> str:
    return f"{path}/{name if name.isprintable() else shown(name)}"


def _files(path: Path, limit_mb: int) -> list[tuple[str, bytes]]:
    """A path may go on into an archive, as `orbits.zip/may.csv` does."""
    limit, archive = limit_mb * MEGABYTE, path
    try:
        archive = next((parent for parent in path.parents if parent.is_file()), path)
        with archive.open("rb") as file:
            # A pipe has no size, so the read is bounded too.
            data = None if archive.stat().st_size > limit else file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: {(error.strerror or 'cannot be read').lower()}") from None
    except ValueError:
        raise InputError(f"{shown(str(path))} is not a valid file name") from None
    if data is None or len(data) > limit:
        raise InputError(f"{archive}: larger than the limit of {limit_mb} MB")
    try:
        files = unpack(data, limit)
    except TooLargeError:
        raise InputError(f"{archive}: larger than the limit of {limit_mb} MB once unpacked") from None
    except ArchiveError as error:
        raise InputError(f"{archive}: {error}") from None
    if archive != path and not (files := [file for file in files if archive / file[0] == path]):
        raise InputError(f"{path}: no such file in {archive}")
    return files


def _text(origin: object, data: bytes) -> str:
    try:
        text = unwrapped(_decode(data))
    except LineError as error:
        raise InputError(error.at(origin)) from None
    except NoDataError as error:
        raise InputError(f"{origin}: {error}") from None
    if not text or text.isspace():
        raise InputError(f"{origin}: the file is empty")
    return text


def _decode(data: bytes) -> str:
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
    declared = _DECLARED.match(data) or _CHARSET.search(data[:2000])
    return declared[1].decode() if declared else "utf-8"


def parse_value(text: str) -> Any:
    """A value typed on the command line: TOML, or else a bare word."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text
