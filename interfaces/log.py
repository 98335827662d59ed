"""The telemetry log: a head, then every step of the flight core, and a new head at each restart."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from interfaces.config import FlightConfig
from interfaces.errors import InputError
from interfaces.link import count
from interfaces.records import MARKER, Damage, FormatError, scan
from interfaces.schema import Doc
from interfaces.step import NO_THRUST, Checkpoint, Counters, Sensors, StepInput, StepOutput, Telemetry

SUFFIX = ".rklog"
Cause = Literal["boot", "rotation", "gap"]


class Platform(NamedTuple):
    """All that the last bit of a result may depend on."""

    software: Annotated[str, Doc("Version of Ringkeeper")]
    machine: Annotated[str, Doc("System, architecture and processor")]
    libraries: Annotated[str, Doc("Versions of Python and the numerical libraries")]


class Head(NamedTuple):
    """Starts a stretch of steps that replays by itself."""

    cause: Annotated[Cause, Doc("A start of the software, a new file, or writing again after a failure")]
    number: Annotated[int, count("Number of the step that follows")]
    dropped: Annotated[int, count("Steps just before it that could not be written")]
    note: Annotated[str, Doc("Why a stored checkpoint was not used; else empty")]
    platform: Annotated[Platform, Doc("Where it ran")]
    config: Annotated[FlightConfig, Doc("Flight configuration")]
    checkpoint: Annotated[Checkpoint | None, Doc("What the core started from, before step 0")]
    snapshot: Annotated[bytes | None, Doc("Whole state of the core, before a later step", most=1 << 26)]
    schema: Annotated[str, Doc("The dictionary of the log's records, as JSON", most=1 << 20)]


class Step(NamedTuple):
    """One step of the flight core."""

    number: Annotated[int, count("Counts steps since the software started")]
    input: Annotated[StepInput, Doc("What the core saw")]
    output: Annotated[StepOutput, Doc("What it decided")]

    @property
    def time_s(self) -> float:
        """The core's time, which does not jump with the bus's clock."""
        return max(self.input.sensors.time_s - self.output.telemetry.clock_offset_s, 0.0)


class End(NamedTuple):
    """The file was closed in good order. A killed satellite writes none."""

    reason: Annotated[str, Doc("Why")]


KINDS: dict[str, type] = {"head": Head, "step": Step, "end": End}


def compact(number: int, given: StepInput, decided: StepOutput) -> tuple[Any, ...]:
    """The fields of a Step in fewer bytes. A reader takes 0 for 0.0, and fills in absent last fields."""
    told, thrust = decided.telemetry, decided.thrust_m_s2
    offsets = told.clock_offset_s or 0, told.stamp_offset_s or 0
    telemetry = *told[:10], _short(told.counters), *offsets, *_short(told)[13:]
    return (
        number,
        (_short(given.sensors), *_short(given)[1:]),
        ((0, 0, 0) if thrust is NO_THRUST else thrust, *decided[1:5], telemetry, *_short(decided)[6:]),
    )


# How many fields are always written, which is at least those of release 1.0.0, and the defaults of the rest.
_KEPT: dict[Any, int] = {Sensors: 6, StepInput: 5, StepOutput: 7, Telemetry: 14, Counters: 11}
_TAILS = {
    kind: (size, tuple(kind._field_defaults[name] for name in kind._fields[size:]))
    for kind, size in _KEPT.items()
}


def _short(record: tuple[Any, ...]) -> tuple[Any, ...]:
    size, defaults = _TAILS[type(record)]
    return record[:size] if record[size:] == defaults else record


def read_log(path: Path) -> Iterator[Head | Step | End | Damage]:
    """Every intact record of one file and every damaged stretch, in order and in constant memory."""
    with path.open("rb") as stream:
        start = stream.read(len(MARKER))
        size = stream.seek(0, 2)
        stream.seek(0)
        if not size:
            yield Damage(0, 0, "the file is empty")
        try:
            for item in scan(stream, KINDS):
                if isinstance(item, Damage) and item.size == size:
                    if path.suffix != SUFFIX and not MARKER.startswith(start):
                        raise InputError(f"{path}: not a Ringkeeper log")
                    if item.cause.startswith("unexpected"):
                        raise InputError(f"{path}: not a log: {item.cause}")
                yield item
        except FormatError as error:
            raise InputError(f"{path}: {error}") from None


def log_name(satellite: int) -> str:
    return f"sat-{satellite}{SUFFIX}"


def rotated_name(path: Path, number: int) -> Path:
    return path.with_name(f"{path.stem}.{number:06d}{path.suffix}")


def rotated_files(path: Path) -> list[tuple[int, Path]]:
    """The earlier files of the log at `path` with their numbers, oldest first."""
    pattern = re.compile(rf"{re.escape(path.stem)}\.(\d{{6,}}){re.escape(path.suffix)}")
    matches = ((pattern.fullmatch(other.name), other) for other in path.parent.iterdir())
    return sorted((int(match[1]), other) for match, other in matches if match)
