"""The out-of-plane controller of the paper's Remark 2: holds a satellite to its own plane.

The Sun, the Moon, drag and any error in the configured rate turn the nodes of a whole ring together.
That harms nothing and is dear to undo, so the plane that is held turns with them.
"""

from dataclasses import dataclass
from math import cos, hypot, remainder, sin, tau

from interfaces.config import FlightConfig
from onboard.navigation.estimate import Estimate

_USEFUL = 0.8  # thrust only where at least this share of it turns the plane the right way
_WORTH_STATING = 0.25  # share of the deadband


@dataclass(slots=True)
class PlaneState:
    correcting: bool = False
    shared_rad: float | None = None  # how far the nodes of the ring have left their configured planes
    stated_rad: float | None = None  # how far its own has, as the ring is told


class PlaneKeeper:
    def __init__(self, config: FlightConfig, state: PlaneState) -> None:
        self._plane, self._state = config.plane, state
        self._deadband_rad = config.control.plane_deadband_rad
        self._gain = 0.25 * config.frame.radius_m * config.frame.rate_rad_s / config.control.period_s

    def follow(self, estimate: Estimate, shared_rad: float | None) -> float | None:
        state = self._state
        state.shared_rad = shared_rad
        if estimate.fresh:
            known = state.stated_rad or shared_rad or 0.0
            change = self._node_error(estimate, known)
            if abs(change) * sin(self._plane.inclination_rad) > _WORTH_STATING * self._deadband_rad:
                state.stated_rad = known + change
            elif state.stated_rad is None:
                state.stated_rad = known
        return state.stated_rad

    def _node_error(self, estimate: Estimate, offset_rad: float) -> float:
        wanted = self._plane.node_rad + self._plane.node_rate_rad_s * estimate.time_s + offset_rad
        return remainder(estimate.local.node_rad - wanted, tau)

    def thrust(self, estimate: Estimate, available: float) -> float:
        """Normal acceleration. It turns the orbit's pole backward along the track."""
        state = self._state
        if not estimate.fresh:
            return 0.0
        local, wanted = estimate.local, self._plane.inclination_rad
        inclination, argument = local.inclination_rad, local.argument_rad
        node = self._node_error(
            estimate, (state.stated_rad if state.shared_rad is None else state.shared_rad) or 0.0
        )
        # The pole that it should have, toward its node and toward the top of its orbit.
        to_node = -sin(wanted) * sin(node)
        to_apex = cos(wanted) * sin(inclination) - sin(wanted) * cos(inclination) * cos(node)
        along, tilt = to_apex * cos(argument) - to_node * sin(argument), hypot(to_node, to_apex)
        state.correcting = tilt > self._deadband_rad * (0.5 if state.correcting else 1.0)
        if not state.correcting or abs(along) < _USEFUL * tilt:
            return 0.0
        return min(max(-self._gain * along, -available), available)
