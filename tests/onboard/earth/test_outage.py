"""The cost against counting, and against the paper's game."""

import math

import numpy as np
import pytest

from onboard.earth import ground as workspace
from onboard.earth.ground import Ground
from onboard.earth.scene import GOAL, Scene
from onboard.planning.coverage import cost_and_gradient
from tests.patterns import Pattern


def laid(pattern, members, movers=None):
    scene, ground = Scene(pattern.config, pattern.config.fleet), Ground(pattern.config.fleet.demand)
    scene.pose(members, 0.0)
    rows = scene.movers() if movers is None else np.flatnonzero(np.isin(scene.satellites, movers))
    ground.lay(scene.sky, rows)
    return ground, scene.sky[rows, GOAL]


def scattered(pattern, *lost):
    random = np.random.default_rng(5)
    return [
        member._replace(phase_rad=(phase := member.phase_rad + random.normal(0, 0.15)), goal_rad=phase)
        for member in pattern.members(*lost)
    ]


@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"demand.latitudes_deg": [-70.5, -20], "constellation.min_elevation_deg": 20},
        {"satellite": [{"id": 3, "min_elevation_deg": 0}, {"id": 4, "min_elevation_deg": 60}]},
        {"demand.sites": True, "site": [{"name": "Quito", "latitude_deg": -0.2, "longitude_deg": -78}]},
    ],
)
def test_the_outage_is_what_counting_finds(overrides):
    pattern = Pattern("star-6x11", overrides)
    members = scattered(pattern, 26)
    ground, goals = laid(pattern, members)
    whole = pattern.members(26)
    homes = np.array([member.phase_rad for member in whole if not member.lost])
    # Only changes count: what no mover ever sees is left out.
    counted = pattern.uncovered(pattern.phases(members)) - pattern.uncovered(pattern.phases(whole))
    assert ground.outage(goals)[0] - ground.outage(homes)[0] == pytest.approx(counted, rel=0.04)


def test_those_who_stay_count_as_if_they_were_movers(star):
    members, movers, shifts = scattered(star, 26), [5, 24, 27, 40], np.array([0.1, -0.2, 0.05, 0.3])
    few, goals = laid(star, members, movers)
    everyone, all_goals = laid(star, members)
    moved = all_goals.copy()
    moved[[4, 23, 25, 38]] += shifts
    change = everyone.outage(moved)[0] - everyone.outage(all_goals)[0]
    assert abs(change) > 1e-3
    assert few.outage(goals + shifts)[0] - few.outage(goals)[0] == pytest.approx(change, abs=1e-12)


def test_a_full_workspace_takes_fewer_points(star, monkeypatch):
    members = scattered(star)
    ground, goals = laid(star, members)
    monkeypatch.setattr(workspace, "MAX_SPANS", 20_000)
    rough = laid(star, members)[0].outage(goals)[0]
    assert rough != ground.outage(goals)[0] == pytest.approx(rough, rel=0.05)


def test_the_gradient_is_the_slope(delta):
    ground, goals = laid(delta, scattered(delta, 21))
    gradient, step = ground.outage(goals)[1], 1e-7 * np.eye(len(goals))
    slopes = [(ground.outage(goals + one)[0] - ground.outage(goals - one)[0]) / 2e-7 for one in step]
    assert gradient == pytest.approx(slopes, abs=1e-4)
    assert np.abs(gradient).max() > 2e-3


def test_the_outage_is_an_exact_potential_of_each_satellites_own_service(star):
    ground, goals = laid(star, scattered(star, 26))
    shifts = np.array([-1.0, -0.2, 0.0, 0.03, 0.5])
    for mover in range(0, len(goals), 7):
        utility = ground.served(goals, mover, shifts)
        potential = [ground.outage(goals + shift * np.eye(len(goals))[mover])[0] for shift in shifts]
        assert np.ptp(utility) > 1e-3
        assert np.ptp(utility + potential) < 1e-12


@pytest.fixture(scope="module")
def ring():
    """The paper's setting: one plane, and demand along its track."""
    changes = {"planes": 1, "phasing": 0, "inclination_deg": 0}
    return Pattern(
        "star-6x11",
        {f"orbit.{key}": value for key, value in changes.items()}
        | {
            "stage": [],
            "demand.latitudes_deg": [0, 1],
            "planner.fuel_price_ppm": 1,
            "planner.min_gain_ppm": 1,
        },
    )


def test_on_one_ring_it_is_the_papers_cost_with_flat_footprints(ring):
    ground, goals = laid(ring, ring.members())
    angles, half_width = np.arange(100_000) * math.tau / 100_000, ring.satellites[1].half_width_rad
    random, ours, papers = np.random.default_rng(2), [], []
    for spread in (0.0, 0.06, 0.09, 0.12):
        phases = goals + random.normal(0, spread, len(goals))
        intensity = (np.cos(angles - phases[:, None]) > math.cos(half_width)).sum(axis=0)
        assert intensity.max() <= 2  # as the paper assumes
        papers.append(np.mean((intensity - 1) ** 2) / 2)
        ours.append(ground.outage(phases)[0])
    assert np.ptp(ours) > 0.01
    assert np.subtract(ours, ours[0]) == pytest.approx(np.subtract(papers, papers[0]), abs=2e-4)


def test_on_one_ring_the_papers_optimum_is_an_equilibrium_of_ours(ring):
    members = ring.members(4)
    even = ring.ring_phases(members)
    gradient, widths = np.zeros(10), np.full(10, ring.satellites[1].half_width_rad)
    cost_and_gradient(np.array(list(even.values())), widths, np.ones(10), gradient)
    assert np.abs(gradient).max() < 1e-9
    settled = [
        m._replace(phase_rad=even[m.satellite], goal_rad=even[m.satellite]) for m in members if not m.lost
    ]
    assert ring.planner.propose(settled, 0.0) is None
    plan = ring.planner.propose(members, 0.0)
    assert ring.uncovered(ring.phases(members)) > 0.05
    assert ring.uncovered(ring.phases(members, plan.moves)) == pytest.approx(ring.uncovered(even), abs=1e-3)
