"""Two-line element sets, with or without name lines."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from sgp4.api import Satrec

from groundsim.inputs.elements import omm
from groundsim.inputs.elements.record import ElementSet, Entry, LeftOut
from groundsim.inputs.elements.tle_lines import ELEMENT_LINE, LINE_LENGTH, Line, find_lines
from groundsim.inputs.reading.dates import full_year
from groundsim.inputs.reading.text import shown

__all__ = ["ELEMENT_LINE", "has_checksums", "read_tle"]

_UNIX_EPOCH_JD = 2440587.5
_UNCHECKED = "without checksums, so a changed digit would go unseen"
_SECOND = {
    "INCLINATION": "inclination", "RA_OF_ASC_NODE": "node", "ECCENTRICITY": "eccentricity",
    "ARG_OF_PERICENTER": "perigee", "MEAN_ANOMALY": "anomaly", "MEAN_MOTION": "motion",
}  # fmt: skip


def has_checksums(lines: Iterable[Line]) -> bool | None:
    """One line in ten adds up by chance, so it takes half. None if they are too few to tell."""
    sums = [line.checksum in ("good", "likely") for line in lines if line.kind and not line.fault]
    return 2 * sum(sums) >= len(sums) if len(sums) > 4 else None


def read_tle(text: str, summed: bool | None = None) -> Iterator[Entry]:
    """`summed` says whether the file has checksums, if `text` is only a part of it."""
    lines = list(find_lines(text))
    summed = has_checksums(lines) if summed is None else summed
    pending: list[Line] = []  # a name, line 1, or both
    in_title = True
    for index, line in enumerate(lines):
        if not line.kind and pending and _goes_on(pending[-1], lines[index + 1 : index + 2]):
            continue
        if pending and line.kind <= pending[-1].kind:
            if not in_title:
                yield _refusal(pending, _incomplete(pending[-1]))
            pending = []
        pending.append(line)
        in_title = in_title and not line.kind
        if line.kind == 2:
            yield _entry(pending, summed)
            pending = []
    if pending:
        yield _refusal(pending, _incomplete(pending[-1]))


def _goes_on(last: Line, following: list[Line]) -> bool:
    """Whether the text in between only interrupts a set."""
    return last.kind == 1 and [(line.kind, line.satellite) for line in following if line.kind] == [
        (2, last.satellite)
    ]


def _incomplete(line: Line) -> tuple[Line, str]:
    if not line.kind:
        return line, f"no elements follow {shown(line.text)}"
    return line, f"satellite {line.satellite} has no line {3 - line.kind}"


def _name(lines: list[Line]) -> str:
    return "" if lines[0].kind else lines[0].text.removeprefix("0 ").strip()


def _refusal(lines: list[Line], fault: tuple[Line, str]) -> LeftOut:
    line, cause = fault
    satellite = 0
    with suppress(ValueError):
        satellite = omm.catalogue_number(line.satellite) if line.kind else 0
    kind = "damaged" if line.kind else "text with no elements"
    refusal = LeftOut(line.number, cause, kind, satellite, omm.trace_of(_keywords(lines)))
    refusal.name = _name(lines)
    return refusal


def _fault(lines: list[Line], summed: bool | None) -> tuple[Line, str] | None:
    if len(lines) < 2 or not lines[-2].kind:
        return _incomplete(lines[-1])
    first, second = lines[-2:]
    for line in (first, second):
        if line.fault:
            return line, f"satellite {line.satellite}: {line.fault}"
    states = first.checksum, second.checksum
    for line, own, other in zip((first, second), states, states[::-1], strict=True):
        expected = other == "good" or (summed and other != "none") or (other == "likely" and summed is None)
        if own == "bad" or (own == "doubtful" and expected):
            cause = f"bad checksum, {shown(line.stated)} where the line adds up to {line.total}"
            return line, f"satellite {line.satellite}: {cause}"
    if states[1] == "none" and (states[0] == "good" or (summed and states[0] == "likely")):
        cause = (
            "unlike line 1 it is a character short, which could be its checksum or a digit of its mean motion"
        )
        return second, f"satellite {second.satellite}: {cause}"
    if first.satellite.lstrip("0") != second.satellite.lstrip("0"):
        return second, f"line 2 of satellite {second.satellite} follows line 1 of satellite {first.satellite}"
    return None


def _entry(lines: list[Line], summed: bool | None) -> Entry:
    if fault := _fault(lines, summed):
        return _refusal(lines, fault)
    first, second = lines[-2:]
    # The compiled parser serves for the plain case; the rest needs the keywords' checks.
    if first.fields or second.fields or first.text[62] not in "0 ":
        entry = omm.element_set(first.number, _keywords(lines))
    else:
        entry = _in_columns(lines)
    trusted = {"good"} if summed is False else {"good", "likely"}
    if isinstance(entry, ElementSet) and {first.checksum, second.checksum} - trusted:
        return replace(entry, caveats=(*entry.caveats, _UNCHECKED))
    return entry


def _in_columns(lines: list[Line]) -> Entry:
    first, second = (line.text[: LINE_LENGTH - 1] + line.total for line in lines[-2:])
    model = Satrec.twoline2rv(first, second)
    if not (model.satnum > 0 and 1 <= model.epochdays < 367 and float(second[8:16]) <= 180):
        cause = f"satellite {lines[-2].satellite}: its number, epoch day or inclination is out of range"
        return _refusal(lines, (lines[-2], cause))
    days = timedelta(days=model.jdsatepoch - _UNIX_EPOCH_JD) + timedelta(days=model.jdsatepochF)
    epoch = datetime.fromtimestamp(0, UTC) + days
    return ElementSet(model.satnum, _name(lines), lines[-2].number, epoch, model)


def _keywords(lines: list[Line]) -> dict[str, str]:
    """As an OMM would give them. Of a damaged line, whatever seems to be there."""
    keywords = {"OBJECT_NAME": _name(lines)}
    for line in lines:
        text, fields = line.text, line.fields
        if line.kind == 2:
            values = [fields[name] for name in _SECOND.values()] if fields else text[7:63].split()
            keywords |= zip(_SECOND, values, strict=False)
            keywords["ECCENTRICITY"] = "." + keywords.get("ECCENTRICITY", "").zfill(7)
        elif line.kind == 1:
            drag, power = fields.group("drag", "drag_power") if fields else (text[53:59], text[59:61])
            digits = drag.lstrip("+- ").replace(" ", "0").zfill(5)
            keywords["BSTAR"] = f"{'-' * drag.startswith('-')}.{digits}e{power.strip()}"
            keywords["EPHEMERIS_TYPE"] = (fields["type"] or "") if fields else text[62:63].strip()
            keywords["NORAD_CAT_ID"] = line.satellite
            if epoch := fields or re.search(r"(?P<year>\d\d)(?P<day>[ \d]{2}\d\.\d+)", text, re.ASCII):
                keywords["EPOCH"] = _epoch(epoch["year"], epoch["day"].replace(" ", "0"))
    return keywords


def _epoch(year: str, day: str) -> str:
    if not 1 <= float(day) < 367:
        return f"{year}{day}"
    return (datetime(full_year(year), 1, 1) + timedelta(days=float(day) - 1)).isoformat()
