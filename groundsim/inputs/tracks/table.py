"""Tracks in CSV."""

import math
import re
from collections.abc import Iterator
from itertools import islice

from groundsim.inputs.reading.dates import date_orders
from groundsim.inputs.reading.table import by_column, decimal_mark, is_null, number, rows
from groundsim.inputs.reading.text import LineError
from groundsim.inputs.tracks.columns import Layout, find_layout
from groundsim.inputs.tracks.model import NO_VELOCITY, Reading, Segment, choose

_UNIT = re.compile(r"[\[(]?(k?m(/s(ec)?)?)[\])]?")


def read_table(text: str, reading: Reading, notes: list[str]) -> list[Segment]:
    layout = find_layout(text, reading)
    header, state = layout.header, [*layout.position, *layout.velocity]
    places = [header.columns.index(name) for name in state]
    sample = islice(rows(text, header), 1000)
    numbers = ((line, cells[place]) for line, cells in sample for place in places if place < len(cells))
    mark = decimal_mark(numbers, header.delimiter)
    layout = layout._replace(clock=layout.clock._replace(orders=date_orders(_dates(text, layout))))
    unfinished = 0 if text.endswith("\n") else text.count("\n") + 1
    found: dict[str, Segment] = {}
    for line, cells in rows(text, header):
        try:
            row = by_column(cells, header)
            if not found and (units := [_UNIT.fullmatch(row[name]) for name in state])[0]:
                speed = units[-1][1].replace("sec", "s") if layout.velocity and units[-1] else "m/s"
                layout = layout._replace(position_unit=units[0][1].partition("/")[0], velocity_unit=speed)
                continue
            scale, values = _values(row, layout, mark)
        except ValueError as error:
            if line != unfinished or len(cells) >= len(header.columns):
                raise LineError(line, str(error)) from None
            notes.append("its last line is cut off, and left out")
            continue
        name = row[layout.object_column] if layout.object_column else ""
        if name not in found:
            found[name] = Segment(name, layout.frame, scale, layout.position_unit, layout.velocity_unit)
        found[name].rows.append(values)
    if reading.object and not layout.object_column:
        raise LineError(0, "in a table, --object needs --object-column")
    return [found[choose(found, reading.object)]]


def _dates(text: str, layout: Layout) -> Iterator[str]:
    """The time's cells, if any date in the table starts with its day or month."""
    places = [layout.header.columns.index(column) for column, _ in layout.clock.parts]
    if re.search(r"\b\d\d?[-/]\d\d?[-/]\d\d", text[:100_000]):
        for _, cells in rows(text, layout.header):
            yield from (cells[place] for place in places if place < len(cells))


def _values(row: dict[str, str], layout: Layout, mark: str) -> tuple[str, tuple[float, ...]]:
    clock, state = layout.clock, []
    for name in (*layout.position, *layout.velocity):
        try:
            state.append(math.nan if is_null(row[name]) else number(row[name], mark))
        except ValueError as error:
            raise ValueError(f"{name.lower()}: {error}") from None
    if any(is_null(row[column]) for column, _ in clock.parts):
        return clock.scale or "utc", (math.nan,) * 7
    label = clock.label(row, mark)
    scale = clock.scale or ("utc" if label.zoned else None)
    if scale is None:
        raise ValueError("nothing says whether the times are UTC, GPS, TAI or TT; give --time-scale")
    return scale, (label.gps_s(scale), *state, *(() if layout.velocity else NO_VELOCITY))
