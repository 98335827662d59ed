"""The flight configuration of a shadow flight, and the times of its ticks."""

from math import ceil, radians
from typing import NamedTuple

import numpy as np

from groundsim.bench.shadow.residuals import ENERGY, Residuals, spread
from groundsim.bench.shadow.slot import Station, distance_rad, mismatch, station_of
from groundsim.inputs.scenario.model import Scenario
from groundsim.inputs.scenario.settings import DRIFT_PERIOD_S, LONGEST_WAYPOINT_PERIOD_S
from groundsim.inputs.tracks.model import Track
from groundsim.inputs.tracks.times import utc_s
from groundsim.run.loop.commission import flight_configs
from interfaces.config import Control, FlightConfig, Navigation, Propulsion, Slot
from interfaces.errors import InputError
from interfaces.timescale import GPS_ZERO_UTC_S, Epoch

ACCEL_M_S2 = 2e-4  # an electric thruster: 60 mN on 300 kg
POSITION_NOISE_M, VELOCITY_NOISE_M_S = 5.0, 0.01
SHORTEST_PERIOD_S, LONGEST_PERIOD_S = 1.0, 600.0
_MOST_TICKS = 100_000  # unless a period is asked for


class Setup(NamedTuple):
    config: FlightConfig  # at the period that it would fly at
    fitted: bool  # the slot comes from the track
    notes: list[str]


def tick_period_s(track: Track, scenario: Scenario | None) -> float:
    """The track's own step, so that every sample is judged, as far as the control period's limits allow."""
    if scenario:
        return scenario.control.period_s
    steps_s = np.diff(track.gps_s)
    unbroken_s = steps_s[steps_s <= 1.5 * np.quantile(steps_s, 0.25)]
    step_s = max(round(float(np.median(unbroken_s)), 3), 1e-3)
    least_s = max(SHORTEST_PERIOD_S, float(np.ptp(track.gps_s)) / _MOST_TICKS)
    period_s = step_s * ceil(least_s / step_s - 1e-9)
    return max(period_s / ceil(period_s / LONGEST_PERIOD_S), SHORTEST_PERIOD_S)


def check_period(period_s: float, scenario: Scenario | None) -> None:
    waypoint = scenario and scenario.control.mode == "waypoint"
    longest_s = LONGEST_WAYPOINT_PERIOD_S if waypoint else LONGEST_PERIOD_S
    if not SHORTEST_PERIOD_S <= period_s <= longest_s:
        raise InputError(f"--period must be from {SHORTEST_PERIOD_S:g} to {longest_s:g} s, got {period_s:g}")


def epoch_for(track: Track, period_s: float) -> Epoch:
    """Time 0 is the first sample, put off by the samples' jitter so that none just misses its tick."""
    late_s = (track.gps_s - track.gps_s[0] + period_s / 2) % period_s - period_s / 2
    jitter_s = float(late_s.max()) if np.abs(late_s).max() < 0.25 * period_s else 0.0
    gps_s = float(track.gps_s[0]) + (jitter_s if jitter_s > 1e-6 else 0.0)
    return Epoch(utc_s(gps_s), round(gps_s + GPS_ZERO_UTC_S - utc_s(gps_s)))


def check_satellite(scenario: Scenario, satellite: int | None) -> None:
    known = [one.id for plane in scenario.planes for one in plane.satellites]
    if satellite is not None and satellite not in known:
        listed = ", ".join(map(str, known[:12])) + ", ..." * (len(known) > 12)
        raise InputError(
            f"--satellite: {scenario.name} starts with no satellite {satellite}; it has {listed}"
        )


def measured_noise(residuals: Residuals) -> tuple[float, float]:
    """Of position and velocity. Samples some minutes apart are compared, since errors may be correlated."""
    lag = int(np.clip(600 / residuals.step_s, 1, max(len(residuals.times_s) // 4, 1)))
    energy = residuals.sums[:, ENERGY]
    return residuals.position_noise_m, float(spread(energy[lag:] - energy[:-lag])) / np.sqrt(2)


def configure(
    fitted: Station,
    epoch: Epoch,
    track: Track,
    residuals: Residuals,
    scenario: Scenario | None,
    wanted: int | None,
) -> Setup:
    """A ring of one, anchored to its slot: a track holds no neighbours, and their silence is no loss."""
    notes, station = [], fitted
    position_m, velocity_m_s = measured_noise(residuals)
    if scenario is None:
        noise = Navigation(
            min(max(POSITION_NOISE_M, position_m), 1e4), min(max(VELOCITY_NOISE_M_S, velocity_m_s), 10.0)
        )
        config = FlightConfig(
            satellite=1,
            roster=(Slot(1, 0.0, radians(10), 1.0),),
            frame=fitted.frame,
            plane=fitted.plane,
            propulsion=Propulsion(ACCEL_M_S2),
            control=Control("drift", DRIFT_PERIOD_S),
            navigation=noise._replace(coast_s=max(noise.coast_s, 3 * track.step_s)),
        )
    else:
        config = _member(scenario, wanted, fitted, epoch)
        station = station_of(config, epoch)
        if why := mismatch(station, fitted):
            notes.append(
                f"the slot is fitted to the track, not taken from satellite {config.satellite}: {why}"
            )
            station = fitted
        told = config.navigation
        if position_m > 2 * told.position_noise_m + 1 or velocity_m_s > 2 * told.velocity_noise_m_s + 0.005:
            notes.append(
                f"the track is noisier than the scenario says: {position_m:.2g} m, {velocity_m_s:.2g} m/s"
            )
    slot = next(slot for slot in config.roster if slot.satellite == config.satellite)
    config = config._replace(
        roster=(slot._replace(home_rad=station.home_rad),),
        shared_slots=(),
        spares=(),
        frame=station.frame,
        plane=station.plane,
        anchored=True,
        epoch=epoch,
    )
    return Setup(config, station is fitted, notes)


def _member(scenario: Scenario, wanted: int | None, fitted: Station, epoch: Epoch) -> FlightConfig:
    configs = flight_configs(scenario)
    if wanted is not None:
        return configs[wanted]
    members = (config for config in configs.values() if config.satellite not in config.spares)
    return min(members, key=lambda config: distance_rad(station_of(config, epoch), fitted))
