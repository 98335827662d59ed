"""Measures a stage in one plane, from the simulator's truth."""

from dataclasses import dataclass, field
from math import degrees, inf, pi, remainder, tau
from typing import NamedTuple

import numpy as np

from groundsim.physics.coverage import ring_cost, uncovered
from groundsim.physics.fleet import Fleet
from groundsim.physics.geopotential import zonals
from groundsim.physics.interlock import LIMITS
from groundsim.physics.jit import Array, kernel
from groundsim.physics.orbits import Places, eccentricity_vectors, mean_circle
from groundsim.physics.secular import frozen_eccentricity
from groundsim.physics.transfer import least_beyond_drag, sunlit_share
from groundsim.run.loop.vehicle import Vehicle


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
    before: dict[str, float]  # the satellite's running totals, when the stage began
    mean_phase_rad: float
    since_s: float  # when the stage began, or the satellite joined
    state: Array  # then
    spent: dict[str, float] = field(default_factory=dict)  # what the stage has added to them
    payload_off_s: float = 0.0
    slot_error_rad: float | None = None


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
    # None in a run folder of release 1.0.0.
    drag_m_s: float | None = None
    mean_phase_deg: float | None = None
    eccentricity: float | None = None
    max_slot_error_deg: float | None = None  # also None if it never held a slot
    burns: int | None = None
    burns_aborted: int | None = None  # left too short by a hold, safe mode or a reboot; no violation
    limit_violations: dict[str, int] | None = None  # commands that broke each limit
    payload_off_s: float | None = None
    eccentricity_from_frozen: float | None = None  # the distance between the two vectors


class StageMeter:
    def __init__(self, fleet: Fleet, vehicles: dict[int, Vehicle], radius_m: float) -> None:
        self._fleet, self._vehicles, self._radius_m = fleet, vehicles, radius_m
        self._accounts: dict[int, _Account] = {}
        self._rows: list[int] = []
        self._apart: list[bool] = []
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
        self.neighbours_off_s = 0.0

    def sample(self, places: Places) -> None:
        fleet, phases, means = self._fleet, places.phases, places.mean_phases.tolist()
        apart = [self._vehicles[satellite].apart for satellite in fleet.ids]
        if fleet.ids != self._rows or apart != self._apart:
            self._rows, self._apart = list(fleet.ids), apart
            self._order = np.array([row for row in np.argsort(phases) if not apart[row]], np.float64)
            for row, satellite in enumerate(fleet.ids):
                start = means[row], fleet.time_s, fleet.states[row].copy()
                self._accounts.setdefault(satellite, _Account(self._totals(satellite), *start))
        closest, furthest, kept = _extremes(fleet.states, phases, self._order, self._radius_m)
        self.min_separation_m = min(self.min_separation_m, closest)
        self.max_altitude_offset_m = max(self.max_altitude_offset_m, furthest)
        self.order_kept &= kept
        for satellite, mean in zip(fleet.ids, means, strict=True):
            told = self._vehicles[satellite].telemetry
            if told and told.mode == "holding" and told.mobile:
                account, error = self._accounts[satellite], abs(remainder(mean - told.target_rad, tau))
                account.slot_error_rad = max(account.slot_error_rad or 0.0, error)

    def note_off(self, satellites: set[int], span_s: float) -> None:
        """These had their payloads off for this long."""
        for satellite in satellites & self._accounts.keys():
            self._accounts[satellite].payload_off_s += span_s
        if len(satellites) > 1:
            off = [self._rows[int(row)] in satellites for row in self._order]
            self.neighbours_off_s += span_s * any(off[place] and off[place - 1] for place in range(len(off)))

    def _totals(self, satellite: int) -> dict[str, float]:
        fleet, interlock = self._fleet, self._vehicles[satellite].interlock
        return {
            "delta_v": fleet.delta_v.item(fleet.row(satellite)),
            "drag": fleet.drag_loss.item(fleet.row(satellite)),
            "burns": fleet.burns.counts[satellite],
            "aborted": interlock.aborted if interlock else 0,
            **{limit: interlock.violations[limit] if interlock else 0 for limit in LIMITS},
        }

    def close_account(self, satellite: int) -> None:
        if account := self._accounts.get(satellite):
            account.spent = {key: now - account.before[key] for key, now in self._totals(satellite).items()}

    def _closed_accounts(self) -> list[_Account]:
        """Of the whole plane, with those of destroyed satellites."""
        for satellite in self._fleet.ids:
            self.close_account(satellite)
        return list(self._accounts.values())

    @property
    def delta_v_m_s(self) -> float:
        return sum(account.spent["delta_v"] for account in self._closed_accounts())

    @property
    def drag_m_s(self) -> float:
        return sum(account.spent["drag"] for account in self._closed_accounts())

    @property
    def limit_violations(self) -> int:
        return sum(int(account.spent[limit]) for account in self._closed_accounts() for limit in LIMITS)

    def _least_m_s(self, satellite: int, distance_m: float, allowed_s: float) -> float:
        """For this move and for the stage's drag, with thrust for the share of the time that is allowed."""
        fleet, account = self._fleet, self._accounts[satellite]
        thruster, drag_m_s = self._vehicles[satellite].config.propulsion, account.spent["drag"]
        share = thruster.max_duty
        if not thruster.thrust_in_eclipse:
            degree = fleet.world.zonal_degree
            share = min(share, sunlit_share(account.state, account.since_s, allowed_s, fleet.sky, degree))
        drag_m_s2 = drag_m_s / (fleet.time_s - account.since_s) if drag_m_s else 0.0
        return drag_m_s + least_beyond_drag(distance_m, allowed_s, share * thruster.max_accel_m_s2, drag_m_s2)

    def _from_frozen(self, row: int) -> float:
        states, world = self._fleet.states[row : row + 1], self._fleet.world
        frozen = frozen_eccentricity(*mean_circle(states[0], world.zonal_degree), zonals(world))
        return float(abs(eccentricity_vectors(states, world.zonal_degree)[0] - 1j * frozen))

    def satellites(self, plane: int, places: Places, allowed_s: float) -> list[SatelliteResult]:
        results = []
        for row, satellite in enumerate(self._fleet.ids):
            self.close_account(satellite)
            account, told = self._accounts[satellite], self._vehicles[satellite].telemetry
            shift = remainder(places.mean_phases.item(row) - account.mean_phase_rad, tau)
            propellant = self._fleet.propellant.item(row)
            results.append(
                SatelliteResult(
                    satellite,
                    plane,
                    degrees(places.phases.item(row)),
                    degrees(shift),
                    account.spent["delta_v"],
                    self._least_m_s(satellite, shift * self._radius_m, allowed_s),
                    None if np.isnan(propellant) else propellant,
                    told.mode if told else "off",
                    told.reason if told else "it is a derelict" * self._vehicles[satellite].derelict,
                    told.counters._asdict() if told else {},
                    account.spent["drag"],
                    degrees(places.mean_phases.item(row)),
                    places.eccentricities.item(row),
                    None if account.slot_error_rad is None else degrees(account.slot_error_rad),
                    int(account.spent["burns"]),
                    int(account.spent["aborted"]),
                    {limit: int(account.spent[limit]) for limit in LIMITS},
                    account.payload_off_s,
                    self._from_frozen(row),
                )
            )
        return results
