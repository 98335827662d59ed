from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from groundsim.bench.shadow.manoeuvres import find
from groundsim.bench.shadow.residuals import examine
from groundsim.inputs.tracks.model import Track
from groundsim.inputs.tracks.read import read_track
from tools.checks.made_tracks import Burn, made_track, noisy

SMALL = Burn(20_010, 1, (0, 0.05, 0))


@cache
def flown(*burns, **orbit):
    return made_track(burns, **{"hours": 12, **orbit})


def found_in(track):
    return find(examine(track, track.gps_s[0], 0.0)).manoeuvres


def assert_found(track, burns, m_s=0.01, within_s=300):
    found = found_in(track)
    assert len(found) == len(burns)
    for seen, burn in zip(found, burns, strict=True):
        assert seen.delta_v_m_s == pytest.approx(burn.delta_v_m_s, abs=m_s)
        assert seen.start_s + seen.end_s == pytest.approx(
            2 * burn.start_s + burn.duration_s, abs=2 * within_s
        )


@pytest.mark.parametrize("degree", [2, 20])
def test_five_centimetres_a_second_through_a_receivers_noise(degree):
    burns = SMALL._replace(start_s=9_000), Burn(21_000, 1, (0, 0, -0.05)), Burn(33_000, 1, (0, -0.05, 0))
    track = flown(*burns, degree=degree)
    assert examine(track, track.gps_s[0], 0.0).field.degree == degree
    assert_found(track, burns, m_s=1e-3, within_s=30)
    assert_found(noisy(track), burns)


@pytest.mark.parametrize(
    "burns",
    [
        (Burn(20_000, 6000, (0, 0.05, 0)),),
        (Burn(10_000, 15_000, (0, -3, 0)),),
        (Burn(20_000, 900, (0.3, 0.1, 2)),),
        (Burn(20_000, 100, (0, 0.5, 0)), Burn(23_000, 100, (0, 0.5, 0))),
    ],
    ids=["gentle", "spiral", "plane change", "Hohmann"],
)
def test_burns_of_other_shapes(burns):
    assert_found(noisy(flown(*burns)), burns, m_s=0.03, within_s=600)


@pytest.mark.parametrize("orbit", [{"inclination_deg": 0}, {"eccentricity": 0.05}, {"degree": 0}], ids=str)
def test_other_orbits(orbit):
    assert_found(flown(SMALL, **orbit), [SMALL], m_s=0.003)


def test_drag_and_mountains_are_no_manoeuvres():
    assert_found(flown(SMALL, altitude_km=300, degree=100, drag_m_s2=1e-5), [SMALL], m_s=0.003)


def test_bad_samples_are_no_manoeuvres():
    track, random = noisy(flown(SMALL)), np.random.default_rng(1)
    wild = [0, *random.choice(720, 12), 720]
    track.states[wild] += (
        random.normal(size=(14, 6)) * 10 ** random.uniform(1, 4, (14, 1)) * np.repeat([1, 1e-3], 3)
    )
    track.states[100:104, 4] += 1
    track.states[500:530, :3] += 500
    track.states[600, :3] = 1.0
    assert_found(replace(track, states=track.states.astype(np.float32).astype(float)), [SMALL])


def test_correlated_errors_are_no_manoeuvres():
    assert not any(
        found_in(noisy(flown(), seed, memory_s)) for seed, memory_s in enumerate([300, 1000, 5000])
    )


def test_a_burn_in_a_long_gap_is_given_the_whole_gap():
    track, kept = noisy(flown(SMALL)), np.r_[0:250, 450:721]
    (burn,) = found_in(Track("", track.gps_s[kept], track.states[kept]))
    assert burn.delta_v_m_s == pytest.approx(SMALL.delta_v_m_s, abs=0.01)
    assert (burn.start_s, burn.end_s) == pytest.approx((249 * 60, 450 * 60), abs=600)


def test_a_burn_added_to_a_real_orbit(shared):
    real = read_track(shared / "tracks" / "sentinel3a_2018-12-24.sp3")
    burns = SMALL, Burn(30_000, 1, (0, 0, 0.02))
    burnt, free = (made_track(some, hours=12, start=real.states[0]).states for some in (burns, ()))
    assert_found(Track("", real.gps_s[:721], real.states[:721] + burnt - free), burns, m_s=0.003, within_s=60)
