from itertools import product
from typing import get_args

from interfaces.step import Mode
from onboard.modes import Conditions, next_mode


def test_from_any_mode_the_machine_comes_to_the_one_that_the_manual_lists_first():
    for start, flags in product(get_args(Mode), product([False, True], repeat=4)):
        now = Conditions(*flags)
        listed = {
            "safe": now.hazard,
            "stopping": now.plan_wanted and now.moving,
            "planning": now.plan_wanted,
            "flying": not now.arrived,
            "holding": True,
        }
        assert next_mode(start, now) == next(mode for mode, applies in listed.items() if applies)
