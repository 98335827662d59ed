import math

import numpy as np
import pytest
from scipy import integrate, stats

from interfaces.uplink import Body, Conjunction
from onboard.collision import encounter, probability


def turn(angle):
    return np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])


@pytest.mark.parametrize("sigma", [1e-3, 0.03, 1.0, 40.0, 3e4])
@pytest.mark.parametrize("beyond_sigmas", [-1.0, 0.0, 2.0, 5.0, 8.0])
@pytest.mark.parametrize("bearing", [0.0, 0.1, 0.8, 1.5])
def test_a_round_covariance_gives_the_noncentral_chi_square(sigma, beyond_sigmas, bearing):
    distance = abs(1 + beyond_sigmas * sigma)
    expected = stats.ncx2.cdf(sigma**-2, 2, (distance / sigma) ** 2)
    found = probability(turn(bearing) @ [7 * distance, 0], np.eye(2) * (7 * sigma) ** 2, 7.0)
    assert found == pytest.approx(expected, rel=1e-6, abs=0)


def test_ellipses_match_adaptive_quadrature_taken_in_the_other_order():
    random = np.random.default_rng(1)
    for _ in range(60):
        thin = 10 ** random.uniform(-2, 2)
        wide = thin * 10 ** random.uniform(0, 4)
        x, y = random.uniform(0, 1, 2) + random.uniform(0, 5.5, 2) * [thin, wide]

        def chord(at, x=x, y=y, thin=thin, wide=wide):
            reach, scale = math.sqrt(1 - at * at), thin * math.sqrt(2)
            inside = math.erfc((x - reach) / scale) - math.erfc((x + reach) / scale)
            return inside / 2 * math.exp(-0.5 * ((at - y) / wide) ** 2) / (wide * math.sqrt(math.tau))

        expected = integrate.quad(chord, -1, 1, points=np.linspace(-1, 1, 41), epsabs=0, limit=400)[0]
        axes = turn(random.uniform(0, math.tau))
        found = probability(axes @ [x, y], axes @ np.diag([thin, wide]) ** 2 @ axes.T, 1.0)
        assert found == pytest.approx(expected, rel=1e-5, abs=0)


@pytest.mark.parametrize("variance", [1e-10, 0.0, -1e-3])
def test_an_ellipse_with_no_width_is_a_line_through_the_disc(variance):
    covariance = np.diag([variance, 100.0**2])
    expected = stats.norm.cdf(4, 50, 100) - stats.norm.cdf(-4, 50, 100)
    assert probability(np.array([3.0, 50.0]), covariance, 5.0) == pytest.approx(expected, rel=1e-6)
    assert probability(np.array([5.1, 50.0]), covariance, 5.0) == 0


def test_with_no_uncertainty_they_hit_or_miss():
    assert probability(np.array([3.0, 3.9]), np.zeros((2, 2)), 5.0) == pytest.approx(1)
    assert probability(np.array([3.0, 4.1]), np.zeros((2, 2)), 5.0) == 0


def test_a_crossing_is_moved_to_its_closest_approach_and_each_covariance_is_in_its_own_axes():
    own = Body((7e6 + 30, -750.0, 0.0), (0.0, 7500.0, 0.0), (1.0, 0.0, 400.0, 0.0, 0.0, 16.0))
    other = Body((7e6, 0.0, -750.0), (0.0, 0.0, 7500.0), (4.0, 60.0, 1e4, 0.0, 0.0, 36.0))
    seen = encounter(Conjunction("debris", 100.0, own, other, 5.0, 0.0))
    assert (seen.time_s, seen.speed_m_s) == pytest.approx((100.1, 7500 * math.sqrt(2)))
    assert seen.miss_m == pytest.approx([30, 0], abs=1e-6)
    assert seen.axes == pytest.approx(np.array([[1, 0, 0], [0, -(0.5**0.5), -(0.5**0.5)]]))
    shared = -60 * 0.5**0.5
    assert seen.covariance_m2 == pytest.approx(np.array([[5, shared], [shared, 10452 / 2]]), rel=0.02)


@pytest.mark.parametrize("apart", [(0, 0, 0), (40, 0, 0), (0, 40, 0), (10, 20, 30)])
def test_objects_at_rest_to_each_other_keep_their_distance(apart):
    other = Body((7e6, 0.0, 0.0), (0.0, 7500.0, 0.0), (50.0, 0.0, 50.0, 0.0, 0.0, 50.0))
    own = other._replace(position_m=tuple(np.add(other.position_m, apart)))
    seen = encounter(Conjunction("twin", 100.0, own, other, 5.0, 0.0))
    assert (seen.time_s, seen.speed_m_s) == (100.0, 0.0)
    assert seen.axes @ seen.axes.T == pytest.approx(np.eye(2))
    assert seen.miss_m @ seen.axes == pytest.approx(apart, abs=1e-9)
    assert seen.covariance_m2 == pytest.approx(100 * np.eye(2))
