from math import tau

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import trapezoid

from onboard.planning.coverage import accumulate, cost_and_gradient
from tools.bench import quadrature

# Up to nine footprints of any width, so that they nest, overlap several others, and wrap round.
RINGS = st.lists(
    st.tuples(st.floats(0, 6.28), st.floats(0.05, 1.5), st.floats(0.5, 10)), min_size=1, max_size=9
)


def arrays(ring):
    return [np.array(column) for column in zip(*sorted(ring), strict=True)]


def demand(angle):
    return 3 + 2 * np.sin(angle) + np.cos(3 * angle)


def overlaps(phase, half_width, peak):
    gradient = np.zeros(len(phase))
    return cost_and_gradient(phase, half_width, peak / half_width, gradient)[0], gradient


@settings(max_examples=30)
@given(RINGS)
def test_cost_matches_quadrature_of_the_papers_integral(ring):
    phase, half_width, peak = arrays(ring)
    own, crossed, demanded = np.sum(peak**2 * half_width) / 3, 3 * np.sum(peak * half_width), tau * 11.5 / 2
    closed = overlaps(phase, half_width, peak)[0] + own - crossed + demanded
    assert closed == pytest.approx(quadrature.cost(phase, half_width, peak, demand, 20_000, 8), rel=1e-5)


@settings(max_examples=30)
@given(RINGS)
def test_gradient_matches_quadrature_whatever_the_demand(ring):
    phase, half_width, peak = arrays(ring)
    integrated = quadrature.gradient(phase, half_width, peak, demand, 20_000, 8)
    assert overlaps(phase, half_width, peak)[1] == pytest.approx(integrated, abs=5e-3)


@given(RINGS)
def test_gradient_and_hessian_match_finite_differences(ring):
    phase, half_width, peak = arrays(ring)
    count, step = len(phase), 1e-7
    gradient, bands, hessian = np.zeros(count), np.zeros((count + 1, count)), np.zeros((count, count))
    _, reach = accumulate(phase, half_width, peak / half_width, gradient, bands)
    for ahead in range(1, reach + 1):
        for i in range(count):
            pair = np.eye(count)[i] - np.eye(count)[(i + ahead) % count]
            hessian += bands[ahead, i] * np.outer(pair, pair)
    for i, nudge in enumerate(step * np.eye(count)):
        (above, up), (below, down) = (overlaps(phase + s * nudge, half_width, peak) for s in (1, -1))
        assert gradient[i] == pytest.approx((above - below) / (2 * step), abs=1e-4)
        assert hessian[i] == pytest.approx((up - down) / (2 * step), rel=1e-4, abs=0.2)


@settings(max_examples=30)
@given(RINGS, st.floats(-0.5, 0.5))
def test_it_is_a_potential_game(ring, move):
    """A satellite's own cost, over the ground that it can affect, changes exactly as the potential does."""
    (start, width, peak), *others = ring
    moved = [((start + move) % tau, width, peak), *others]
    ground = start + np.linspace(-1, 1, 20_001) * (width + abs(move))

    def own_cost(satellites):
        apart = [np.abs((ground - phase + np.pi) % tau - np.pi) for phase, _, _ in satellites]
        covered = sum(np.maximum(p * (1 - d / w), 0) for d, (_, w, p) in zip(apart, satellites, strict=True))
        turns = np.arange(8)[:, None] * tau / 8
        return trapezoid(np.mean((covered - demand(ground + turns)) ** 2, axis=0), ground) / 2

    potential = overlaps(*arrays(moved))[0] - overlaps(*arrays(ring))[0]
    assert own_cost(moved) - own_cost(ring) == pytest.approx(potential, abs=1e-3)
