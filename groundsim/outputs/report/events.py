"""What happened, gathered into few enough lines to read."""

from collections import Counter
from typing import NamedTuple

from groundsim.outputs.flown import Run
from groundsim.run.runfolder import Happening

_MOST_MARKS = 40
_MOST_NAMED = 8
_TOGETHER_S = 120.0
_LABEL_SPACING = 1 / 40  # of the run


class Line(NamedTuple):
    time_s: float
    source: str
    kind: str
    satellites: list[int]
    texts: list[str]

    @property
    def who(self) -> str:
        more = len(self.satellites) - _MOST_NAMED
        named = ", ".join(str(satellite or "all") for satellite in self.satellites[:_MOST_NAMED])
        return f"{named} and {more} more" if more > 0 else named

    @property
    def details(self) -> str:
        texts = [text for text in self.texts if text != self.kind]
        return " · ".join(texts) if len(texts) <= 2 else f"{texts[0]} (and {len(texts) - 1} like it)"


class Mark(NamedTuple):
    time_s: float
    label: str  # empty where it would overprint the one before


def timeline(run: Run) -> list[Line]:
    """Happenings of one kind that come close together share a line."""
    groups: list[list[Happening]] = []
    latest: dict[tuple[str, str], list[Happening]] = {}
    for happening in run.manifest.happenings:
        key = happening.source, happening.kind
        patience_s = 0.0 if happening.source == "world" else _TOGETHER_S
        if key not in latest or happening.time_s > latest[key][0].time_s + patience_s:
            latest[key] = []
            groups.append(latest[key])
        latest[key].append(happening)
    return [_line(group) for group in groups]


def _line(group: list[Happening]) -> Line:
    first = group[0]
    satellites, texts = {h.satellite for h in group}, dict.fromkeys(h.text for h in group)
    return Line(first.time_s, first.source, first.kind, sorted(satellites), list(texts))


def marks(run: Run) -> list[Mark]:
    """The first moments at which the scenario acted. One label speaks for all that are close."""
    lines = [line for line in timeline(run) if line.source == "world" and not line.kind.endswith("-end")]
    crowds: list[list[Line]] = []
    for line in lines[:_MOST_MARKS]:
        if not crowds or line.time_s > crowds[-1][0].time_s + _LABEL_SPACING * run.end_s:
            crowds.append([])
        crowds[-1].append(line)
    return [
        Mark(line.time_s, _label(crowd) if line is crowd[0] else "") for crowd in crowds for line in crowd
    ]


def _label(crowd: list[Line]) -> str:
    counts = Counter(line.kind for line in crowd for _ in line.satellites)
    if counts.total() <= 2:
        return ", ".join(f"{line.kind} {line.who}" for line in crowd)
    if len(counts) > 2:
        return f"{counts.total()} events"
    return ", ".join(f"{count} \N{MULTIPLICATION SIGN} {kind}" for kind, count in counts.items())
