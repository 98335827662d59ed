import math

import numpy as np
import pytest

from groundsim.physics.formation import EDGES_RAD, uncovered_by_latitude

AREAS = np.diff(np.sin(EDGES_RAD)) / 2


def footprints(half_width, tilt, nodes, phases):
    nodes, phases = np.asarray(nodes, float), np.asarray(phases, float)[:, None]
    first = np.column_stack([np.cos(nodes), np.sin(nodes), 0 * nodes])
    second = np.cross([0, 0, 1], first) * math.cos(tilt) + [0, 0, math.sin(tilt)]
    out, ahead = (
        first * np.cos(phases) + second * np.sin(phases),
        second * np.cos(phases) - first * np.sin(phases),
    )
    return np.column_stack([np.full(len(nodes), half_width), out, ahead])


@pytest.mark.parametrize("tilt", [0, 0.9, math.pi / 2])
def test_one_footprint_covers_its_cap(tilt):
    covered = 1 - AREAS @ uncovered_by_latitude(footprints(0.5, tilt, [1], [2]))
    assert covered == pytest.approx((1 - math.cos(0.5)) / 2, rel=2e-3)


def test_no_footprint_covers_nothing():
    assert uncovered_by_latitude(np.empty((0, 7))) == pytest.approx(1)


def test_an_uneven_fleet_against_random_places_and_times():
    random = np.random.default_rng(1)
    fleet = footprints(0.45, 1.2, *random.uniform(0, math.tau, (2, 40)))
    places, angles = random.standard_normal((200_000, 3)), random.uniform(0, math.tau, (200_000, 1))
    places /= np.linalg.norm(places, axis=1, keepdims=True)
    cosines = places @ fleet[:, 1:4].T * np.cos(angles) + places @ fleet[:, 4:].T * np.sin(angles)
    dark, shares = cosines.max(axis=1) < math.cos(0.45), uncovered_by_latitude(fleet)
    assert AREAS @ shares == pytest.approx(dark.mean(), abs=0.003)
    north = places[:, 2] > 0.5
    assert np.average(shares[120:], weights=AREAS[120:]) == pytest.approx(dark[north].mean(), abs=0.005)
