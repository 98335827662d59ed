"""Two-line element sets, with or without name lines."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from sgp4.api import Satrec
from sgp4.io import compute_checksum

from groundsim.inputs.elements.record import ElementSet, Entry
from groundsim.inputs.reading.text import LineError, shown

ELEMENT_LINE = re.compile(r"^[ \t]*[12][ \t]+[A-Za-z]?\d{1,9}[A-Za-z]?(?![^ \t\n])", re.MULTILINE)
LINE_LENGTH = 69
_UNIX_EPOCH_JD = 2440587.5

# The compiled parser takes whatever it finds in a column, so each is checked first:
# name, first column (from 1), last column, pattern with the blank that follows.
_NUMBER = ("catalogue number", 3, 7, r"[A-HJ-NP-Z]\d{4}| *\d+")
_ANGLE = r" +\d+\.\d{4}"
_EXPONENT = r" [ +-][ \d]{5}[ +-]\d"
_LAYOUT = {
    "1": (
        _NUMBER,
        ("epoch", 18, 32, r" \d\d *\d+\.\d{8}"),
        ("first derivative of mean motion", 33, 43, r" [ 0+-]\.\d{8}"),
        ("second derivative of mean motion", 44, 52, _EXPONENT),
        ("drag term", 53, 61, _EXPONENT),
    ),
    "2": (
        _NUMBER,
        ("inclination", 8, 16, _ANGLE),
        ("right ascension", 17, 25, _ANGLE),
        ("eccentricity", 26, 33, r" +\d+"),
        ("argument of perigee", 34, 42, _ANGLE),
        ("mean anomaly", 43, 51, _ANGLE),
        ("mean motion", 52, 63, r" +\d+\.\d{8}"),
    ),
}


def read_tle(text: str) -> Iterator[Entry]:
    pending: list[tuple[int, str]] = []  # a name, line 1, or both
    in_title = True
    for number, raw in enumerate(text.split("\n"), 1):
        line = raw.strip()
        if not line or line.startswith("#"):
            continue
        if pending and _kind(line) <= _kind(pending[-1][1]):
            if not in_title:
                yield _incomplete(*pending[-1])
            pending = []
        pending.append((number, line))
        in_title = in_title and not _kind(line)
        if _kind(line) == 2:
            try:
                yield _element_set(pending)
            except LineError as error:
                yield error
            pending = []
    if pending:
        yield _incomplete(*pending[-1])


def _kind(line: str) -> int:
    """1 or 2 for an element line, 0 for a name."""
    return int(line[0]) if ELEMENT_LINE.match(line) else 0


def _satellite(line: str) -> str:
    return f"satellite {line.split()[1].rstrip('UCS')}"


def _incomplete(number: int, line: str) -> LineError:
    if not _kind(line):
        return LineError(number, f"no elements follow {shown(line)}")
    return LineError(number, f"{_satellite(line)} has no line {3 - _kind(line)}")


def _check(number: int, line: str) -> None:
    if len(line) < LINE_LENGTH or not line.isascii():
        cause = f"has {len(line)} characters" if line.isascii() else "has a character that is not ASCII"
        raise LineError(
            number, f"{_satellite(line)}: the line {cause}; a TLE line has {LINE_LENGTH} fixed columns"
        )
    for field, start, end, pattern in _LAYOUT[line[0]]:
        if not re.fullmatch(pattern, cell := line[start - 1 : end]):
            raise LineError(
                number, f"{_satellite(line)}: columns {start} to {end} hold {shown(cell)}, not the {field}"
            )
    stated, computed = line[LINE_LENGTH - 1], str(compute_checksum(line))
    if stated != computed:
        raise LineError(
            number, f"{_satellite(line)}: bad checksum, {shown(stated)} where the line adds up to {computed}"
        )


def _element_set(lines: list[tuple[int, str]]) -> ElementSet:
    if len(lines) < 2 or not _kind(lines[-2][1]):
        raise _incomplete(*lines[-1])
    *names, first, second = lines
    name = names[0][1].removeprefix("0 ").strip() if names else ""
    _check(*first)
    _check(*second)
    if first[1][2:7] != second[1][2:7]:
        raise LineError(
            second[0], f"line 2 of {_satellite(second[1])} follows line 1 of {_satellite(first[1])}"
        )
    model = Satrec.twoline2rv(first[1][:LINE_LENGTH], second[1][:LINE_LENGTH])
    if not (model.satnum > 0 and 1 <= model.epochdays < 367 and float(second[1][8:16]) <= 180):
        raise LineError(
            first[0], f"{_satellite(first[1])}: its number, epoch day or inclination is out of range"
        )
    days = timedelta(days=model.jdsatepoch - _UNIX_EPOCH_JD) + timedelta(days=model.jdsatepochF)
    return ElementSet(model.satnum, name, first[0], datetime.fromtimestamp(0, UTC) + days, model)
