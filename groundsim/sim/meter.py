"""Measures a stage in one plane, from the simulator's truth."""

from dataclasses import dataclass
from math import degrees, inf, pi, remainder, tau
from typing import NamedTuple

import numpy as np

from groundsim.physics.coverage import ring_cost, uncovered
from groundsim.physics.fleet import Fleet
from groundsim.physics.jit import Array, kernel
from groundsim.physics.transfer import least_delta_v
from groundsim.sim.vehicle import Vehicle


class Coverage(NamedTuple):
    cost: float
    uncovered_deg: float


def footprints(fleet: Fleet, vehicles: dict[int, Vehicle]) -> tuple[Array, Array]:
    """Half-widths and intensities in the fleet's row order."""
    half_widths = np.array([vehicles[satellite].half_width_rad for satellite in fleet.ids])
    return half_widths, np.array([vehicles[satellite].intensity for satellite in fleet.ids])


def coverage(phases: Array, half_widths: Array, intensities: Array, demand: Array) -> Coverage:
    hole = uncovered(phases, half_widths, intensities)
    return Coverage(ring_cost(phases, half_widths, intensities, demand), degrees(hole))


@kernel
def _extremes(states: Array, phases: Array, order: Array, radius_m: float) -> tuple[float, float, bool]:
    """Least distance between ring neighbours, greatest altitude offset, and whether `order` still holds."""
    closest, furthest, turn = inf, 0.0, 0.0
    for place in range(len(order)):
        row, before = int(order[place]), int(order[place - 1])
        furthest = max(furthest, abs(np.sqrt(np.sum(states[row, :3] ** 2)) - radius_m))
        if row != before:
            closest = min(closest, np.sqrt(np.sum((states[row, :3] - states[before, :3]) ** 2)))
            turn += (phases[row] - phases[before]) % tau
    return closest, furthest, turn < 3 * pi


@dataclass
class _Account:
    delta_v_before: float
    phase_rad: float
    max_accel_m_s2: float
    delta_v: float = 0.0


@dataclass
class SatelliteResult:
    id: int
    plane: int
    phase_deg: float
    shift_deg: float
    delta_v_m_s: float
    least_delta_v_m_s: float
    propellant_kg: float | None
    mode: str
    reason: str
    counters: dict[str, int]


class StageMeter:
    def __init__(self, fleet: Fleet, vehicles: dict[int, Vehicle], radius_m: float) -> None:
        self._fleet, self._vehicles, self._radius_m = fleet, vehicles, radius_m
        self._accounts: dict[int, _Account] = {}
        self._rows: list[int] = []
        self._order = np.zeros(0)
        self.start_s = fleet.time_s
        self.start = Coverage(0.0, 0.0)
        self.settled_s = inf
        self.planning_rounds = 0
        self.effort = 0.0
        self.min_separation_m = inf
        self.max_altitude_offset_m = 0.0
        self.max_thrust_share = 0.0
        self.order_kept = True

    def sample(self, phases: Array) -> None:
        fleet = self._fleet
        if fleet.ids != self._rows:
            self._rows, self._order = list(fleet.ids), np.argsort(phases).astype(np.float64)
            for row, satellite in enumerate(fleet.ids):
                limit = self._vehicles[satellite].config.propulsion.max_accel_m_s2
                self._accounts.setdefault(
                    satellite, _Account(fleet.delta_v.item(row), phases.item(row), limit)
                )
        closest, furthest, kept = _extremes(fleet.states, phases, self._order, self._radius_m)
        self.min_separation_m = min(self.min_separation_m, closest)
        self.max_altitude_offset_m = max(self.max_altitude_offset_m, furthest)
        self.order_kept &= kept

    def close_account(self, satellite: int) -> None:
        if account := self._accounts.get(satellite):
            account.delta_v = self._fleet.delta_v.item(self._fleet.row(satellite)) - account.delta_v_before

    @property
    def delta_v_m_s(self) -> float:
        """Of the whole plane, with what destroyed satellites had spent."""
        for satellite in self._fleet.ids:
            self.close_account(satellite)
        return sum(account.delta_v for account in self._accounts.values())

    def satellites(self, plane: int, phases: Array, allowed_s: float) -> list[SatelliteResult]:
        results = []
        for row, satellite in enumerate(self._fleet.ids):
            self.close_account(satellite)
            account, told = self._accounts[satellite], self._vehicles[satellite].telemetry
            shift = remainder(phases.item(row) - account.phase_rad, tau)
            propellant = self._fleet.propellant.item(row)
            results.append(
                SatelliteResult(
                    satellite,
                    plane,
                    degrees(phases.item(row)),
                    degrees(shift),
                    account.delta_v,
                    least_delta_v(abs(shift) * self._radius_m, allowed_s, account.max_accel_m_s2),
                    None if np.isnan(propellant) else propellant,
                    told.mode if told else "off",
                    told.reason if told else "",
                    told.counters._asdict() if told else {},
                )
            )
        return results
