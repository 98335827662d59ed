"""A message's fields sorted by whom they describe, and read as quantities and times."""

import math
import re
from dataclasses import dataclass, field

from groundsim.inputs.conjunctions.forms import Field
from groundsim.inputs.reading.table import column_name, decimal_mark, number
from groundsim.inputs.reading.text import LineError, shown
from groundsim.inputs.tracks.times import parse_label, utc_s

_NULLS = {"", "null", "none", "nil", "nan", "n/a", "na", "#n/a", "unknown", "-", "--", "\\n"}
_OWNED = re.compile(r"(?:SAT|OBJECT)_?([12])_(.+)")
_QUANTITY = re.compile(r"([^\[(]*?) ?(?:\[(.*)\]|\((.*)\)|(?<=[\d.]) ?([ckfmCKFM]\S*))?")
_FIGURES = re.compile(r"[-+]?[\d.,]*\d([eE][-+]?\d+)?")
_UNIT = re.compile(r"([a-z]+)(\d?)(?:/s(?:ec)?(\d?)|s-(\d))?")
_METRES = {"m": 1.0, "km": 1e3, "cm": 0.01, "mm": 1e-3, "ft": 0.3048}
_YEARS_S = -4.1e8, 7.3e9  # 1957 to 2201, as POSIX time


@dataclass
class Section:
    """What a message says of the encounter, or of one object."""

    title: str
    mark: str  # of decimals
    fields: dict[str, list[Field]] = field(default_factory=dict)

    def add(self, given: Field) -> None:
        self.fields.setdefault(given.keyword, []).append(given)

    def get(self, keyword: str) -> Field | None:
        """None if it is absent, or is any spelling of null."""
        found = self.fields.get(keyword, [])
        for again in found[1:]:
            if again.text != found[0].text:
                raise LineError(again.line, f"{self.title} has {keyword} twice, with different values")
        return found[0] if found and found[0].text.partition("[")[0].strip().lower() not in _NULLS else None

    def text(self, keyword: str) -> str:
        """Safe to print."""
        found = self.get(keyword)
        return "".join(c if c.isprintable() else "?" for c in found.text[:200]) if found else ""

    def line(self, keyword: str) -> int:
        """Of the keyword, or else of the section."""
        return next(
            iter(self.fields.get(keyword) or next(iter(self.fields.values()), [])), Field(0, "", "")
        ).line

    def quantity(self, keyword: str, unit: str = "") -> float | None:
        """In SI units. `unit` is the standard's, which holds unless the message names another."""
        if not (found := self.get(keyword)):
            return None
        try:
            parts = _QUANTITY.fullmatch(" ".join(found.text.split())[:200])
            figure = (parts and parts[1]) or found.text
            value = number(re.sub(r"(?<=[\d.])[dD](?=[-+\d])", "e", figure), self.mark)
            named = parts and (parts[2] or parts[3] or parts[4])
            value *= _scale(named or self.text(f"{keyword}_UNIT") or unit, unit) if unit else 1.0
            if math.isinf(value):
                raise ValueError(f"{shown(figure)} is too large")
        except ValueError as error:
            raise LineError(found.line, f"{keyword} of {self.title}: {error}") from None
        return value

    def time(self, keyword: str) -> float | None:
        """In GPS seconds. Space-Track's tables may keep the part of a second in a column of its own."""
        if not (found := self.get(keyword)):
            return None
        try:
            label = parse_label(found.text[:200])
            if not _YEARS_S[0] < utc_s(gps_s := label.gps_s("utc")) < _YEARS_S[1]:
                raise ValueError(f"{shown(found.text)} is not between 1957 and 2200")
        except ValueError as error:
            raise LineError(found.line, f"{keyword} of {self.title}: {error}") from None
        fraction = self.quantity(column := f"{keyword}_FRACTION") or 0.0
        if not 0 <= fraction < 1e6:
            raise LineError(self.line(column), f"{column} of {self.title} is no part of a second")
        digits = len(re.split("[.,]", self.text(column))[0])
        per_second = 1e6 if digits > 3 else 1e3 if fraction >= 1 else 1.0
        return gps_s + fraction / per_second * label.within_s.is_integer()


def sections_of(fields: list[Field], delimiter: str) -> tuple[Section, Section, Section]:
    """A comment of the form `name = value` becomes the keyword COMMENT_NAME."""
    figures = (
        (given.line, given.text.partition("[")[0].strip()) for given in fields if "VERS" not in given.keyword
    )
    mark = decimal_mark((cell for cell in figures if _FIGURES.fullmatch(cell[1][:100])), delimiter)
    sections = Section("the message", mark), Section("OBJECT1", mark), Section("OBJECT2", mark)
    current = 0
    comments: list[Field] = []  # they speak of what follows them
    for given in fields:
        owned = _OWNED.fullmatch(given.keyword)
        given = given._replace(keyword=owned[2]) if owned else given
        if given.keyword.startswith("COMMENT"):
            if len(parts := re.split("[=:]", given.text, maxsplit=1)) == 2:
                name, bracket, unit = parts[0].replace("(", "[").replace(")", "]").partition("[")
                unit = bracket + unit if unit.strip(" ]").lower() in _METRES else ""
                given = Field(given.line, f"COMMENT_{column_name(name)}", f"{parts[1]} {unit}".strip())
            (sections[int(owned[1])].add if owned else comments.append)(given)
            continue
        if given.keyword == "OBJECT" and not owned:
            current = _object_number(given, sections)
        while comments:
            sections[current].add(comments.pop(0))
        sections[int(owned[1]) if owned else current].add(given)
    for comment in comments:
        sections[current].add(comment)
    return sections


def _object_number(given: Field, sections: tuple[Section, ...]) -> int:
    if not (found := re.fullmatch("(?:OBJECT)?_?([12])", column_name(given.text))):
        raise LineError(given.line, f"OBJECT is {shown(given.text)}; expected OBJECT1 or OBJECT2")
    if "OBJECT" in sections[int(found[1])].fields:
        raise LineError(given.line, f"OBJECT{found[1]} appears twice; start each message with CCSDS_CDM_VERS")
    return int(found[1])


def _scale(named: str, standard: str) -> float:
    metres, powers = _dimensions(named)
    if powers != _dimensions(standard)[1]:
        raise ValueError(f"the unit {shown(named)} cannot be turned into {standard}")
    return metres


def _dimensions(unit: str) -> tuple[float, tuple[int, int] | None]:
    """Its size in SI, and its powers of length and of 1/s."""
    plain = re.sub(r"[\s*^()\[\]]", "", unit.lower()).replace("\u00b2", "2")
    parts = _UNIT.fullmatch(re.sub("^kilo", "k", re.sub("met(er|re)s?", "m", plain)))
    if not parts or parts[1] not in _METRES:
        return 1.0, None
    length, rate = int(parts[2] or 1), int(parts[4] or 0) if parts[3] is None else int(parts[3] or 1)
    return _METRES[parts[1]] ** length, (length, rate)
