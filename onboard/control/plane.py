"""The out-of-plane controller of the paper's Remark 2: holds a satellite to its own plane.

The Sun, the Moon, drag and any error in the configured rate turn the nodes of a whole ring together.
That harms nothing and is dear to undo, so the plane that is held turns with them.
"""

from math import cos, hypot, remainder, sin, tau

from interfaces.config import FlightConfig
from onboard.navigation.elements import ARGUMENT, INCLINATION, NODE
from onboard.navigation.navigator import Navigator

_USEFUL = 0.8  # thrust only where at least this share of it turns the plane the right way
_WORTH_STATING = 0.25  # share of the deadband


class PlaneKeeper:
    def __init__(self, config: FlightConfig, navigator: Navigator) -> None:
        self._navigator = navigator
        self._plane = config.plane
        self._deadband_rad = config.control.plane_deadband_rad
        self._gain = 0.25 * config.frame.radius_m * config.frame.rate_rad_s / config.control.period_s
        self.correcting = False
        self.shared_rad: float | None = (
            None  # how far the nodes of the ring have left their configured planes
        )
        self.stated_rad: float | None = None  # how far its own has, as the ring is told

    def follow(self, shared_rad: float | None) -> None:
        """Take the drift of the node that the ring shares as natural, and update what the ring is told."""
        self.shared_rad = shared_rad
        if self._navigator.fresh:
            known = self.stated_rad or shared_rad or 0.0
            change = self._node_error(known)
            if abs(change) * sin(self._plane.inclination_rad) > _WORTH_STATING * self._deadband_rad:
                self.stated_rad = known + change
            elif self.stated_rad is None:
                self.stated_rad = known

    def _node_error(self, offset_rad: float) -> float:
        plane, navigator = self._plane, self._navigator
        wanted = plane.node_rad + plane.node_rate_rad_s * navigator.time_s + offset_rad
        return remainder(navigator.local.item(NODE) - wanted, tau)

    def thrust(self, available: float) -> float:
        """Normal acceleration. It turns the orbit's pole backward along the track."""
        if not self._navigator.fresh:
            return 0.0
        local, wanted = self._navigator.local, self._plane.inclination_rad
        inclination, argument = local.item(INCLINATION), local.item(ARGUMENT)
        node = self._node_error((self.stated_rad if self.shared_rad is None else self.shared_rad) or 0.0)
        # The pole that it should have, toward its node and toward the top of its orbit.
        to_node = -sin(wanted) * sin(node)
        to_apex = cos(wanted) * sin(inclination) - sin(wanted) * cos(inclination) * cos(node)
        along, tilt = to_apex * cos(argument) - to_node * sin(argument), hypot(to_node, to_apex)
        self.correcting = tilt > self._deadband_rad * (0.5 if self.correcting else 1.0)
        if not self.correcting or abs(along) < _USEFUL * tilt:
            return 0.0
        return min(max(-self._gain * along, -available), available)
