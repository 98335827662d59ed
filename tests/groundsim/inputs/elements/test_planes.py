import math
from collections import Counter

import numpy as np
import pytest

from groundsim.inputs.elements.catalogue import read_catalogue
from groundsim.inputs.elements.planes import survey
from tests.groundsim.synthetic import as_csv, plane, record


@pytest.fixture
def sort(tmp_path):
    def sort(records):
        (tmp_path / "f").write_text(as_csv(records))
        return survey(read_catalogue(tmp_path / "f"))

    return sort


def real(shared, name):
    return survey(read_catalogue(shared / "elements" / name))


def test_close_planes_and_shells_stay_apart_despite_stragglers(sort):
    rings = [plane(100, 20, node=40), plane(200, 20, node=41.7), plane(300, 20, node=40, altitude_km=784)]
    stragglers = [record(1, node=40.85, altitude_km=781.9), record(2, node=100)]
    found = sort([one for ring in rings for one in ring] + stragglers)
    assert sorted(ring.members for ring in found.planes) == [list(range(n, n + 20)) for n in (100, 200, 300)]
    assert [other for ring in found.planes for other in ring.others] == [1]
    assert [group.members for group in found.loose] == [[2]]


def test_a_plane_may_straddle_the_equinox(sort):
    nodes = [359.8, 0.1, 359.9, 0.2, 0.0]
    (ring,) = sort([record(i + 1, node, 5 + 72 * i, inclination=60) for i, node in enumerate(nodes)]).planes
    assert math.remainder(ring.orbit.raan_rad, math.tau) == pytest.approx(0, abs=1e-9)
    assert np.degrees(list(ring.phases_rad.values())) == pytest.approx([4.9, 77.05, 148.95, 221.1, 293])


def test_at_the_equator_the_node_does_not_matter(sort):
    (ring,) = sort([record(i + 1, 50 * i, 5 + 10 * i, inclination=0.02) for i in range(6)]).planes
    assert np.degrees(ring.gaps_rad) == pytest.approx([60] * 6, abs=1e-3)


def test_batches_on_their_way_up_are_not_planes(sort):
    climbing = [record(i + 1, 90, 5 * i, 450 + 0.2 * i) for i in range(20)]
    parked = [record(50 + i, 140, phase, 600) for i, phase in enumerate([0, 10, 70, 100, 200, 205, 290])]
    filling = [record(70 + i, 200, 7 * i, 1190) for i in range(10)]
    found = sort(climbing + parked + filling + plane(100, 30, altitude_km=1200))
    assert [ring.members[0] for ring in found.planes] == [100, 70]


@pytest.mark.parametrize(
    ("name", "count"),
    [("alpha5_2022-08.2le", 275), ("stations_celestrak.xml", 20), ("glonass_32275_celestrak.kvn", 1)],
)
def test_real_counts(shared, name, count):
    assert len(real(shared, name).catalogue.sets) == count


@pytest.mark.parametrize("name", ["2023-10.3le", "2026-04.tle", "2026-04.json", "2026-08.csv"])
def test_real_iridium(shared, name):
    found = real(shared, f"iridium_next_{name}")
    assert (len(found.catalogue.sets), found.catalogue.notes) == (80, ())
    assert [len(ring.pattern.slots) for ring in found.planes] == [11] * 6
    extra = found.ring_of(41921)  # it drifts in April 2026, and stands beside a member at the other dates
    assert list(extra.drifting) == ([41921] if "04" in name else [])
    assert [41921 in slot.members for slot in extra.pattern.shared] == ([] if "04" in name else [True])
    for ring in found.planes:
        assert ring.altitude_km == pytest.approx(774.6, abs=0.05)
        assert np.degrees(np.median(ring.gaps_rad)) == pytest.approx(32.73, abs=0.05)


def test_one_real_set_in_two_forms_gives_the_same_planes(shared):
    tle, omm = (real(shared, f"iridium_next_2026-04.{form}").planes for form in ("tle", "json"))
    assert [(ring.members, ring.others) for ring in tle] == [(ring.members, ring.others) for ring in omm]


def test_real_oneweb(shared):
    found = real(shared, "oneweb_2022-01.tle")
    assert (len(found.catalogue.sets), len(found.planes)) == (394, 9)
    assert all(1186 < ring.altitude_km < 1219 for ring in found.planes)
    assert sorted(np.degrees(found.ring_of(48243).gaps_rad)) == pytest.approx([10] * 34 + [20], abs=0.5)


def test_real_starlink(shared):
    found = real(shared, "starlink_2026-06.csv")
    listed = [one for ring in found.planes + found.loose for one in (*ring.members, *ring.others)]
    assert len(listed) == len(set(listed)) == 10_634
    shells = Counter(round(ring.altitude_km) for ring in found.planes)
    assert min(shells[altitude] for altitude in (463, 471, 475, 485, 540, 546, 570)) >= 20
    assert max(len(ring.members) for ring in found.planes) < 60
