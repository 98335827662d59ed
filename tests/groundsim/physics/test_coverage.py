import json
import math
import tomllib

import numpy as np
import pytest

from groundsim.physics.coverage import ring_cost, scaled_demand, uncovered
from interfaces.earth import RADIUS_M


def midpoints(cells):
    return (np.arange(cells) + 0.5) * math.tau / cells


def intensity_at(angles, phases, half_widths, intensities):
    distance = abs((angles[:, None] - phases + math.pi) % math.tau - math.pi)
    return np.maximum(1 - distance / half_widths, 0) @ intensities


def random_ring(seed):
    random = np.random.default_rng(seed)
    count = (1, 2, 3, 11, 25, 60)[seed % 6]
    half_widths = random.uniform(0.05, 1.5 if seed % 4 == 0 else 0.3, count)
    intensities = random.uniform(1, 10, count) * (random.random(count) > 0.15)
    return random.uniform(-7, 14, count), half_widths, intensities


@pytest.mark.parametrize("seed", range(12))
def test_cost_is_the_double_integral(seed):
    ring, angles = random_ring(seed), midpoints(6000)
    demand = np.random.default_rng(seed).uniform(0, 6, 12)
    supply, wanted = intensity_at(angles, *ring), np.repeat(demand, 500)
    over_orbit = [np.mean((np.roll(supply, turned) - wanted) ** 2) for turned in range(0, 6000, 4)]
    assert ring_cost(*ring, demand) == pytest.approx(math.pi * np.mean(over_orbit), rel=2e-5)


@pytest.mark.parametrize("seed", range(12))
def test_uncovered_is_where_no_intensity_falls(seed):
    ring = random_ring(seed)
    dark = intensity_at(midpoints(50_000), *ring) == 0
    assert uncovered(*ring) == pytest.approx(math.tau * dark.mean(), abs=5e-4)


def test_an_empty_ring_covers_nothing():
    nobody = (np.empty(0),) * 3
    assert uncovered(*nobody) == math.tau
    assert ring_cost(*nobody, np.array([2.0])) == pytest.approx(4 * math.pi)


def test_footprints_that_tile_the_ring_meet_uniform_demand():
    half_widths, intensities = np.full(10, math.tau / 10), np.full(10, 7.0)
    ring = midpoints(10), half_widths, intensities
    demand = scaled_demand(np.array([0.3]), half_widths, intensities)
    assert demand == pytest.approx([7.0])
    assert ring_cost(*ring, demand) == pytest.approx(0, abs=1e-10)
    assert uncovered(*ring) == 0


@pytest.mark.parametrize("name", ["cyber-partial", "cyber-full", "cyber-anchored"])
def test_reference_costs_at_home_slots(shared, name):
    scenario = tomllib.loads((shared / "scenarios" / f"{name}.toml").read_text())
    expected = json.loads((shared / "scenarios" / "reference-costs.json").read_text())[name]
    fleet = scenario["constellation"]
    phases = np.radians(fleet["phases_deg"])
    fov = np.full(len(phases), math.radians(fleet["fov_deg"]))
    intensities = np.full(len(phases), float(fleet["intensity"]))

    def half_widths():
        return np.arcsin((1 + scenario["orbit"]["altitude_km"] * 1e3 / RADIUS_M) * np.sin(fov)) - fov

    cells_deg, peaks = np.degrees(midpoints(3600)), scenario["demand"]["peaks"]
    demand = sum(
        peak["weight"]
        / peak["width_deg"]
        * np.exp(-(((cells_deg - peak["centre_deg"]) / peak["width_deg"]) ** 2) / 2)
        for peak in peaks
    )
    demand = scaled_demand(demand, half_widths(), intensities)
    for stage in scenario["stage"]:
        for event in stage.get("events", []):
            row = event["satellite"] - 1
            fov[row], intensities[row] = math.radians(event["fov_deg"]), event["intensity"]
        cost = ring_cost(phases, half_widths(), intensities, demand)
        assert cost == pytest.approx(expected[stage["name"]]["cost_at_home_slots"], abs=1e-4)
