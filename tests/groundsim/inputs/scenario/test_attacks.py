"""The events that leave things behind in orbit, and those of insiders."""

import pytest

from interfaces.errors import InputError
from tests.flights import drifting, event


@pytest.mark.parametrize(
    ("events", "said"),
    [
        ([event("derelict", 2), event("conjunction", 2, after_s=5)], "satellite 2 is already destroyed"),
        ([event("sighting", 99)], "99"),
        ([event("sighting", 2, every_s=1)], "every_s"),
        ([event("conjunction", 2, angle_deg=0)], "no brief pass"),
        ([event("conjunction", 2, probability=2)], "probability"),
        ([event("conjunction", 2, sigma_m=[1, 2])], "sigma_m"),
        ([event("break-up", 2, fragments=0)], "fragments"),
        ([event("thruster-stuck", 2, direction="up")], "forward"),
        ([event("order", 2, order="dodge")], "approve"),
        ([event("stall", 2, scale=1)], "scale"),
    ],
)
def test_a_mistake_is_named_with_its_place(events, said):
    with pytest.raises(InputError, match=rf"test.toml.*stage\[1\].events.*{said}"):
        drifting(events)


def test_a_silent_satellite_can_be_sighted_and_an_attack_can_last_for_good():
    events = [
        event("derelict", 2),
        event("sighting", 2, after_s=9, every_s=3600),
        event("misvote", 3, after_s=10),
    ]
    _, sighting, attack = drifting(events).stages[0].events
    assert (sighting.duration_s, attack.duration_s) == (3600, 0)
