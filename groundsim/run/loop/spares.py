"""The truth about spares that are called up: where they start, when they serve, and what that cost."""

from dataclasses import dataclass, replace
from math import hypot, inf, radians, remainder, sqrt, tau

import numpy as np

from groundsim.physics.coverage import uncovered
from groundsim.physics.fleet import Fleet
from groundsim.physics.model import MeanOrbit
from groundsim.physics.orbits import Places, SlotFrame, with_energy
from groundsim.physics.secular import mean_energy, secular_rates
from groundsim.run.loop.meter import SatelliteResult, StageMeter, footprints
from groundsim.run.loop.vehicle import Vehicle
from groundsim.run.runfolder import Happening
from interfaces.config import CallUp
from interfaces.earth import DAY_S, MU_M3_S2
from interfaces.step import Choice

# A spare's payload is switched on this near its slot, once it is level with the ring to about a kilometre.
_NEAR_RAD, _LEVEL_M_S = radians(10), 0.5


@dataclass
class Option:
    """A way for the ring to bridge the time until the spare comes, as the spare estimated it."""

    delta_v_m_s: float
    hole_days: float


@dataclass
class CallUpResult:
    satellite: int
    replaces: int
    called_s: float
    arrived_s: float | None
    climb_km: float  # negative from above
    climb_m_s: float  # of Hohmann's transfer, with no turn of the plane
    least_m_s: float  # with the change of inclination, if every burn were at a node
    delta_v_m_s: float
    hole_days: float  # in its plane, from the call to the arrival
    # Its last estimate; None if it never heard the ring, or could not move.
    choice: str | None = None
    due_s: float | None = None
    wait: Option | None = None
    close: Option | None = None


@dataclass
class _Climber:
    result: CallUpResult
    slot_rad: float
    intensity: float


def parked_orbit(orbit: MeanOrbit, zonal_degree: int, time_s: float) -> MeanOrbit:
    """Until its call-up, a spare is taken to keep the altitude and eccentricity that it had at time 0."""
    node_rate, rate = secular_rates(orbit.semi_major_axis_m, orbit.inclination_rad, zonal_degree)
    return replace(
        orbit,
        raan_rad=(orbit.raan_rad + node_rate * time_s) % tau,
        mean_anomaly_rad=(orbit.mean_anomaly_rad + rate * time_s) % tau,
    )


def hohmann_m_s(start_m: float, end_m: float) -> float:
    middle_m = (start_m + end_m) / 2
    first = sqrt(MU_M3_S2 / start_m) * (sqrt(end_m / middle_m) - 1)
    return abs(first + sqrt(MU_M3_S2 / end_m) * (1 - sqrt(start_m / middle_m)))


class Spares:
    """Those of one plane."""

    def __init__(self, fleet: Fleet, vehicles: dict[int, Vehicle], frame: SlotFrame) -> None:
        self._fleet, self._vehicles, self._frame = fleet, vehicles, frame
        self._energy = mean_energy(frame.orbit_at(0.0, 0.0), fleet.world.zonal_degree)
        self._climbing: dict[int, _Climber] = {}
        self._results: list[CallUpResult] = []  # of this stage
        self._watched_s = 0.0

    def call(self, satellite: int, order: CallUp, orbit: MeanOrbit) -> None:
        frame, now = self._frame, self._fleet.time_s
        climb_m_s = hohmann_m_s(orbit.semi_major_axis_m, frame.radius_m)
        turn_m_s = (orbit.inclination_rad - frame.inclination_rad) * sqrt(MU_M3_S2 / frame.radius_m)
        climb = (frame.radius_m - orbit.semi_major_axis_m) / 1e3, climb_m_s, hypot(climb_m_s, turn_m_s)
        result = CallUpResult(satellite, order.replaces, now, None, *climb, 0.0, 0.0)
        self._climbing[satellite] = _Climber(result, order.slot_rad, order.intensity)
        self._results.append(result)

    def defer(self, satellite: int, intensity: float) -> bool:
        """True if its payload is still off, and will have this intensity later."""
        if satellite in self._climbing:
            self._climbing[satellite].intensity = intensity
        return satellite in self._climbing

    def in_ring(self, places: Places) -> Places:
        """For the ring's order, one that is on its way counts as being in its slot."""
        if not self._climbing:
            return places
        phases = places.phases.copy()
        for satellite, climber in self._climbing.items():
            phases[self._fleet.row(satellite)] = climber.slot_rad
        return places._replace(phases=phases)

    def watch(self, places: Places, meter: StageMeter) -> list[Happening]:
        """At each sample: measure those on their way, and switch on the payload of any that has arrived."""
        fleet, now, happenings = self._fleet, self._fleet.time_s, []
        span_s, self._watched_s = now - self._watched_s, now
        if not self._climbing:
            return []
        hole = uncovered(places.phases, *footprints(fleet, self._vehicles)) > 0
        for satellite, climber in list(self._climbing.items()):
            row, result, vehicle = fleet.row(satellite), climber.result, self._vehicles[satellite]
            result.hole_days += hole * min(span_s, now - result.called_s) / DAY_S
            distances = np.linalg.norm(fleet.states[:, :3] - fleet.states[row, :3], axis=1)
            distances[row] = inf
            meter.min_separation_m = min(meter.min_separation_m, float(distances.min()))
            told = vehicle.telemetry
            if told and told.choice:
                _note(result, told.choice)
            near = abs(remainder(places.mean_phases.item(row) - climber.slot_rad, tau)) < _NEAR_RAD
            if (near and self._is_level(row)) or (told and told.mode == "holding"):
                del self._climbing[satellite]
                vehicle.intensity, result.arrived_s = climber.intensity, now
                happenings.append(Happening(now, satellite, "world", "on-station", "its payload is on"))
        return happenings

    def _is_level(self, row: int) -> bool:
        state = self._fleet.states[row]
        level = with_energy(state, self._energy, self._fleet.world.zonal_degree)
        return float(np.linalg.norm(level[3:] - state[3:])) < _LEVEL_M_S

    def remove(self, satellite: int) -> None:
        """Before it leaves the fleet."""
        self._tally()
        self._climbing.pop(satellite, None)

    def _tally(self) -> None:
        for result in self._results:
            if result.satellite in self._vehicles:
                result.delta_v_m_s = self._fleet.delta_v.item(self._fleet.row(result.satellite))

    def finish(self, satellites: list[SatelliteResult]) -> list[CallUpResult]:
        """The call-ups of this stage. A spare's least delta-v is that of its climb, not of a move."""
        self._tally()
        results, self._results = self._results, []
        least = {result.satellite: result.least_m_s for result in results}
        for satellite in satellites:
            satellite.least_delta_v_m_s = least.get(satellite.id, satellite.least_delta_v_m_s)
        return results


def _note(result: CallUpResult, choice: Choice) -> None:
    result.choice, result.due_s = "wait" if choice.waits else "close", choice.due_s
    result.wait = Option(choice.wait_m_s, choice.wait_hole_s / DAY_S)
    result.close = Option(choice.close_m_s, choice.close_hole_s / DAY_S)
