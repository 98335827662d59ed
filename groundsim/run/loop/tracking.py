"""The operator's tracking of one plane: sightings of silent members, and conjunctions with debris."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import count
from math import inf

import numpy as np

from groundsim.inputs.scenario.model import Debris, Event
from groundsim.physics.coasting import Cloud, fragments
from groundsim.physics.fleet import Fleet
from groundsim.physics.flight import Flight
from groundsim.run.loop import debris
from groundsim.run.loop.vehicle import Vehicle
from interfaces.step import NO_THRUST
from interfaces.uplink import Conjunction, Sighting, Uplink

_SIGHTING_NOISE = np.repeat((50.0, 0.02), 3)  # m and m/s
_FIRST_SCREENING_S, _SCREENING_S, _FORESIGHT_S = 3600.0, 8 * 3600.0, 16 * 3600.0
_WORTH_SENDING = 1e-9
_SAME_S = 600.0


@dataclass
class ConjunctionResult:
    satellite: int
    name: str
    time_s: float
    probability_start: float  # in the first message
    probability_end: float  # with the satellite where it truly was, and the same covariances
    miss_m: float
    delta_v_m_s: float  # of all its burns in between


class Tracking:
    def __init__(self, fleet: Fleet, vehicles: dict[int, Vehicle], seed: tuple[int, int]) -> None:
        self._fleet, self._vehicles, self._random = fleet, vehicles, np.random.default_rng(seed)
        self._tasks: list[tuple[float, int, Callable[[], None]]] = []
        self._ties, self._objects = count(), count(1)
        self._coming: list[tuple[int, Conjunction]] = []
        self._results: list[ConjunctionResult] = []
        self.busy_s = 0.0  # until the last conjunction, or the last screening

    @cached_property
    def _flight(self) -> Flight:
        return Flight(self._fleet.world)

    @property
    def next_s(self) -> float:
        return self._tasks[0][0] if self._tasks else inf

    def work(self, now: float) -> None:
        """The fleet must have been advanced to now."""
        while self.next_s <= now:
            heapq.heappop(self._tasks)[2]()

    def take_results(self) -> list[ConjunctionResult]:
        results, self._results = self._results, []
        return results

    def _later(self, time_s: float, task: Callable[[], None]) -> None:
        heapq.heappush(self._tasks, (time_s, next(self._ties), task))

    def sight(self, event: Event) -> None:
        """Tell one member, which tells the rest. Of a satellite that is gone, once is enough."""
        fleet, satellite = self._fleet, event.satellite
        seen = Sighting(satellite, fleet.time_s, NO_THRUST, NO_THRUST, gone=True)
        if satellite in self._vehicles:
            noisy = fleet.states[fleet.row(satellite)] + _SIGHTING_NOISE * self._random.standard_normal(6)
            seen = Sighting(satellite, fleet.time_s, *debris.body(noisy, NO_THRUST)[:2])
            if event.duration_s:
                self._later(fleet.time_s + event.duration_s, partial(self.sight, event))
        if reachable := [v for s, v in sorted(self._vehicles.items()) if v.on_air and s != satellite]:
            reachable[self._random.integers(len(reachable))].post(fleet.time_s, Uplink(sighting=seen))

    def aim_at(self, satellite: int, kind: Debris) -> None:
        name = f"object {next(self._objects)}"
        self._warn(
            satellite, debris.aimed(name, self._fleet.cloud([satellite]), kind, self._flight, self._random)
        )

    def break_up(self, satellite: int, kind: Debris) -> None:
        """Before it leaves the fleet."""
        now = self._fleet.time_s
        pieces = fragments(self._fleet.cloud([satellite]), kind.fragments, kind.speed_m_s, self._random)
        self.busy_s = max(self.busy_s, now + kind.warning_s)
        self._later(
            now + _FIRST_SCREENING_S, partial(self._screen, satellite, pieces, kind, now + kind.warning_s)
        )

    def _screen(self, parent: int, pieces: Cloud, kind: Debris, until_s: float) -> None:
        fleet, now = self._fleet, self._fleet.time_s
        pieces, members = (
            pieces.at(now, self._flight),
            [s for s in fleet.ids if not self._vehicles[s].derelict],
        )
        span_s = min(_FORESIGHT_S, until_s - now)
        for row, piece, found in debris.screened(fleet.cloud(members), pieces, span_s, kind, self._flight):
            found = found._replace(name=f"fragment {piece + 1} of {parent}")
            if debris.chance(found)[0] > _WORTH_SENDING or self._is_known(members[row], found):
                self._warn(members[row], found)
        if now + _SCREENING_S < until_s:
            self._later(now + _SCREENING_S, partial(self._screen, parent, pieces, kind, until_s))

    def _is_known(self, satellite: int, found: Conjunction) -> bool:
        return any(
            (who, known.name) == (satellite, found.name) and abs(known.time_s - found.time_s) < _SAME_S
            for who, known in self._coming
        )

    def _warn(self, satellite: int, conjunction: Conjunction) -> None:
        fleet = self._fleet
        self._vehicles[satellite].post(fleet.time_s, Uplink(conjunction))
        if not self._is_known(satellite, conjunction):
            self._coming.append((satellite, conjunction))
            self.busy_s = max(self.busy_s, conjunction.time_s)
            spent_m_s = fleet.delta_v.item(fleet.row(satellite))
            self._later(conjunction.time_s, partial(self._judge, satellite, conjunction, spent_m_s))

    def _judge(self, satellite: int, conjunction: Conjunction, spent_m_s: float) -> None:
        self._coming.remove((satellite, conjunction))
        if satellite in self._vehicles:
            fleet, row = self._fleet, self._fleet.row(satellite)
            start, end = (
                debris.chance(conjunction)[0],
                debris.chance(debris.with_own(conjunction, fleet.states[row])),
            )
            spent_m_s = fleet.delta_v.item(row) - spent_m_s
            self._results.append(
                ConjunctionResult(satellite, conjunction.name, conjunction.time_s, start, *end, spent_m_s)
            )
