"""Steps a set of planes through simulated time, with their satellites on one host."""

import time
from collections import defaultdict
from collections.abc import Sequence
from math import degrees, inf, remainder, tau
from pathlib import Path
from typing import NamedTuple

import numpy as np

from groundsim.inputs.scenario.model import Scenario
from groundsim.physics.formation import formation
from groundsim.physics.jit import Array
from groundsim.run.hosts.base import Host
from groundsim.run.loop.crosslinks import CrossLinks, contact_between_planes
from groundsim.run.loop.fleet_meter import Sighting
from groundsim.run.loop.meter import footprints
from groundsim.run.loop.plane import PlaneRun
from groundsim.run.loop.results import StageResult
from groundsim.run.runfolder import Happening
from interfaces.bus import Command, Tick

# Of wall time between progress reports. Workers wait there for each other's step, so a slice holds several.
_SLICE_S, _SLICE_PER_PLANE_S = 0.25, 0.04


class SatelliteStatus(NamedTuple):
    id: int
    mode: str
    phase_deg: float
    to_go_deg: float
    thrust_m_s2: float
    delta_v_m_s: float
    reason: str


class Progress(NamedTuple):
    done: bool
    time_s: float
    cost: float
    uncovered_deg: float
    satellites: list[SatelliteStatus]
    happenings: list[Happening]  # since the last report
    knots: Array  # likewise
    reached_s: float  # by every plane


class Simulation:
    """Planes without links between them share only each stage's start and end, and may be run apart."""

    def __init__(
        self,
        scenario: Scenario,
        planes: Sequence[int],
        host: Host,
        folder: Path | None,
        trace: bool = False,
        longest_gap_s: float = inf,
    ) -> None:
        self._scenario, self._host = scenario, host
        self._planes = [PlaneRun(scenario, index, host, folder, trace, longest_gap_s) for index in planes]
        linked = contact_between_planes(scenario)
        self._cross = CrossLinks(self._planes, scenario.links.cross_range_m) if linked else None
        self._plane_of = {satellite: plane for plane in self._planes for satellite in plane.members}
        self._reported = [0] * len(self._planes)
        self._now = 0.0

    def begin(self, stage: int, now: float) -> None:
        self._now = now
        for plane in self._planes:
            plane.begin(self._scenario.stages[stage], now)

    def proceed(
        self, until_s: float, stop_when_settled: bool, pace_s: tuple[float, float] = (-inf, inf)
    ) -> Progress:
        """Run toward `until_s` for a slice of wall time, or one step. The slicing never affects the result.

        To keep pace with other planes it runs to `pace_s[0]` even if settled, and pauses at `pace_s[1]`.
        """
        slice_end = time.monotonic() + max(_SLICE_S, _SLICE_PER_PLANE_S * len(self._planes))
        while True:
            now = min(plane.next_s for plane in self._planes)
            settled_s = max(plane.bus.meter.settled_s for plane in self._planes)
            if stop_when_settled and settled_s < inf and now > pace_s[0]:
                return self._progress(True, settled_s)
            if now > until_s:
                return self._progress(True, until_s)
            if now > pace_s[1]:
                break
            self._step(now)
            if time.monotonic() >= slice_end:
                break
        return self._progress(False, self._now)

    def _step(self, now: float) -> None:
        self._now = now
        due = [plane for plane in self._planes if plane.next_s <= now]
        ticks: dict[int, Tick] = {}
        for plane in due:
            ticks |= plane.ticks(now)
        answers = self._host.exchange(now, ticks)
        # Sorted, because the order of arrival would otherwise steer the links' random numbers.
        commands: list[tuple[int, Command]] = sorted(
            answers.commands, key=lambda pair: (pair[0], pair[1].number)
        )
        if cross := self._cross:
            commands = [(satellite, cross.carry(now, satellite, command)) for satellite, command in commands]
        by_plane: defaultdict[PlaneRun | None, list[tuple[int, Command]]] = defaultdict(list)
        for pair in commands:
            by_plane[self._plane_of.get(pair[0])].append(pair)
        for plane in self._planes:
            vehicles = plane.bus.vehicles
            for satellite in answers.restarted & vehicles.keys():
                plane.bus.silence(satellite, now)
            own = [pair for pair in by_plane[plane] if pair[0] in vehicles and vehicles[pair[0]].running]
            if own or plane.next_s <= now:
                plane.obey(now, own)

    def _progress(self, done: bool, time_s: float) -> Progress:
        satellites, happenings = [], []
        for number, plane in enumerate(self._planes):
            fleet, thrust = plane.fleet, np.linalg.norm(plane.fleet.applied, axis=1)
            places = plane.places()
            for row, phase in enumerate(places.phases.tolist()):
                told = plane.bus.vehicles[fleet.ids[row]].telemetry
                mean = places.mean_phases.item(row)
                to_go = degrees(remainder(told.target_rad - mean, tau)) if told else 0.0
                mode, reason = (told.mode, told.reason) if told else ("off", "")
                figures = degrees(phase), to_go, thrust.item(row), fleet.delta_v.item(row)
                satellites.append(SatelliteStatus(fleet.ids[row], mode, *figures, reason))
            happenings += plane.recording.happenings[self._reported[number] :]
            self._reported[number] = len(plane.recording.happenings)
        cost, hole = map(sum, zip(*(plane.coverage() for plane in self._planes), strict=True))
        knots = np.concatenate([plane.recording.take_knots() for plane in self._planes])
        return Progress(done, time_s, cost, hole, satellites, happenings, knots, self._now)

    def sight(self) -> Sighting:
        """At the start or the end of a stage."""
        shapes = [
            formation(p.fleet.states, p.places(), *footprints(p.fleet, p.bus.vehicles)) for p in self._planes
        ]
        knots = [plane.recording.take_knots(latest=True) for plane in self._planes]
        return Sighting(np.concatenate(knots), np.concatenate(shapes))

    def finish(self, now: float) -> dict[int, StageResult]:
        return {plane.index: plane.finish(now) for plane in self._planes}

    def close(self) -> None:
        for plane in self._planes:
            plane.recording.flush()
        self._host.close()
