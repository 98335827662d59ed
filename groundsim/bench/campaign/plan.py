"""The cases of a campaign: every combination of its axes, applied to one scenario."""

import math
import tomllib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from groundsim.inputs.reading.text import parse_value, shown
from groundsim.inputs.scenario.load import Document, build_scenario
from groundsim.inputs.scenario.model import Scenario
from interfaces.errors import InputError

MOST_CASES = 100_000
LOST, LINK_LOSS = "lost", "link_loss"  # the axes that are events, not keys


class Axis(NamedTuple):
    key: str
    values: list[str]  # as the user wrote them


def parse_axis(option: str, key: str, text: str) -> Axis:
    """Values are split at commas, but for those inside brackets or quotation marks."""
    values: list[str] = []
    pending = ""
    for piece in text.split(","):
        pending += piece
        value = pending.strip()
        if value[:1] in ("[", "{", '"', "'") and parse_value(value) == value:
            pending += ","
            continue
        if not value or value in values:
            raise InputError(f"{option}: {f'{shown(value)} is given twice' if value else 'a value is empty'}")
        values.append(value)
        pending = ""
    if pending:
        raise InputError(f"{option}: {shown(pending[:-1])} is not a complete TOML value")
    return Axis(key, values)


def each_loss(document: Document) -> Axis:
    """Every satellite that leaves a survivor in its plane."""
    planes = build_scenario(document).planes
    ids = sorted(one.id for plane in planes if len(plane.satellites) > 1 for one in plane.satellites)
    if not ids:
        raise InputError(f"--each-loss: {document.origin} has no plane of two satellites or more")
    return Axis(LOST, [str(satellite) for satellite in ids])


@dataclass(frozen=True)
class Plan:
    origin: str  # the scenario file; paths in it start from there
    text: str
    axes: list[Axis]

    def __len__(self) -> int:
        return math.prod(len(axis.values) for axis in self.axes)

    @cached_property
    def _document(self) -> Document:
        return Document(tomllib.loads(self.text), Path(self.origin), self.text)

    def check(self) -> None:
        keys = [axis.key for axis in self.axes]
        if twice := next((key for key in keys if keys.count(key) > 1), None):
            raise InputError(f"{twice} is varied twice")
        if (count := math.prod(len(axis.values) for axis in self.axes)) > MOST_CASES:
            raise InputError(f"{count:,} cases; the limit is {MOST_CASES:,}")

    def settings(self, case: int) -> dict[str, str]:
        """Cases count from 1, and the last axis changes fastest."""
        rest, settings = case - 1, {}
        for key, values in reversed(self.axes):
            rest, place = divmod(rest, len(values))
            settings[key] = values[place]
        return dict(reversed(settings.items()))

    def describe(self, case: int) -> str:
        return f"case {case} ({', '.join(f'{key}={value}' for key, value in self.settings(case).items())})"

    def scenario(self, case: int) -> Scenario:
        values = {key: parse_value(text) for key, text in self.settings(case).items()}
        lost, link_loss = values.pop(LOST, None), values.pop(LINK_LOSS, None)
        try:
            document = self._document.with_overrides(values)
            if any(key.startswith("stage") for key in values) and (lost, link_loss) != (None, None):
                build_scenario(document)  # the stages must be sound before they are edited
            if lost is not None:
                _lose(document.data, lost)
            if link_loss is not None:
                _degrade(document.data, link_loss)
            return build_scenario(document)
        except InputError as error:
            raise InputError(f"{self.describe(case)}: {error}") from None


def _events(data: dict[str, Any], kind: str) -> list[dict[str, Any]]:
    stages = data.get("stage", [])
    return [event for stage in stages for event in stage.get("events", []) if event["kind"] == kind]


def _lose(data: dict[str, Any], satellite: int) -> None:
    losses = _events(data, "destroy")
    if len(losses) > 1:
        raise InputError(
            f"--each-loss needs a scenario with one destroy event or none, and this has {len(losses)}; "
            "vary one of them with --vary 'stage[N].events[M].satellite=...'"
        )
    if losses:
        losses[0]["satellite"] = satellite
    else:
        stage = {"name": "loss", "events": [{"kind": "destroy", "satellite": satellite}]}
        data.setdefault("stage", []).append(stage)


def _degrade(data: dict[str, Any], loss: float) -> None:
    if any("loss" in event for event in _events(data, "links")):
        raise InputError(
            "--link-loss would be undone by the scenario's own links event; "
            "vary that with --vary 'stage[N].events[M].loss=...'"
        )
    data["stage"] = data.get("stage") or [{"name": "quiet"}]
    data["stage"][0].setdefault("events", []).append({"kind": "links", "loss": loss})
