"""Delimited tables in any spreadsheet's dialect, and the numbers in their cells."""

import csv
import io
import math
import re
from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from groundsim.inputs.reading.text import LineError, shown

HEADER_WITHIN_LINES = 100
_DELIMITERS = ",;\t|"
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]?$|#+$)")  # but #N/A, #DIV/0! and #### are a spreadsheet's errors
_PLAIN = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eEdD][+-]?\d+)?", re.ASCII)  # Fortran writes D
_NULL = re.compile(r"|[+-]?(nan|inf)|#?n/?a|<na>|nat|null|none|nil|undefined|\\N|-+|\?", re.IGNORECASE)
_AS_TEXT = re.compile(r'="(.*)"')  # how an export keeps a spreadsheet from changing a cell
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([, '\u2019]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([. '\u2019]\d{3})+(,\d*)?"),
}
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # a thousand times larger in the other convention


class Header(NamedTuple):
    line: int
    delimiter: str
    columns: list[str]


def column_name(text: str) -> str:
    """`Mean Motion`, `mean-motion` and `MEAN_MOTION` are one name."""
    return re.sub(r"[\W_]+", "_", text).strip("_").upper()


def find_header(text: str, known: Collection[str]) -> Header | None:
    """The first line that names two of the `known` columns. What is above it is a title."""
    for number, line in enumerate(islice(io.StringIO(text), HEADER_WITHIN_LINES), 1):
        for delimiter in _DELIMITERS:
            cells = next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True))
            columns = [column_name(cell) for cell in cells]
            if sum(name in columns for name in known) >= 2:
                for name in known:
                    if columns.count(name) > 1:
                        raise LineError(number, f"the column {name} appears twice")
                return Header(number, delimiter, columns)
    return None


def rows(text: str, header: Header) -> Iterator[tuple[int, list[str]]]:
    """Line number and trimmed cells of each row, without blank rows, comments and repeated headers."""
    lines = islice(io.StringIO(text), header.line, None)
    reader = csv.reader(lines, delimiter=header.delimiter, skipinitialspace=True)
    line = header.line + 1
    try:
        for row in reader:
            cells = [_bare(cell.strip()) for cell in row]
            if any(cells) and not _COMMENT.match(cells[0]) and not _repeats(cells, header):
                yield line, cells
            line = header.line + reader.line_num + 1
    except csv.Error:
        raise LineError(line, "a quotation mark is never closed, or a cell is far too long") from None


def _bare(cell: str) -> str:
    return text[1] if cell.startswith("=") and (text := _AS_TEXT.fullmatch(cell)) else cell


def is_null(cell: str) -> bool:
    """Whether it is one of the ways in which databases, R, pandas and spreadsheets write no value."""
    return bool(_NULL.fullmatch(cell))


def _repeats(cells: list[str], header: Header) -> bool:
    return all(column_name(cell) == name for cell, name in zip(cells, header.columns, strict=False))


def by_column(cells: list[str], header: Header) -> dict[str, str]:
    """The row by column name. Raises ValueError if its cells cannot be matched to the columns."""
    named = max(index for index, name in enumerate(header.columns, 1) if name)
    if len(cells) < named or any(cells[len(header.columns) :]):
        hint = "; quote any cell that holds the separator" if len(cells) > named else ""
        raise ValueError(f"{len(cells)} cells, but the header on line {header.line} has {named}{hint}")
    return dict(zip(header.columns, cells, strict=False))


def decimal_mark(cells: Iterable[tuple[int, str]], delimiter: str) -> str:
    """Whether these numbers, each with its line, have a decimal point or a decimal comma."""
    doubtful = None
    for line, cell in cells:
        if _EITHER.fullmatch(cell):
            doubtful = doubtful or ((line, cell) if "," in cell or delimiter == ";" else None)
        elif marks := re.findall("[.,]", cell):
            repeated = marks.count(marks[-1]) > 1
            return "," if (marks[-1] == ",") != repeated else "."
    if doubtful:
        cause = "could have decimals or thousands; write it without a separator, or with one more decimal"
        raise LineError(doubtful[0], f"{shown(doubtful[1])} {cause}")
    return "."


def number(cell: str, mark: str) -> float:
    """A finite number written with the decimal `mark`. Raises ValueError otherwise."""
    text = cell.replace("\u2212", "-")
    if grouped := _GROUPED[mark].fullmatch(text):
        text = text.replace(grouped[1][0], "")
    if mark == "," and "." in text:
        raise ValueError(f"{shown(cell)} has a decimal point among numbers with decimal commas")
    text = text.replace(mark, ".")
    if not _PLAIN.fullmatch(text) or not math.isfinite(value := float(text.lower().replace("d", "e"))):
        raise ValueError(f"{shown(cell)} is not a finite number" if cell else "no value")
    return value


def inert_cell(value: object) -> object:
    """For writing: a spreadsheet would run a cell that starts like a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value
