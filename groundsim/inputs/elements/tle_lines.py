"""Finds the element lines in a text: in their fixed columns, or by their fields where the layout is lost."""

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

from sgp4.io import compute_checksum

from groundsim.inputs.reading.text import shown

LINE_LENGTH = 69
ELEMENT_LINE = re.compile(r"^[ \t]*[12][ \t]+[A-Za-z]?\d{1,9}[A-Za-z]?(?![^ \t\n])", re.MULTILINE)

# The compiled parser takes whatever it finds in a column, so each is checked first:
# name, first column (from 1), last column, pattern with the blank that follows.
_NUMBER = ("catalogue number", 2, 7, r" ([A-HJ-NP-Z]\d{4}| *\d+)")
_ANGLE = r" +\d+\.\d{4}"
_EXPONENT = r" [ +-][ \d]{5}[ +-]\d"
_LAYOUT = {
    "1": (
        _NUMBER,
        ("epoch", 18, 32, r" \d\d *\d+\.\d{8}"),
        ("first derivative of mean motion", 33, 43, r" [ 0+-]\.\d{8}"),
        ("second derivative of mean motion", 44, 52, _EXPONENT),
        ("drag term", 53, 61, _EXPONENT),
        ("ephemeris type", 62, 64, r" \w?[ \d]+"),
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
# Without columns, a field is known only by its count of digits, so none may be missing.
_ID = r"\s*(?P<id>[A-HJ-NP-Z\d]\d{4}|(?<=\s)\d{1,4}(?!\d))"
_POWER = r"\s*(?P<{0}>[+-]?\d{{5}})(?P<{0}_power>[+-](?:[01]\d|\d)| \d)"
_DEGREES = r"\s*(?P<{}>\d{{1,3}}\.\d{{4}})"
_FIELDS = {
    1: re.compile(
        rf"1{_ID}[A-Z]?\s*(?:\d{{2,5}} ?\d{{0,3}}[A-Z]{{1,3}}\s*|\w{{1,8}}\s+)?(?P<year>\d\d)"
        r"(?P<day>\d{3}\.\d{8}|(?: {1,2})\d{1,2}\.\d{8})\s*[+-]?0?\.\d{8}"
        + _POWER.format("jerk")
        + _POWER.format("drag")
        + r"(?:\s*(?P<type>\d)(?=\s|\d{4}))?"
        r"(?:\s*(?P<tail>\d{2,5}?)(?=2\s*(?P=id)|\D|$)|[ \t]+\d(?![ \t]*\w))?",
        re.ASCII,
    ),
    2: re.compile(
        rf"2{_ID}{_DEGREES.format('inclination')}{_DEGREES.format('node')}\s*(?P<eccentricity>\d{{7}})"
        rf"{_DEGREES.format('perigee')}{_DEGREES.format('anomaly')}\s*(?P<motion>\d{{1,2}}\.\d{{8}})"
        r"(?P<tail>\d{1,6}|\s+\d{2,6})?(?=[^\d.]|$|1 \w{5}[UCS]|0 [A-Z])",
        re.ASCII,
    ),
}
_EITHER = re.compile(
    "|".join(re.sub(r"\(\?P(<|=)(\w+)", rf"(?P\1\g<2>{n}", _FIELDS[n].pattern) for n in (1, 2))
)
_DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2212", "-"))
_WRAPPING = " \t\"'`\u201c\u201d\u2018\u2019,;|[]{}*+\\"

# Doubtful: the last digit does not add up, but may be no checksum at all.
Checksum = Literal["good", "likely", "none", "doubtful", "bad"]


class Line(NamedTuple):
    number: int
    kind: int  # 1 or 2; 0 for any other text
    text: str
    fields: re.Match[str] | None = None  # if it is out of its columns
    fault: str = ""  # why it cannot be read

    @property
    def satellite(self) -> str:
        if self.fields:
            return self.fields["id"]
        return self.text.split()[1].rstrip("UCS") if self.fault else self.text[2:7].strip()

    @property
    def checksum(self) -> Checksum:
        if self.fields:
            tail = self.fields["tail"] or ""
            glued = self.kind == 2 and tail.isdigit()  # five digits of revolutions leave no blank
            if not tail or (glued and len(tail) == 5):
                return "none"
            if len(tail.strip()) < 4 + self.kind and not glued:
                return "likely" if self.text[-1] == self.total else "doubtful"
        elif not self.text[LINE_LENGTH - 1 : LINE_LENGTH].strip():
            return "none"
        return "good" if self.stated == self.total else "bad"

    @property
    def stated(self) -> str:
        return self.text[-1 if self.fields else LINE_LENGTH - 1]

    @property
    def total(self) -> str:
        return str(compute_checksum("".join(self.text[: -1 if self.fields else LINE_LENGTH - 1].split())))


def has_lines(text: str) -> bool:
    return bool(ELEMENT_LINE.search(text) or _EITHER.search(text))


def find_lines(text: str) -> Iterator[Line]:
    """In order, with the names and other text between them."""
    rows = [row.strip() for row in text.translate(_DASHES).split("\n")]
    start = 0  # of the rows since the last that was in its columns
    for index, row in enumerate(rows):
        if row.startswith("#"):
            rows[index] = ""
        elif ELEMENT_LINE.match(row):
            _mend_wrap(rows, index)
            row = rows[index]
            if not _misfit(row) and not _EITHER.search(row, LINE_LENGTH - 1):
                yield from _scan("\n".join(rows[start:index]), start + 1)
                yield Line(index + 1, int(row[0]), row)
                start = index + 1
    yield from _scan("\n".join(rows[start:]), start + 1)


def _mend_wrap(rows: list[str], index: int) -> None:
    """Join a line that was broken at a fixed width, if its checksum then adds up."""
    row, rest = rows[index], rows[index + 1] if index + 1 < len(rows) else ""
    if rest and 0 <= (blanks := LINE_LENGTH - len(row) - len(rest)) <= 4:
        whole = row + " " * blanks + rest
        if not _misfit(whole) and whole[-1] == str(compute_checksum(whole)):
            rows[index : index + 2] = whole, ""


def _misfit(row: str) -> str:
    """Why it is not in the fixed columns; nothing if it is."""
    if not row.isascii():
        return "the line has a character that is not ASCII"
    if len(row) < LINE_LENGTH - 1:
        return f"the line has {len(row)} characters, not {LINE_LENGTH}, and a field is missing or cut short"
    for field, start, end, pattern in _LAYOUT[row[0]]:
        if not re.fullmatch(pattern, cell := row[start - 1 : end]):
            return f"columns {start} to {end} hold {shown(cell)}, not the {field}"
    if not re.fullmatch(r" *\d* *", row[63:68]) or row[LINE_LENGTH : LINE_LENGTH + 1].isdigit():
        return f"it ends in {shown(row[63:])}, not in a count and a checksum"
    return ""


def _scan(text: str, number: int) -> Iterator[Line]:
    text = re.sub(r"(\\r)?\\n", "\t", text)  # line ends as a program prints them
    position = 0
    for found in _EITHER.finditer(text):
        yield from _between(text[position : found.start()], number, bool(position), True)
        number += text.count("\n", position, found.start())
        kind = int(found[0][0])
        if fields := _FIELDS[kind].fullmatch(found[0]):
            yield Line(number, kind, found[0], fields, _ambiguity(fields, kind))
        number, position = number + found[0].count("\n"), found.end()
    yield from _between(text[position:], number, bool(position), False)


def _between(text: str, number: int, after_line: bool, before_line: bool) -> Iterator[Line]:
    rows = text.split("\n")
    # What follows a line on its row is the next one's name only if there is no other.
    trails = after_line and not (before_line and not "".join(rows[1:]).strip())
    for index, row in enumerate(rows):
        bare, leads = row.strip(_WRAPPING), before_line and index == len(rows) - 1
        if ELEMENT_LINE.match(bare):
            yield Line(number + index, int(bare[0]), bare, None, _misfit(bare) or "a field is damaged")
        elif re.search(r"\w", bare) and not (
            re.search(r"([=:(]|^\d{1,3}[.)])$", bare) if leads else trails and not index
        ):
            yield Line(number + index, 0, bare)


def _ambiguity(fields: re.Match[str], kind: int) -> str:
    """A checksum cannot show a lost zero or a lost blank."""
    if kind == 1:
        if len(fields["drag_power"]) > 2 and not fields["type"]:
            end = shown(fields["drag"] + fields["drag_power"])
            return f"{end} could end in a wide exponent, or in the ephemeris type"
        return ""
    if re.fullmatch(r"\d{1,4}", fields["tail"] or ""):
        return "its end is short, so it could have lost a digit of the mean motion or of the revolutions"
    text = fields.string
    for name in (
        ("inclination", "node", "perigee", "anomaly") if "  " in text[: fields.start("motion")] else ()
    ):
        start, whole = fields.start(name), fields[name].partition(".")[0]
        blanks = start - len(text[:start].rstrip(" "))
        if blanks and blanks + len(whole) < 4 and int(whole) < (19 if name == "inclination" else 40):
            return f"{shown(fields[name])} is out of its columns, so it could have lost a blank or a zero"
        if len(text) == LINE_LENGTH + 1 and blanks + len(whole) > 4 and "0" in whole[1:]:
            return f"{shown(fields[name])} is out of its columns, so it could have gained a blank or a zero"
    return ""
