import math
import subprocess
import sys

import numpy as np
import pytest
from scipy.special import eval_legendre

from groundsim.physics.atmosphere import LAYERS, density
from groundsim.physics.forces import ZONALS
from interfaces.config import Propulsion
from interfaces.earth import DAY_S, MU_M3_S2, RADIUS_M


def energy(states, degree):
    radius = np.linalg.norm(states[:, :3], axis=1)
    sine = states[:, 2] / radius
    zonal = sum(ZONALS[n] * (RADIUS_M / radius) ** n * eval_legendre(n, sine) for n in range(2, degree + 1))
    return (states[:, 3:] ** 2).sum(axis=1) / 2 - MU_M3_S2 / radius * (1 - zonal)


def polar_momentum(states):
    return np.cross(states[:, :3], states[:, 3:])[:, 2]


def fly_a_day(fleet, span_s):
    while fleet.time_s < DAY_S:
        fleet.advance(min(fleet.time_s + span_s, DAY_S))
    return fleet.states[:, :3]


@pytest.mark.parametrize("degree", [0, 2, 3, 4, 5, 6])
def test_energy_and_polar_momentum_last_a_month(launch, degree):
    fleet = launch((1, 2, 3), zonal_degree=degree)
    start = fleet.states.copy()
    fleet.advance(30 * DAY_S)
    assert energy(fleet.states, degree) == pytest.approx(energy(start, degree), rel=1e-10)
    assert polar_momentum(fleet.states) == pytest.approx(polar_momentum(start), rel=1e-10)


@pytest.mark.parametrize(
    ("altitude_m", "drag", "limit_m"), [(300e3, False, 0.01), (300e3, True, 1.0), (400e3, True, 1.0)]
)
def test_the_span_of_a_call_does_not_matter(launch, altitude_m, drag, limit_m):
    fine, *coarse = (
        fly_a_day(launch(altitude_m=altitude_m, zonal_degree=6, drag=drag), span_s)
        for span_s in (5.0, 2.0, 20.0, 75.0, 160.0, 600.0)
    )
    assert np.linalg.norm(coarse - fine, axis=2).max() < limit_m


def test_layers_meet():
    for base_m in LAYERS[1:, 0]:
        below, above = (density(RADIUS_M + base_m + offset, 0.0, 0.0) for offset in (-0.01, 0.01))
        assert below / above == pytest.approx(1, abs=2e-3)


def test_height_is_above_the_ellipsoid():
    assert density(0.0, 0.0, 6356752.3 + 500e3) / 6.967e-13 == pytest.approx(1, abs=1e-3)


def test_drag_areas_spread_as_set(launch):
    def energy_lost(spread):
        fleet = launch(range(1, 201), altitude_m=500e3, drag=True, drag_spread=spread)
        start = energy(fleet.states, 0)
        fleet.advance(600.0)
        return start - energy(fleet.states, 0)

    factors = energy_lost(0.1) / energy_lost(0.0)
    assert factors.mean() == pytest.approx(1, abs=0.025)
    assert factors.std() == pytest.approx(0.1, rel=0.2)


@pytest.mark.parametrize(
    ("area_m2", "thrust_rtn"),
    [(0.0, (0, -1, 0)), (0.0, (0, -100, 0)), (0.0, (-100, 0, 0)), (2.0, (0, 0, 0)), (1e12, (0, 0, 0))],
)
def test_a_satellite_that_comes_down_stops_there(launch, area_m2, thrust_rtn):
    fleet = launch(altitude_m=160e3, area_m2=area_m2, engine=Propulsion(100.0), zonal_degree=6, drag=True)
    assert fleet.fallen() == []
    fleet.command(1, thrust_rtn, DAY_S)
    fleet.advance(DAY_S)
    assert fleet.fallen() == [1]
    wreck, spent = fleet.states.copy(), fleet.delta_v[0]
    assert np.isfinite(wreck).all()
    fleet.command(1, (1.0, 0.0, 0.0), 60.0)
    fleet.advance(2 * DAY_S)
    assert np.array_equal(fleet.states, wreck)
    assert fleet.delta_v[0] == spent


def test_a_fall_leaves_the_others_alone(launch):
    pair, alone = launch((1, 2), zonal_degree=2), launch((2,), zonal_degree=2)
    pair.command(1, (0.0, -1.0, 0.0), DAY_S)
    assert np.array_equal(fly_a_day(pair, 600.0)[1], fly_a_day(alone, 600.0)[0])
    assert pair.fallen() == [1]


def test_mistaken_calls_are_refused(launch):
    fleet = launch()
    for time_s in (-1.0, math.nan, math.inf):
        with pytest.raises(ValueError, match="cannot advance"):
            fleet.advance(time_s)
    with pytest.raises(ValueError, match="already"):
        launch((1, 1))
    with pytest.raises(ValueError, match="finite"):
        fleet.add(2, [math.nan] * 6, None)


def test_kernels_run_where_nothing_can_be_cached():
    script = (
        "import numba.core.caching as caching\n"
        "def refuse(self): raise PermissionError\n"
        "caching._CacheLocator.ensure_cache_path = refuse\n"
        "from groundsim.physics.atmosphere import density\n"
        f"print(density({RADIUS_M + 400e3}, 0.0, 0.0), density.stats.cache_path)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["3.725e-12", "None"]
