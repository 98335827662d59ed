"""Merges the records of several logs by time, holding one record of each satellite."""

import heapq
import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from groundsim.outputs.replay.reader import Gap, read_with_gaps
from interfaces.log import End, Head, Step


class Entry(NamedTuple):
    time_s: float
    satellite: int  # 0 if neither a head nor the file's name tells
    record: Head | Step | End | Gap
    path: Path


def merged(logs: list[Path], start_s: float, end_s: float) -> Iterator[Entry]:
    """Entries within the time range, and gaps wherever they are. `logs` is as find_logs gives it."""
    groups = [list(files) for _, files in itertools.groupby(logs, key=lambda path: path.name.split(".")[0])]
    for entry in heapq.merge(*map(_entries, groups), key=lambda entry: entry.time_s):
        if start_s <= entry.time_s <= end_s or isinstance(entry.record, Gap):
            yield entry


def _entries(files: Iterable[Path]) -> Iterator[Entry]:
    time_s = 0.0
    for path in files:
        named = re.match(r"sat-(\d{1,10})", path.name)
        satellite = int(named[1]) if named else 0
        head: Head | None = None  # it takes its time from the step that follows
        for record in read_with_gaps(path):
            if isinstance(record, Step):
                time_s = record.time_s
            if head:
                yield Entry(time_s, satellite, head, path)
            head = record if isinstance(record, Head) else None
            if head:
                satellite = head.config.satellite
            else:
                yield Entry(time_s, satellite, record, path)
        if head:
            yield Entry(time_s, satellite, head, path)
