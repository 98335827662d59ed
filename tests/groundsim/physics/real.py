"""Fleets on the real Earth."""

from pathlib import Path

import numpy as np

from groundsim.inputs.scenario.load import Document, build_scenario
from groundsim.physics.fleet import Fleet
from groundsim.physics.orbits import slot_frame
from groundsim.physics.start import start_state

REAL = {
    "epoch": "2025-03-03T05:00:00Z",
    "orbit": {"altitude_km": 780, "inclination_deg": 86.4, "raan_deg": 40, "frozen": True},
    "constellation": {"count": 5, "min_elevation_deg": 8},
    "control": {"mode": "drift"},
    "world": {"gravity": "egm2008", "atmosphere": "nrlmsise00", "sun_and_moon": True, "drag_spread": 0},
}


def real(overrides=None, origin=Path("real.toml")):
    return build_scenario(Document(REAL, origin).with_overrides(overrides or {}))


def launched(scenario):
    fleet = Fleet(scenario.world, scenario.seed)
    for satellite in scenario.planes[0].satellites:
        fleet.add(satellite.id, start_state(satellite.orbit, scenario.world), satellite.spacecraft)
    return fleet


def coasted(scenario, times_s):
    """By time and satellite: true and mean distance from home along the orbit, and mean eccentricity."""
    plane, fleet = scenario.planes[0], launched(scenario)
    frame, rows = slot_frame(plane.orbit, scenario.world.zonal_degree), []
    for time_s in times_s:
        fleet.advance(time_s)
        rows.append(frame.places(fleet.states, time_s))
    true, mean, eccentricity = np.swapaxes(rows, 0, 1)
    homes = np.array([satellite.home_rad for satellite in plane.satellites])
    return *(np.angle(np.exp(1j * (each - homes))) * frame.radius_m for each in (true, mean)), eccentricity
