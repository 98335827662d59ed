"""What a satellite makes of a plan from another, who may round differently or lie."""

import math

import numpy as np
import pytest

from onboard.earth.plan import Move

WEEK_S = 7 * 86400.0


def objection(pattern, members, *moves):
    return pattern.planner.check(members, moves, 0.0)[:3]


def by(pattern, satellite, degrees, duration_s=WEEK_S):
    return Move(satellite, pattern.satellites[satellite].home_rad + math.radians(degrees), duration_s)


def test_an_honest_plan_survives_a_slightly_different_view(star, healing):
    members, plan = healing
    random = np.random.default_rng(3)
    for _ in range(10):
        seen = [
            member._replace(phase_rad=member.phase_rad + random.uniform(-8e-4, 8e-4)) for member in members
        ]
        moves = [Move(who, float(np.float32(to)), duration * (1 + 1e-9)) for who, to, duration in plan.moves]
        assert star.planner.check(seen, moves, random.uniform(0, 3600)).accepted


@pytest.mark.parametrize(
    "moves",
    [
        [],
        [Move(25, math.nan, WEEK_S)],
        [Move(25, math.inf, WEEK_S)],
        [Move(25, 1.0, math.nan)],
        [Move(25, 1.0, 0.0)],
        [Move(25, 1.0, -WEEK_S)],
        [Move(25, 1.0, 2 * WEEK_S)],
        [Move(999, 1.0, WEEK_S)],
        [Move(25, 1.0, WEEK_S)] * 2,
        [Move(25, 1.0, WEEK_S)] * 1000,
    ],
)
def test_nonsense_is_malformed(star, moves):
    assert objection(star, star.members(26), *moves)[0] == "malformed"


def test_it_moves_only_free_members(star):
    assert objection(star, star.members(26), by(star, 26, 1)) == ("fixed", 26, 0)
    assert objection(star, star.members(26, planes=[2]), by(star, 5, 1)) == ("fixed", 5, 0)


def test_limits_bound_the_target_and_the_haste(star):
    members = star.members(26, reach=math.radians(4))
    assert objection(star, members, by(star, 25, 3))[0] is None
    assert objection(star, members, by(star, 25, 4.1)) == ("limits", 25, 0)
    assert objection(star, members, by(star, 25, 3 + 360)) == ("limits", 25, 0)
    assert objection(star, members, by(star, 25, 3, WEEK_S / 2)) == ("limits", 25, 0)
    weak = [member._replace(accel_m_s2=1e-6) for member in members]
    assert objection(star, weak, by(star, 25, 3)) == ("thrust", 25, 0)


def test_nobody_passes_a_plane_mate_or_a_wreck(star):
    members = star.members(26, planes=[2])
    assert objection(star, members, by(star, 25, 40)) == ("order", 25, 26)
    assert objection(star, members, by(star, 25, 360 / 11 - 0.1)) == ("order", 25, 26)
    # The targets are in order, but the one behind gets there first.
    overtaking = by(star, 24, 53, WEEK_S / 4), by(star, 25, 25)
    assert objection(star, star.members(26, planes=[2], reach=9), *overtaking) == ("order", 24, 25)


def collision_deg(pattern, satellite, other):
    """The move that puts a satellite on a collision course, by the closed form for planes of one tilt."""
    one, two = pattern.satellites[satellite], pattern.satellites[other]
    nodes = two.orbit.raan_rad - one.orbit.raan_rad
    meeting = 2 * math.atan(math.tan(nodes / 2) * math.cos(one.orbit.inclination_rad))
    return math.degrees(math.remainder(two.home_rad + meeting - one.home_rad, math.tau))


def test_a_target_keeps_off_a_crossing_and_a_sweep_needs_height(star):
    members, hit = star.members(26), collision_deg(star, 25, 46)
    assert 4 < hit < 5
    assert objection(star, members, by(star, 25, hit)) == ("crossing", 25, 46)
    assert objection(star, star.members(26, planes=[2]), by(star, 25, hit + 0.15)) == ("crossing", 25, 46)
    assert objection(star, members, by(star, 25, hit - 0.6))[0] is None
    assert objection(star, members, by(star, 25, hit + 1)) == ("sweep", 25, 46)
    assert objection(star, members, by(star, 25, hit + 1, WEEK_S / 2))[0] is None
    # Fast enough alone, but not past one that drifts the same way.
    assert objection(star, members, by(star, 25, 10))[0] is None
    assert objection(star, members, by(star, 25, 10), by(star, 46, 3.5)) == ("sweep", 25, 46)


def test_a_pair_in_a_crossing_keeps_the_height_between_them(star):
    hit = collision_deg(star, 25, 46)
    members = star.later(star.members(26), [by(star, 25, 10)], WEEK_S * hit / 10)
    assert objection(star, members, by(star, 25, hit + 2)) == ("sweep", 25, 46)
    assert objection(star, members, by(star, 25, hit - 11)) == ("sweep", 25, 46)
    assert objection(star, members, by(star, 25, hit + 9.5))[0] in (None, "gain")


def test_a_safe_plan_must_pay(star):
    assert objection(star, star.members(26), by(star, 25, -2))[0] == "gain"
    assert objection(star, star.members(), by(star, 25, 2))[0] == "gain"


def test_no_random_plan_that_is_unsafe_gets_through(star, delta):
    random, passed, refused = np.random.default_rng(8), 0, 0
    for pattern in (star, star, delta) * 35:
        members = [m for m in pattern.members() if m.plane in (0, 1, 2, 4, 5)]
        moves = [
            by(
                pattern,
                members[index].satellite,
                random.normal(0, 10),
                WEEK_S * random.choice([1, 1, 0.6, 0.3]),
            )
            for index in random.choice(len(members), 3, replace=False)
        ]
        if objection(pattern, members, *moves)[0] in (None, "gain"):
            assert pattern.unsafe_pairs(members, moves, steps=500) == [], moves
            passed += 1
        else:
            refused += bool(pattern.unsafe_pairs(members, moves, steps=500))
    assert min(passed, refused) >= 10
