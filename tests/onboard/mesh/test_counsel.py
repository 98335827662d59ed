import pytest

from onboard.earth.plan import Member, Move
from onboard.mesh.counsel import as_flown

UNDER_WAY = Member(1, 0, 1.0, 1.2, 0.0, 2.0, 0.3, remaining_s=2e5)
AT_REST = Member(1, 0, 1.0, 1.0, 0.0, 2.0, 0.3)


@pytest.mark.parametrize(
    ("member", "target_rad", "duration_s"),
    [(UNDER_WAY, 1.3, 3e5), (UNDER_WAY, 1.9, 6e5), (UNDER_WAY, 0.9, 6e5), (AT_REST, 1.3, 6e5)],
)
def test_only_a_move_that_would_have_to_slow_down_arrives_early(member, target_rad, duration_s):
    assert as_flown([member], [Move(1, target_rad, 6e5)]) == [(1, target_rad, pytest.approx(duration_s))]
