"""An element file of any form, brought to one epoch."""

import re
import statistics
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import islice
from pathlib import Path

from groundsim.inputs.elements import omm_forms
from groundsim.inputs.elements.omm import REQUIRED
from groundsim.inputs.elements.record import ElementSet, Entry
from groundsim.inputs.elements.tle import ELEMENT_LINE, read_tle
from groundsim.inputs.reading.table import find_header
from groundsim.inputs.reading.text import LineError, read_text, shown
from groundsim.physics.model import MeanOrbit
from interfaces.errors import InputError

MAX_FILE_MB = 200
MAX_RECORDS = 100_000
STALE_AFTER = timedelta(days=14)


@dataclass(frozen=True)
class Catalogue:
    path: Path
    epoch: datetime  # the median of the sets' epochs
    sets: dict[int, ElementSet]  # the newest of each satellite
    orbits: dict[int, MeanOrbit]  # at that epoch, without the decayed and the stale
    notes: tuple[str, ...]  # one for each record that was left out

    def why_absent(self, satellite: int) -> str:
        named = [note for note in self.notes if re.search(rf"satellite 0*{satellite}\b", note)]
        return named[-1] if named else f"satellite {satellite} is not in {self.path}"


def read_catalogue(path: Path) -> Catalogue:
    try:
        reader, about = _reader(read_text(path, MAX_FILE_MB))
        entries = list(islice(reader, MAX_RECORDS + 1)) if about <= MAX_RECORDS else []
    except LineError as error:
        raise InputError(error.at(path)) from None
    if max(about, len(entries)) > MAX_RECORDS:
        raise InputError(f"{path}: more than the limit of {MAX_RECORDS:,} records")
    faults = [entry for entry in entries if isinstance(entry, LineError)]
    sets = _newest([entry for entry in entries if isinstance(entry, ElementSet)], faults)
    if not sets:
        raise InputError(faults[0].at(path) if faults else f"{path}: no element sets in it")
    epoch = statistics.median_high(entry.epoch for entry in sets.values())
    orbits = {}
    for satellite, entry in sets.items():
        try:
            orbits[satellite] = _current_orbit(entry, epoch)
        except LineError as error:
            faults.append(error)
    notes = tuple(f"{fault.at(path)}; left out" for fault in sorted(faults, key=lambda fault: fault.line))
    return Catalogue(path, epoch, sets, orbits, notes)


def _reader(text: str) -> tuple[Iterator[Entry], int]:
    """The records of whichever form this is, and a quick count by which to refuse a huge file unread."""
    if re.match(r"\s*(\{|\[\s*[\[{\]])", text):
        return omm_forms.read_json(text), text.count("{")
    if re.match(r"\s*<", text):
        return omm_forms.read_xml(text), text.count("</segment>")
    if header := find_header(text, REQUIRED):
        return omm_forms.read_csv(text, header), text.count(header.delimiter) // len(header.columns)
    if omm_forms.KVN_LINE.search(text):
        return omm_forms.read_kvn(text), text.count("MEAN_ANOMALY")
    if ELEMENT_LINE.search(text):
        return read_tle(text), text.count("\n1 ")
    first = shown(text.lstrip().partition("\n")[0])
    raise LineError(0, f"neither TLE nor OMM (JSON, CSV, XML or KVN); it starts {first}")


def _newest(entries: list[ElementSet], faults: list[LineError]) -> dict[int, ElementSet]:
    newest: dict[int, ElementSet] = {}
    for entry in sorted(entries, key=lambda entry: entry.epoch, reverse=True):
        kept = newest.setdefault(entry.id, entry)
        if kept is not entry:
            cause = f"duplicate record of satellite {entry.id}, no newer than the one on line {kept.line}"
            faults.append(LineError(entry.line, cause))
    return dict(sorted(newest.items()))


def _current_orbit(entry: ElementSet, epoch: datetime) -> MeanOrbit:
    if entry.decay_date:
        raise LineError(entry.line, f"satellite {entry.id} decayed on {shown(entry.decay_date)}")
    if (age := abs(epoch - entry.epoch)) > STALE_AFTER:
        cause = f"its epoch {entry.epoch:%Y-%m-%d} is {age.days} days from the file's median"
        raise LineError(entry.line, f"satellite {entry.id} is stale: {cause}")
    return entry.mean_orbit(epoch)
