"""An element file of any form, brought to one epoch."""

import re
import statistics
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import islice
from pathlib import Path

from groundsim.inputs.elements import omm_forms
from groundsim.inputs.elements.messages import LINE_KEYS, entries
from groundsim.inputs.elements.omm import REQUIRED
from groundsim.inputs.elements.record import DUPLICATE, ElementSet, Entry, LeftOut, Message
from groundsim.inputs.elements.tle import read_tle
from groundsim.inputs.elements.tle_lines import has_lines
from groundsim.inputs.reading.table import find_header
from groundsim.inputs.reading.text import LineError, Part, place, read_parts, shown
from groundsim.physics.model import MeanOrbit
from interfaces.errors import InputError

MAX_FILE_MB = 200
MAX_RECORDS = 100_000
STALE_AFTER = timedelta(days=14)
_LISTED = 8


@dataclass(frozen=True)
class Catalogue:
    path: Path
    epoch: datetime  # the median of the sets' epochs
    sets: dict[int, ElementSet]  # the newest of each satellite
    orbits: dict[int, MeanOrbit]  # at that epoch, without the decayed and the stale
    notes: tuple[str, ...]  # one for each kind of thing that was left out or assumed
    left_out: tuple[LeftOut, ...] = ()  # but for older records of a satellite

    def why_absent(self, satellite: int) -> str:
        named = [_told(fault) for fault in self.left_out if fault.satellite == satellite]
        return named[-1] if named else f"satellite {satellite} is not in {self.path}"


def read_catalogue(path: Path) -> Catalogue:
    found, unread = _read(path)
    faults = [entry for entry in found if isinstance(entry, LeftOut)]
    sets = _newest([entry for entry in found if isinstance(entry, ElementSet)], faults)
    if not sets:
        faults.sort(key=lambda fault: not fault.satellite)
        causes = [fault.at(fault.origin) for fault in faults[:1]] + unread
        more = f" ({len(faults) - 1:,} more cannot be read either)" if len(faults) > 1 else ""
        raise InputError(causes[0] + more if causes else f"{path}: no element sets in it")
    epoch = statistics.median_high(entry.epoch for entry in sets.values())
    orbits = {}
    for satellite, entry in sets.items():
        try:
            orbits[satellite] = _current_orbit(entry, epoch)
        except LeftOut as fault:
            faults.append(fault)
    faults.sort(key=lambda fault: (fault.origin, fault.line))
    notes = [*_fault_notes(path, faults), *_caveat_notes(path, [sets[satellite] for satellite in orbits])]
    if unread:
        notes.append(f"{unread[0]}; left out" + f", like {len(unread) - 1:,} more files" * (len(unread) > 1))
    named = tuple(fault for fault in faults if fault.kind != DUPLICATE)
    return Catalogue(path, epoch, sets, orbits, tuple(notes), named)


def listed(satellites: Sequence[int]) -> str:
    more = len(satellites) - _LISTED
    return ", ".join(map(str, satellites[:_LISTED])) + f" and {more:,} more" * (more > 0)


def _read(path: Path) -> tuple[list[Entry], list[str]]:
    """The records of every file, if it is an archive of several, and why any file gave none."""
    found: list[Entry] = []
    unread = []
    for part in read_parts(path, MAX_FILE_MB):
        if not isinstance(part, Part):
            unread.append(str(part))
            continue
        try:
            reader, about = _reader(part.text)
            records = list(islice(reader, MAX_RECORDS + 1)) if about <= MAX_RECORDS else []
        except LineError as error:
            unread.append(error.at(part.origin))
            continue
        for entry in islice(entries(records), MAX_RECORDS + 1):
            if isinstance(entry, LeftOut):
                entry.origin = part.origin
            found.append(entry if isinstance(entry, LeftOut) else replace(entry, origin=part.origin))
        if max(about, len(found)) > MAX_RECORDS:
            raise InputError(f"{path}: more than the limit of {MAX_RECORDS:,} records")
    return found, unread


def _reader(text: str) -> tuple[Iterator[Message | Entry], int]:
    """The records of whichever form this is, and a quick count by which to refuse a huge file unread."""
    if re.match(r'\s*(\{(?!\s*\')|\[\s*(?:\[\s*)*[{\]"\d])', text):
        return omm_forms.read_json(text), text.count('"MEAN_ANOMALY"')
    if re.match(r"\s*<", text):
        return omm_forms.read_xml(text), text.count("</segment>")
    if header := find_header(text, (*REQUIRED, *LINE_KEYS, "TLE", "NAME", "OBJECT_NAME")):
        return omm_forms.read_csv(text, header), text.count(header.delimiter) // len(header.columns)
    if omm_forms.KVN_LINE.search(text):
        return omm_forms.read_kvn(text), text.count("MEAN_ANOMALY")
    if has_lines(text):
        return read_tle(text), text.count("\n1 ")
    first = shown(text.lstrip().partition("\n")[0])
    raise LineError(0, f"neither TLE nor OMM (JSON, CSV, XML or KVN); it starts {first}")


def _newest(found: list[ElementSet], faults: list[LeftOut]) -> dict[int, ElementSet]:
    newest: dict[int, ElementSet] = {}
    for entry in sorted(found, key=lambda entry: entry.epoch, reverse=True):
        kept = newest.setdefault(entry.id, entry)
        if kept is not entry:
            cause = f"duplicate record of satellite {entry.id}, no newer than the one on line {kept.line}"
            faults.append(entry.left_out(cause, DUPLICATE))
            newest[entry.id] = replace(kept, decay_date=kept.decay_date or entry.decay_date)
    return dict(sorted(newest.items()))


def _current_orbit(entry: ElementSet, epoch: datetime) -> MeanOrbit:
    # A catalogue adds the date to all of a satellite's history, so an old file may know of a decay to come.
    if entry.decay_date and entry.decay_date <= (epoch + STALE_AFTER).date():
        raise entry.left_out(f"satellite {entry.id} decayed on '{entry.decay_date}'", "decayed")
    if (age := abs(epoch - entry.epoch)) > STALE_AFTER:
        cause = f"its epoch {entry.epoch:%Y-%m-%d} is {age.days} days from the file's median"
        raise entry.left_out(f"satellite {entry.id} is stale: {cause}", "stale")
    return entry.mean_orbit(epoch)


def _told(fault: LeftOut) -> str:
    return f"{fault.at(fault.origin)}; left out"


def _fault_notes(path: Path, faults: list[LeftOut]) -> Iterator[str]:
    kinds = defaultdict(list)
    for fault in faults:
        kinds[fault.kind].append(fault)
    for kind, alike in kinds.items():
        satellites = list(dict.fromkeys(fault.satellite for fault in alike if fault.satellite))
        count, first = f"{path}: {len(alike):,} records left out as {kind}", alike[0]
        if len(alike) == 1:
            yield _told(first)
        elif kind == DUPLICATE:
            yield f"{count}; the newest of each satellite is used"
        else:
            where = f"line {first.line}" if first.origin == str(path) else place(first.origin, first.line)
            yield f"{count}{f' ({listed(satellites)})' * bool(satellites)}; the first is on {where}: {first}"


def _caveat_notes(path: Path, used: list[ElementSet]) -> Iterator[str]:
    caveats = defaultdict(list)
    for entry in used:
        for caveat in entry.caveats:
            caveats[caveat].append(entry.id)
    for caveat, satellites in caveats.items():
        which = "" if len(satellites) == len(used) else f" ({listed(satellites)})"
        yield f"{path}: {len(satellites):,} record{'s' * (len(satellites) > 1)}{which} {caveat}"
