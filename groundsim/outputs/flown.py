"""A run folder's manifest and summary, read back and checked."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from functools import cache, cached_property
from pathlib import Path
from types import UnionType
from typing import Any, Literal, NamedTuple, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np

from groundsim.outputs.history import History
from groundsim.physics.forces import ZONALS
from groundsim.physics.jit import Array
from groundsim.physics.model import MeanOrbit
from groundsim.run import runfolder
from groundsim.run.loop.results import StageResult
from groundsim.run.runfolder import Happening
from interfaces.earth import RADIUS_M
from interfaces.errors import InputError

T = TypeVar("T")
_hints = cache(get_type_hints)


class Member(NamedTuple):
    id: int
    name: str


class Plane(NamedTuple):
    radius_m: float
    inclination_deg: float
    raan_deg: float
    satellites: list[Member]  # without spares

    @property
    def orbit(self) -> MeanOrbit:
        tilt, node = math.radians(self.inclination_deg), math.radians(self.raan_deg)
        return MeanOrbit(self.radius_m, 0.0, tilt, node, 0.0, 0.0)


class Site(NamedTuple):
    name: str
    latitude_deg: float
    longitude_deg: float


class Planner(NamedTuple):
    method: str
    objective: str | None  # None in a run folder of release 1.0.0


class Control(NamedTuple):
    mode: str
    period_s: float
    min_separation_m: float
    deadband_rad: float | None
    radial_clearance_m: float | None  # None in a run folder of release 1.0.0


class World(NamedTuple):
    zonal_degree: int
    gravity_degree: int | None  # None in a run folder of release 1.0.0


class GroundDemand(NamedTuple):
    latitudes_deg: list[float]
    map: list[list[float]] | None
    credit: str


class Manifest(NamedTuple):
    software: str
    name: str
    seed: int
    epoch: datetime
    planner: Planner
    control: Control
    world: World
    planes: list[Plane]
    sites: list[Site]
    notes: list[str]
    happenings: list[Happening]
    demand: list[float]
    ground_demand: GroundDemand | None  # None in a run folder of release 1.0.0


class Summary(NamedTuple):
    complete: bool
    stages: list[StageResult]


@dataclass
class Run:
    folder: Path
    manifest: Manifest
    summary: Summary

    def history(self, plane: int) -> History:
        """Mapped anew at each call, so that hundreds of planes are never open together."""
        return History(self.folder, plane, self.manifest.control.period_s)

    @cached_property
    def end_s(self) -> float:
        """The last time that every plane has reached, but for one whose satellites all re-entered."""
        ends = [self.history(plane).end_s for plane in range(len(self.manifest.planes))]
        claimed_s = max((stage.end_s for stage in self.summary.stages), default=0.0)
        emptied = any(happening.kind == "fallen" for happening in self.manifest.happenings)
        if min(ends) < claimed_s - 2 * self.manifest.control.period_s and not emptied:
            path = runfolder.history_path(self.folder, ends.index(min(ends)))
            raise InputError(f"{path}: is cut off at {min(ends):.0f} s of {claimed_s:.0f} s")
        return max(min(ends), claimed_s)

    @cached_property
    def names(self) -> dict[int, str]:
        return {member.id: member.name for plane in self.manifest.planes for member in plane.satellites}

    @property
    def demand(self) -> Array:
        return np.array(self.manifest.demand, np.float64)

    @property
    def heals_the_earth(self) -> bool:
        """A hole in a ring is then no failure, for another plane may cover it."""
        return self.manifest.planner.objective == "earth"

    @property
    def band_deg(self) -> list[float]:
        """South and north of where service matters."""
        return self.manifest.ground_demand.latitudes_deg if self.manifest.ground_demand else [-90.0, 90.0]

    @cached_property
    def people(self) -> Array | None:
        """In each of the report's cells; None without a map."""
        demand = self.manifest.ground_demand
        return np.array(demand.map, np.float64) if demand and demand.map else None


def _is_sound(demand: GroundDemand) -> bool:
    band, rows, size = demand.latitudes_deg, demand.map, 180 // runfolder.CELL_DEG
    if len(band) != 2 or not -90 <= band[0] < band[1] <= 90:
        return False
    if rows is None:
        return True
    return [len(row) for row in rows] == [2 * size] * size and np.min(rows) >= 0 and 0 < np.max(rows) < 1e200


def first_strike_s(happenings: Iterable[Happening]) -> float | None:
    """When the scenario first did something to a satellite."""
    return min((h.time_s for h in happenings if h.source == "world" and h.satellite), default=None)


def healing_stages(stages: list[StageResult], strike_s: float | None) -> list[StageResult]:
    """The stages from the first strike on; all of them if there was none."""
    return [stage for stage in stages if strike_s is None or stage.end_s > strike_s]


def read_run(folder: Path) -> Run:
    manifest = read_record(Manifest, folder / runfolder.MANIFEST)
    sound = {
        "planes": manifest.planes and all(RADIUS_M < p.radius_m < 2 * RADIUS_M for p in manifest.planes),
        "demand": manifest.demand and min(manifest.demand) >= 0 and max(manifest.demand) > 0,
        "control.period_s": manifest.control.period_s > 0,
        "world.zonal_degree": 0 <= manifest.world.zonal_degree < len(ZONALS),
        "world.gravity_degree": 0 <= (manifest.world.gravity_degree or 0) <= 120,
        "ground_demand": manifest.ground_demand is None or _is_sound(manifest.ground_demand),
        "epoch": manifest.epoch.utcoffset() is not None,
    }
    for key, holds in sound.items():
        if not holds:
            raise InputError(f"{folder / runfolder.MANIFEST}: is damaged: {key}: not a value that a run has")
    return Run(folder, manifest, read_record(Summary, folder / runfolder.SUMMARY))


def read_record(kind: type[T], path: Path) -> T:
    try:
        record: T = typed(kind, runfolder.read_json(path))
    except ValueError as error:
        raise InputError(f"{path}: is damaged: {error}") from None
    return record


def typed(kind: Any, value: Any) -> Any:
    """JSON data as the declared type. Keys that the type lacks are passed over, so that files may grow."""
    if get_origin(kind) in (Union, UnionType):
        return None if value is None else typed(get_args(kind)[0], value)
    if kind is datetime:
        return datetime.fromisoformat(typed(str, value))
    if kind is float and type(value) in (int, float) and abs(value) < 1e300:
        return float(value)
    if get_origin(kind) is list and isinstance(value, list):
        return [typed(get_args(kind)[0], item) for item in value]
    if get_origin(kind) is dict and isinstance(value, dict):
        return {key: typed(get_args(kind)[1], item) for key, item in value.items()}
    if get_origin(kind) is Literal and value in get_args(kind):
        return value
    if kind in (int, str, bool):
        if type(value) is kind:
            return value
    elif isinstance(value, dict) and not get_origin(kind) and (hints := _hints(kind)):
        fields = {}
        for name, hint in hints.items():
            try:
                fields[name] = typed(hint, value.get(name))
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
        return kind(**fields)
    raise ValueError("is missing" if value is None else f"expected {kind.__name__}, got {value!r:.40}")
