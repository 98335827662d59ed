"""What the earth planner is given, and what it gives back.

Phases are in the frame of the satellite's own plane. A member's phase, goal, limits and target are
unwrapped alike: a move is target minus phase, with no turn taken off.
"""

from math import inf
from typing import Literal, NamedTuple

MAX_MOVERS = 72

Objection = Literal["malformed", "fixed", "limits", "thrust", "order", "crossing", "sweep", "gain"]


class Member(NamedTuple):
    """A satellite as it is now. A plane with no member given counts at its configured slots."""

    satellite: int
    plane: int  # index into Fleet.planes
    phase_rad: float
    goal_rad: float
    lower_rad: float  # of a target; what its fuel allows in control.transfer_s is part of the limits
    upper_rad: float
    half_width_rad: float  # 0 if it serves nobody
    lost: bool = False  # it covers nothing, and is kept clear of at its phase
    fixed: bool = False  # it keeps its goal, as when it is out of touch
    remaining_s: float = 0.0  # until it reaches its goal; 0 if it is there, or if that is not known
    accel_m_s2: float = inf  # what it can sustain; by default, as the planning satellite can


class Move(NamedTuple):
    satellite: int
    target_rad: float
    duration_s: float  # from the time of the plan


class Plan(NamedTuple):
    """Members without a move carry on to their goals."""

    moves: tuple[Move, ...]  # by satellite; at most MAX_MOVERS
    gain: float  # share of the demand's time that it wins back
    delta_v_m_s: float  # of all members, beyond what their present goals need


class Verdict(NamedTuple):
    objection: Objection | None  # None if the plan may be flown
    satellite: int = 0  # whom the objection concerns
    other: int = 0
    gain: float = 0.0  # as in Plan, found anew; 0 if an objection came first
    delta_v_m_s: float = 0.0

    @property
    def accepted(self) -> bool:
        return self.objection is None
