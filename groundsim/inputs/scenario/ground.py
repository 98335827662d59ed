"""Demand on the ground, from [demand]: a band of latitude, a map, or the scenario's sites."""

import hashlib
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from groundsim.inputs.reading.table import Header, by_column, decimal_mark, find_header, is_null, rows
from groundsim.inputs.reading.text import LineError, read_text, shown
from groundsim.inputs.scenario import keys
from groundsim.inputs.scenario.demand import cell_value
from groundsim.inputs.scenario.document import Table
from interfaces.errors import InputError
from interfaces.fleet import ZONES

MAX_FILE_MB = 64
MAX_WEIGHT = 1e100
_COLUMNS = {
    "latitude": (("LATITUDE", "LAT", "LATITUDE_DEG", "LAT_DEG"), -90, 90),
    "longitude": (("LONGITUDE", "LON", "LONG", "LNG", "LONGITUDE_DEG", "LON_DEG"), -180, 360),
    "weight": (("WEIGHT", "POPULATION", "POP", "PEOPLE", "DEMAND"), 0, MAX_WEIGHT),
}


@dataclass(frozen=True)
class GroundDemand:
    """Where service matters: at weighted places if there are any, and otherwise evenly over a band."""

    latitudes_rad: tuple[float, float] = (-math.pi / 2, math.pi / 2)
    # Rows of latitude and longitude in radians, and weight; all within the band.
    places: NDArray[np.float64] | None = field(default=None, compare=False, repr=False)
    digest: str = ""  # of the places, by which two scenarios compare

    def zones(self) -> NDArray[np.float64]:
        """Its share in each degree of latitude from the equator, north and south together."""
        edges = np.radians(np.arange(ZONES + 1))
        if self.places is None:
            north, south = (np.diff(np.sin(np.clip(side, *self.latitudes_rad))) for side in (edges, -edges))
            weights = north - south
        else:
            weights = np.histogram(np.abs(self.places[:, 0]), edges, weights=self.places[:, 2])[0]
        return np.asarray(weights / weights.sum())


def read_ground(table: Table, sites: Sequence[tuple[float, float]]) -> GroundDemand:
    given = table.pick(keys.Demand)
    south, north = given.latitudes_deg or (-90, 90)
    if north - south < 0.01:
        table.fail("latitudes_deg", f"expected south, then north of it, got {south:g} and {north:g}")
    band = math.radians(south), math.radians(north)
    if given.sites:
        table.one_of("map", "sites")
        if not sites:
            table.fail("sites", "the scenario has no [[site]]")
        places = np.array([(*site, 1.0) for site in sites])
    elif given.map is not None:
        try:
            places = read_map(table.file(given.map))
        except InputError as error:
            table.fail("map", str(error))
    else:
        return GroundDemand(band)
    places = places[(band[0] <= places[:, 0]) & (places[:, 0] <= band[1])]
    if not places[:, 2].any():
        table.fail("latitudes_deg", "none of the demand lies in this band")
    return GroundDemand(band, places, hashlib.sha256(places.tobytes()).hexdigest())


def read_map(path: Path) -> NDArray[np.float64]:
    """Rows of latitude, longitude and weight. A place that is listed twice counts twice."""
    try:
        places = np.array(_places(read_text(path, MAX_FILE_MB)))
        if places[:, 2].max() < 1 / MAX_WEIGHT:
            raise LineError(0, "the weight is zero everywhere")
    except LineError as error:
        raise InputError(error.at(path)) from None
    places[:, :2] = np.radians(places[:, :2])
    return places


def _places(text: str) -> list[list[float]]:
    header = find_header(text, [name for names, _, _ in _COLUMNS.values() for name in names])
    if header is None:
        raise LineError(0, "no header line with the columns latitude, longitude and weight")
    columns = [_column(header, meaning) for meaning in _COLUMNS]
    table = []
    for line, row in rows(text, header):
        try:
            named = by_column(row, header)
        except ValueError as error:
            raise LineError(line, str(error)) from None
        north, east, weight = (named[column] for column in columns)
        table.append((line, [_signed(north, "NS"), _signed(east, "EW"), weight]))
    if not table:
        raise LineError(header.line, "no rows follow the header")
    if unknown := [(line, cells[2]) for line, cells in table if is_null(cells[2])]:
        cause = f"could mean nobody or not known; write 0 or delete the row ({len(unknown):,} in all)"
        raise LineError(unknown[0][0], f"weight: {shown(unknown[0][1])} {cause}")
    mark = decimal_mark(((line, cell) for line, cells in table for cell in cells), header.delimiter)
    return [
        [
            cell_value(line, meaning, cell, mark, low, high)
            for (meaning, (_, low, high)), cell in zip(_COLUMNS.items(), cells, strict=True)
        ]
        for line, cells in table
    ]


def _signed(cell: str, sides: str) -> str:
    """Degrees as an atlas writes them, such as 33.9 S, with a sign instead."""
    if found := re.fullmatch(rf"([\d.,]+) ?\xb0? ?([{sides}])", cell.upper()):
        return "-" * sides.index(found[2]) + found[1]
    return cell.removesuffix("\xb0")


def _column(header: Header, meaning: str) -> str:
    names = _COLUMNS[meaning][0]
    found = [name.lower() for name in names if name in header.columns]
    if len(found) > 1:
        raise LineError(header.line, f"both {found[0]} and {found[1]} could be the {meaning}; rename one")
    if not found:
        raise LineError(header.line, f"no column of {meaning}; name it {' or '.join(names[:2]).lower()}")
    return found[0].upper()
