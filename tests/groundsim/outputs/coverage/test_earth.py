import math
from datetime import UTC, datetime
from itertools import groupby

import numpy as np
import pytest

from groundsim.outputs.coverage import earth, grid
from groundsim.outputs.flown import read_run
from groundsim.run import runfolder
from interfaces.earth import MU_M3_S2
from tests.groundsim.flights import HALF_WIDTH_DEG, RADIUS, flown

SITES = [(1.35, 103.82), (-33.9, -179.9), (89.9, 0), (55, -20)]
LOSS_S = 7205
GREENWICH_DEG = 280.46061837 + 360.98564736629 * 9575  # 9575 days after noon on 2000-01-01


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Two planes that stay in their slots, so that every position has a closed form."""
    overrides = {
        "orbit.planes": 2,
        "orbit.raan_step_deg": 70,
        "constellation.max_shift_deg": 0,
        "site": [{"name": f"{n}", "latitude_deg": n, "longitude_deg": e} for n, e in SITES],
        "stage": [
            {"duration_days": 0.25, "events": [{"kind": "destroy", "satellite": 2, "after_s": LOSS_S}]}
        ],
    }
    return read_run(flown(tmp_path_factory.mktemp("earth"), overrides))


def seen(times, latitudes_deg, longitudes_deg, loss_s):
    """By time and place, from Kepler's circles and the elevation of each satellite."""
    north = np.radians(latitudes_deg)
    east = np.radians(np.add.outer(GREENWICH_DEG + 360.98564736629 * times / 86400, longitudes_deg))
    up = np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north) + 0 * east], -1)
    covered, tilt = np.zeros(east.shape, bool), math.radians(80)
    for index in range(12):
        node = math.radians(70 * (index // 6))
        u = math.sqrt(MU_M3_S2 / RADIUS**3) * times + math.radians(60 * index)
        x, y, z = RADIUS * np.cos(u), RADIUS * np.sin(u) * math.cos(tilt), RADIUS * np.sin(u) * math.sin(tilt)
        position = np.stack([x * np.cos(node) - y * np.sin(node), x * np.sin(node) + y * np.cos(node), z], -1)
        sight = position[:, None] - 6378137 * up
        high = (sight * up).sum(-1) / np.linalg.norm(sight, axis=-1) >= math.sin(math.radians(3))
        covered |= high & ((index != 1) | (times < loss_s))[:, None]
    return covered


def longest_gaps(covered):
    gaps = ([len(list(steps)) for lit, steps in groupby(place) if not lit] for place in covered.T.tolist())
    return np.array([max(lengths, default=0) for lengths in gaps])


def test_sidereal_angle():
    assert math.degrees(earth.sidereal_angle(datetime(2000, 1, 1, 12, tzinfo=UTC))) == pytest.approx(
        280.46062
    )


def test_sites_match_elevations_taken_every_second(run):
    covered = seen(np.arange(run.end_s), *np.transpose(SITES), LOSS_S)
    sites = earth.as_flown(run).sites
    assert np.count_nonzero(sites.longest_s) == 3
    assert sites.longest_s == pytest.approx(longest_gaps(covered), abs=earth.STEP_S)
    assert sites.uncovered == pytest.approx(1 - covered.mean(axis=0), abs=0.003)


@pytest.mark.parametrize("moment_s, loss_s", [(None, LOSS_S), (5000.0, math.inf), (20000.0, 0)])
def test_cells_match_elevations_as_flown_and_held(run, moment_s, loss_s):
    outages = earth.as_flown(run) if moment_s is None else earth.held(run, moment_s)
    rows, columns = np.random.default_rng(1).integers([grid.ROWS, grid.COLUMNS], size=(24, 2)).T
    rows[:2], columns[:2] = (0, -1), (-1, 0)
    covered = seen(outages.times_s[0], grid.LATITUDES_DEG[rows], grid.LONGITUDES_DEG[columns], loss_s)
    assert outages.cells.longest_s[rows, columns] == pytest.approx(10 * longest_gaps(covered), abs=10)
    assert outages.cells.uncovered[rows, columns] == pytest.approx(1 - covered.mean(axis=0), abs=0.001)


def test_area_matches_points_spread_evenly_over_the_sphere(run):
    count = np.arange(10_000) + 0.5
    spiral = np.degrees(np.arcsin(2 * count / len(count) - 1)), 137.50776405 * count
    outages = earth.as_flown(run)
    expected = seen(outages.times_s[0, ::300], *spiral, LOSS_S).mean(axis=1)
    assert outages.covered[0, ::300] == pytest.approx(expected, abs=0.003)


def test_one_satellite_covers_its_cap(tmp_path):
    alone = read_run(flown(tmp_path, {"constellation.count": 1, "orbit.inclination_deg": 0}))
    outages, half_width = earth.held(alone, 0.0), math.radians(HALF_WIDTH_DEG)
    assert outages.covered.mean() == pytest.approx((1 - math.cos(half_width)) / 2, rel=0.005)
    assert outages.never_covered == pytest.approx(1 - math.sin(half_width), abs=0.015)
    assert outages.longest_s < 8400  # it comes round again, and the unseen poles do not count


def test_a_large_run_is_measured_in_windows_that_include_the_loss(run, monkeypatch):
    whole = earth.as_flown(run)
    monkeypatch.setattr(earth, "MOST_FOOTPRINTS", 12 * 800)
    sampled = earth.as_flown(run)
    assert sampled.times_s.shape[1] == 100 and sampled.times_s.size <= 900
    assert 7210 in sampled.times_s[:, 0] and (np.diff(sampled.times_s.ravel()) > 0).all()
    assert sampled.covered == pytest.approx(whole.covered[0, (sampled.times_s / 10).astype(int)])


def test_history_gives_the_latest_sample(run):
    samples = run.history(0).samples(np.array([-1.0, LOSS_S - 1, LOSS_S, run.end_s + 1e4]))
    assert [samples.at(i)["t_s"].tolist() for i in range(4)] == [[0] * 6, [7200] * 6, [LOSS_S] * 5, []]
    assert sum(map(len, run.history(0).blocks())) == len(runfolder.read_history(run.folder, 0))
