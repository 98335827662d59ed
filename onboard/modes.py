"""The modes, as one state machine."""

from collections.abc import Callable
from typing import NamedTuple

from interfaces.step import Mode


class Conditions(NamedTuple):
    hazard: bool  # thrust is forbidden
    plan_wanted: bool
    moving: bool  # on a leg that must end before a plan is made
    arrived: bool


Guard = Callable[[Conditions], bool]

# From each mode, the first guard that holds leads on.
TRANSITIONS: dict[Mode, tuple[tuple[Guard, Mode], ...]] = {
    "safe": ((lambda now: not now.hazard, "holding"),),
    "holding": (
        (lambda now: now.hazard, "safe"),
        (lambda now: now.plan_wanted, "planning"),
        (lambda now: not now.arrived, "flying"),
    ),
    "flying": (
        (lambda now: now.hazard, "safe"),
        (lambda now: now.plan_wanted, "planning"),
        (lambda now: now.arrived, "holding"),
    ),
    "planning": (
        (lambda now: now.hazard, "safe"),
        (lambda now: not now.plan_wanted, "flying"),
        (lambda now: now.moving, "stopping"),
    ),
    "stopping": (
        (lambda now: now.hazard, "safe"),
        (lambda now: not (now.moving and now.plan_wanted), "planning"),
    ),
}
HALTING: tuple[Mode, ...] = ("stopping", "planning")  # in these, no new leg is begun


def next_mode(mode: Mode, conditions: Conditions) -> Mode:
    """Follow transitions until none applies. No conditions make them loop."""
    for guard, following in TRANSITIONS[mode]:
        if guard(conditions):
            return next_mode(following, conditions)
    return mode
