"""Starts and mean elements, judged by what free flight makes of them."""

import math
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

from groundsim.inputs.elements.catalogue import read_catalogue
from groundsim.inputs.scenario.load import Document, build_scenario, load_scenario
from groundsim.physics.model import MeanOrbit
from groundsim.physics.orbits import initial_state, slot_frame
from groundsim.physics.start import start_state
from interfaces.earth import DAY_S, RADIUS_M
from tests.groundsim.physics.real import coasted, real
from tests.groundsim.synthetic import as_json, plane


def orbit(altitude_km, inclination_deg):
    return {"orbit.altitude_km": altitude_km, "orbit.inclination_deg": inclination_deg, "world.drag": False}


@pytest.mark.parametrize("where", [(780, 86.4), (500, 30), (700, 0), (600, 63.4), (800, 98.6), (1500, 140)])
def test_under_the_full_field_a_satellite_starts_in_its_slot_at_its_rate(where):
    times_s = np.arange(0, 8 * DAY_S, 1800)
    drift_m_s, offset_m = np.polyfit(times_s, coasted(real(orbit(*where)), times_s)[1], 1)
    assert abs(drift_m_s).max() < 0.005
    assert abs(offset_m).max() < 500


@pytest.mark.parametrize("gravity", ["j3", "j6", "egm2008"])
@pytest.mark.parametrize("where", [(780, 86.4), (600, 45)])
def test_a_frozen_orbit_stays_frozen_where_a_circular_one_does_not(gravity, where):
    settings = orbit(*where) | {
        "world.gravity": gravity,
        "world.sun_and_moon": False,
        "constellation.count": 2,
    }
    times_s, scenario = np.arange(0, 20 * DAY_S, 7000), real(settings)
    frozen = scenario.planes[0].satellites[0].orbit
    assert frozen.arg_perigee_rad == pytest.approx(math.pi / 2)
    assert abs(coasted(scenario, times_s)[2] - frozen.eccentricity).max() < (
        8e-5 if gravity == "egm2008" else 2e-5
    )
    assert coasted(real(settings | {"orbit.frozen": False}), times_s[-1:])[2].min() > 7e-4


@pytest.mark.parametrize("inclination_deg", np.arange(62.9, 64, 0.1))
def test_the_frozen_eccentricity_is_bounded_at_the_critical_inclination(inclination_deg):
    assert real(orbit(500, inclination_deg)).planes[0].spare_eccentricity < 0.01


def test_mean_phase_is_free_of_the_swing_of_a_frozen_orbit():
    true_m, mean_m, _ = coasted(real(orbit(780, 53) | {"world.gravity": "j3"}), np.arange(0, 12_000, 200.0))
    assert np.ptp(true_m) > 20e3
    assert abs(mean_m).max() < 50


@pytest.mark.parametrize("inclination_deg", [0, 53, 90, 98, 180])
@pytest.mark.parametrize("node_off_deg", [-10, 2])
def test_gaps_are_kept_when_the_whole_plane_leaves_its_nominal_node(inclination_deg, node_off_deg):
    tilt, node = math.radians(inclination_deg), math.radians(node_off_deg)
    nominal = MeanOrbit(RADIUS_M + 700e3, 1e-3, tilt, 0.0, 1.0, 0.0)
    anomalies = np.arange(7) * 0.9
    states = np.array(
        [initial_state(replace(nominal, raan_rad=node, mean_anomaly_rad=m), 2) for m in anomalies]
    )
    ahead = np.angle(np.exp(1j * (slot_frame(nominal, 2).places(states, 0.0).mean_phases - anomalies - 1)))
    assert np.degrees(np.ptp(ahead)) < 0.005
    assert np.degrees(ahead) == pytest.approx(node_off_deg * math.cos(tilt), abs=0.05)


def from_elements(path, gravity):
    tables = {"elements": {"file": str(path), "all_planes": True}, "constellation": {"min_elevation_deg": 10}}
    return build_scenario(Document(tables | {"world": {"gravity": gravity}}, Path("s.toml")))


def furthest_from_sgp4_m(path, gravity):
    scenario, sets, misses = from_elements(path, gravity), read_catalogue(path).sets, []
    for satellite in (satellite for ring in scenario.planes for satellite in ring.satellites):
        own = sets[satellite.id]
        position_km = own.model.sgp4_tsince((scenario.epoch - own.epoch) / timedelta(minutes=1))[1]
        misses.append(
            math.dist(start_state(satellite.orbit, scenario.world)[:3], np.multiply(position_km, 1e3))
        )
    return max(misses)


@pytest.mark.parametrize(("gravity", "within_m"), [("j2", 10), ("j6", 10), ("egm2008", 1500)])
def test_a_listed_satellite_starts_where_sgp4_has_it(tmp_path, gravity, within_m):
    records = plane(100, 6) + plane(200, 6, node=100, altitude_km=1200, inclination=53)
    (tmp_path / "fleet.json").write_text(as_json(records))
    assert furthest_from_sgp4_m(tmp_path / "fleet.json", gravity) < within_m


@pytest.mark.parametrize("name", ["iridium_next_2026-04.tle", "oneweb_2022-01.tle"])
def test_real_satellites_start_where_sgp4_has_them(shared, name):
    assert furthest_from_sgp4_m(shared / "elements" / name, "egm2008") < 1500


def test_a_real_frozen_plane_does_not_thaw(shared):
    scenario = load_scenario(shared / "faults/frozen-orbit-thaws.toml")
    eccentricity = coasted(scenario, np.arange(0, 60 * DAY_S, 20_000))[2]
    assert 0.0009 < eccentricity.min() < eccentricity.max() < 0.0014
