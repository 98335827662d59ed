import csv
import json
import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

from groundsim.bench.conjunctions.cloud import Cloud
from groundsim.bench.conjunctions.verdict import judge
from groundsim.inputs.conjunctions.read import read_conjunctions
from tools.checks.conjunctions import kepler, trial

SAMPLE = Path(__file__).parents[3] / "data/crossing.cdm"
KVN = SAMPLE.read_text()


@pytest.fixture
def asked(ringkeeper, tmp_path):
    def ask(text, *options):
        (tmp_path / "m.cdm").write_text(text)
        status, output = ringkeeper("conjunction", tmp_path / "m.cdm", "--json", *options)
        assert status == 0, output
        assert ringkeeper("conjunction", tmp_path / "m.cdm", *options)[0] == 0
        return json.loads(output)

    return ask


def test_nasas_messages(ringkeeper, shared):
    with (shared / "conjunctions/expected.csv").open() as file:
        rows = list(csv.DictReader(file))
    paths = [shared / f"conjunctions/{row['Conjunction_ID']}.cdm" for row in rows]
    status, output = ringkeeper("conjunction", *paths, "--json")
    assert status == 0 and len(rows) > 20
    for row, found in zip(rows, map(json.loads, output.splitlines()), strict=True):
        assert found["probability"] == pytest.approx(float(row["Pc2D"]), rel=1e-6, abs=0)
        assert found["miss_m"] == pytest.approx(float(row["MissDist_m"]), abs=0.02)
        assert found["probability_3d"] == pytest.approx(float(row["PcSDMC"]), rel=0.05)
        assert found["reliable"] == (row["ViolationsPc2D"] == "0")


def test_space_tracks_figure_is_ours_over_the_square_about_the_disc(shared):
    verdict = judge(read_conjunctions(shared / "conjunctions/ION_SCV8_vs_STARLINK_1233.cdm")[0])
    assert verdict.reliable and (verdict.miss_m, verdict.speed_m_s) == pytest.approx((55.5, 14544.5), abs=0.5)
    assert verdict.probability * 4 / math.pi == pytest.approx(verdict.message.stated_probability, rel=1e-3)


def test_a_plain_crossing(asked, ringkeeper):
    found = asked(KVN, "--radius", 20)
    shared_m2 = -195 * 0.5**0.5
    density = stats.multivariate_normal([30, 0], [[500, shared_m2], [shared_m2, 50305 / 2]]).pdf
    polar = integrate.dblquad(
        lambda r, a: r * density([r * math.cos(a), r * math.sin(a)]), 0, math.tau, 0, 20
    )
    assert (found["probability"], found["probability_3d"]) == pytest.approx((polar[0], polar[0]), rel=3e-3)
    assert (found["miss_m"], found["time_utc"]) == (pytest.approx(30), "2024-03-02T12:00:00.350Z")
    assert found["reliable"] is True and found["reasons"] == []
    assert re.search(r"RING 1 \(90001\)(?s:.*)Reliable +yes", ringkeeper("conjunction", SAMPLE)[1])


@pytest.mark.parametrize(("seed", "sound"), [(31, True), (176, True), (237, True), (106, False), (47, False)])
def test_made_up_encounters_against_a_monte_carlo(seed, sound):
    verdict, hits, sampled, _ = trial(seed, 10_000)
    assert hits > 80 and verdict.probability_3d == pytest.approx(sampled, rel=3 / hits**0.5)
    assert verdict.reliable == sound == (0.5 < verdict.probability / sampled < 2)


@pytest.mark.parametrize("velocity", [(0, 7546, 0), (0, -7546, 0), (-2500, 3000, 9000)])
def test_a_cloud_has_its_covariance_and_follows_its_orbit_at_any_inclination(velocity):
    state, times_s = np.array([7e6, 0, 0, *velocity], float), np.array([0.0, -2000.0, 9000.0])
    covariance = read_conjunctions(SAMPLE)[0].objects[0].covariance
    states, slopes = Cloud(state, covariance).linearised(np.zeros((3, 6)), times_s)
    assert states == pytest.approx(kepler(np.tile(state, (3, 1)), times_s), abs=1e-3)
    ahead = np.array([0, *velocity[1:]]) / math.hypot(*velocity[1:])
    turned = np.kron(np.eye(2), [[1, 0, 0], ahead, np.cross([1, 0, 0], ahead)]) @ slopes[0]
    assert turned @ turned.T == pytest.approx(covariance, abs=1e-8)


@pytest.mark.parametrize(("radius_m", "expected"), [(40, 1), (30, 0.5), (20, 0)])
def test_errors_far_smaller_than_the_bodies_are_no_reason_for_doubt(radius_m, expected):
    (message,) = read_conjunctions(SAMPLE)
    sharp = tuple(replace(party, covariance=party.covariance * 1e-6) for party in message.objects)
    verdict = judge(replace(message, objects=sharp), radius_m)
    assert verdict.reliable
    assert (verdict.probability, verdict.probability_3d) == pytest.approx((expected, expected), abs=0.02)


POSITIONS_ONLY = re.sub(r"(?m)^C.DOT.*\n", "", KVN)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (KVN[: KVN.rindex("CR_R")], "SPENT STAGE DEB (90002) has no covariance"),
        (KVN.replace("CALCULATED", "DEFAULT"), "is a default"),
        (KVN.replace("40000.0", "4.07e15"), "all but unknown"),
        (KVN.replace("CT_R = -200.0", "CT_R = -2000.0"), "not positive definite"),
        (KVN.replace("CR_R = 400.0", "CR_R = -400.0"), "not positive definite"),
        (KVN.replace("= 30 [m]", "= 3000 [m]"), "states a miss of 3,000 m"),
        (KVN.replace("-0.7500", "-75.0000"), "+10.0 s from them"),
        (KVN.replace("Z_DOT = 7.5", "Z_DOT = 12.5"), "orbit is open"),
        (KVN.replace("Z_DOT = 7.5", "Z_DOT = 0").replace("Y_DOT = 0.0", "Y_DOT = 7.5"), "no single pass"),
        (POSITIONS_ONLY.replace("40000.0", "4e8"), "no covariance of velocity"),
    ],
    ids=lambda value: value if len(value) < 60 else "",
)
def test_a_doubt_is_given_with_its_reason(asked, text, reason):
    found = asked(text)
    assert found["reliable"] is False and reason in " ".join(found["reasons"])
    assert 0 <= found["probability"] <= 1


def test_a_short_fast_pass_needs_no_covariance_of_velocity(asked):
    found = asked(POSITIONS_ONLY)
    assert found["reliable"] and found["probability"] == asked(KVN)["probability"]


def test_without_any_covariance_there_is_a_miss_and_no_probability(asked):
    found = asked(re.sub(r"(?m)^(C[RTN](DOT)?_\w+) = \S+", r"\1 = 0", KVN))
    assert (found["miss_m"], found["probability"], found["reliable"]) == (pytest.approx(30), None, False)


@pytest.mark.parametrize("radius", [None, "0", "nan", "-3", "1e9"])
def test_a_missing_or_absurd_radius_is_refused(ringkeeper, tmp_path, radius):
    (tmp_path / "m.cdm").write_text(re.sub(r"(?m)^(COMMENT|AREA).*\n", "", KVN))
    status, output = ringkeeper(
        "conjunction", SAMPLE, tmp_path / "m.cdm", *["--radius", radius] * bool(radius)
    )
    assert status == 2 and "--radius" in output and "Probability" not in output
