"""Records of keywords, which may hold OMM's values, a TLE's lines or both."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

from groundsim.inputs.elements import omm
from groundsim.inputs.elements.record import FOREIGN, ElementSet, Entry, LeftOut, Message
from groundsim.inputs.elements.tle import has_checksums, read_tle
from groundsim.inputs.elements.tle_lines import ELEMENT_LINE, find_lines, has_lines
from groundsim.inputs.reading.dates import Orders, date_orders
from groundsim.inputs.reading.table import column_name

NAME_KEYS = ("OBJECT_NAME", "NAME", "SATNAME", "SAT_NAME", "TLE0", "TLE_LINE0", "LINE0", "SATELLITE_NAME")
LINE_KEYS = tuple(
    f"{stem}{n}" for stem in ("TLE", "LINE", "TLE_LINE", "LINE_", "TLE_", "TLE_LINE_") for n in "12"
)
_SHORTEST_LINE = 40


@lru_cache(maxsize=1024)
def keyword_of(key: str) -> str:
    """Space-Track gives the decay date as a user-defined parameter."""
    name = re.sub(r"^USER_DEFINED_(?=DECAY|TLE_)", "", column_name(key))
    return "DECAY_DATE" if name in ("DECAY", "DECAYDATE") else name


def holds_lines(value: str) -> bool:
    return len(value) >= _SHORTEST_LINE and has_lines(value)


def entries(records: Sequence[Message | Entry]) -> Iterator[Entry]:
    """All of one file, since its other dates may settle how one is read."""
    messages = [record.fields for record in records if isinstance(record, Message)]
    orders = date_orders(fields.get(key, "") for fields in messages for key in ("EPOCH", "DECAY_DATE"))
    fine = any(omm.is_fine(fields.get("EPOCH", "")) for fields in messages)
    sample = (value for fields in messages[:50] for value in fields.values() if holds_lines(value))
    summed = has_checksums(find_lines("\n".join(sample)))
    for record in records:
        if not isinstance(record, Message):
            yield record
        elif isinstance(entry := omm.element_set(*record, orders, fine), ElementSet):
            yield _unless_lines_object(entry, record)
        else:  # its lines outlive a spreadsheet that spoils its epoch
            yield from (entry.kind == "damaged" and list(_from_lines(record, orders, summed))) or [entry]


def _unless_lines_object(entry: ElementSet, record: Message) -> Entry:
    """A table may leave out the ephemeris type that its line 1 states."""
    if not record.fields.get("EPHEMERIS_TYPE"):
        for other in _from_lines(record, frozenset(), None):
            if isinstance(other, LeftOut) and other.kind == FOREIGN:
                return other
    return entry


def _from_lines(record: Message, orders: Orders, summed: bool | None) -> Iterator[Entry]:
    fields = record.fields
    lines = [value for value in fields.values() if holds_lines(value)]
    if len(lines) == 2 and ELEMENT_LINE.match(lines[0]):
        lines.sort()
    name = next(filter(None, map(fields.get, NAME_KEYS)), "").removeprefix("0 ")
    decay, doubts = omm.decay_date(fields, orders) if lines else (None, ())
    for entry in read_tle("\n".join(lines), summed):
        if isinstance(entry, LeftOut):
            entry.line, entry.name = record.line, entry.name or name
            yield entry
            continue
        try:
            caveats = {*entry.caveats, *doubts, *omm.theory_caveats(fields)}
        except ValueError as error:
            yield replace(entry, line=record.line).left_out(f"satellite {entry.id}: {error}", FOREIGN)
        else:
            named = replace(entry, name=entry.name or name, line=record.line)
            yield replace(named, decay_date=decay, caveats=tuple(sorted(caveats)))
