"""Demand round the ring, from [demand]: uniform, a sum of peaks, or a CSV file."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from groundsim.inputs.reading.table import Header, by_column, decimal_mark, find_header, number, rows
from groundsim.inputs.reading.text import LineError, read_text
from groundsim.inputs.scenario import keys
from groundsim.inputs.scenario.document import Table
from interfaces.errors import InputError

CELLS = 7200
MAX_PEAKS = 1000
MAX_FILE_MB = 16
MAX_DEMAND = 1e100
_COLUMNS = ("ANGLE_DEG", "DEMAND")
_MIDPOINTS_DEG = (np.arange(CELLS) + 0.5) * 360 / CELLS


def read_demand(table: Table) -> NDArray[np.float64]:
    file = table.read(keys.Demand, "peaks").file
    table.one_of("peaks", "file")
    if file is not None:
        try:
            demand = read_demand_file(table.file(file))
        except InputError as error:
            table.fail("file", str(error))
    elif "peaks" in table.data:
        demand = np.zeros(CELLS)
        for entry in table.tables("peaks", MAX_PEAKS):
            peak = entry.read(keys.Peak)
            bell = np.exp(-0.5 * ((_MIDPOINTS_DEG - peak.centre_deg) / peak.width_deg) ** 2)
            demand += peak.weight * bell / (peak.width_deg * np.sqrt(2 * np.pi))
    else:
        return np.ones(1)
    if demand.max() < 1 / MAX_DEMAND:
        table.fail("peaks" if file is None else "file", "the demand is zero everywhere")
    return demand


def read_demand_file(path: Path) -> NDArray[np.float64]:
    """Periodic linear interpolation between the file's points, at the cells' midpoints."""
    try:
        points = _points(read_text(path, MAX_FILE_MB))
    except LineError as error:
        raise InputError(error.at(path)) from None
    return np.asarray(np.interp(_MIDPOINTS_DEG, list(points), list(points.values()), period=360))


def _cells(text: str, header: Header) -> Iterator[tuple[int, list[str]]]:
    for line, row in rows(text, header):
        try:
            named = by_column(row, header)
        except ValueError as error:
            raise LineError(line, str(error)) from None
        yield line, [named[column] for column in _COLUMNS]


def _points(text: str) -> dict[float, float]:
    header = find_header(text, _COLUMNS)
    if header is None:
        raise LineError(0, "no header line with the columns angle_deg and demand")
    table = list(_cells(text, header))
    if not table:
        raise LineError(header.line, "no rows follow the header")
    mark = decimal_mark(((line, cell) for line, cells in table for cell in cells), header.delimiter)
    points: dict[float, float] = {}
    for line, cells in table:
        angle = cell_value(line, "angle_deg", cells[0], mark, -360, 360)
        demand = cell_value(line, "demand", cells[1], mark, 0, MAX_DEMAND)
        if (earlier := points.setdefault(angle % 360, demand)) != demand:
            raise LineError(
                line, f"{angle:g} deg is the same place as an earlier row with demand {earlier:g}"
            )
    return points


def cell_value(line: int, column: str, cell: str, mark: str, low: float, high: float) -> float:
    try:
        value = number(cell, mark)
    except ValueError as error:
        raise LineError(line, f"{column}: {error}") from None
    if not low <= value <= high:
        raise LineError(
            line,
            f"{column}: must be {f'at least {low:g}' if value < low else f'at most {high:g}'}, got {value:g}",
        )
    return value
