"""What navigation tells the rest of the core."""

from cmath import exp
from math import inf
from typing import NamedTuple


class Local(NamedTuple):
    """The last good fix, reckoned forward. The fields are those of `elements.observe`."""

    height_m: float
    arc_m: float
    climb_m_s: float
    speed_m_s: float
    mean_arc_m: float
    drift_m_s: float
    eccentricity: float
    inclination_rad: float
    node_rad: float
    argument_rad: float
    to_node: float
    to_apex: float


class Estimate(NamedTuple):
    time_s: float
    good_s: float  # of the step that took the last good fix
    blind: bool
    arc_m: float  # mean, in the turning frame
    drift_m_s: float
    sinking_m_s2: float  # the push of drag on the drift rate: three times the drag itself
    thrust_scale: float
    drift_sigma: float
    sinking_sigma: float
    scale_sigma: float
    noise: tuple[float, float]  # one sigma of a fix's arc and drift rate
    local: Local
    pulls: tuple[tuple[complex, float], ...]  # each resonance's push on the drift rate now, and its rate

    @property
    def started(self) -> bool:
        return self.good_s > -inf

    @property
    def fresh(self) -> bool:
        return self.good_s == self.time_s

    def pull_m_s2(self, horizon_s: float) -> float:
        """The steady push on the drift rate that moves it as far, in this time, as the resonances will."""
        total = 0.0
        for pull, rate_rad_s in self.pulls:
            turn = 1j * rate_rad_s * horizon_s
            total += (pull * (2 * (exp(turn) - 1 - turn) / turn**2 if abs(turn) > 1e-3 else 1.0)).real
        return total
