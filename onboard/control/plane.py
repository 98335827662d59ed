"""The out-of-plane controller of the paper's Remark 2: holds a satellite to its own plane."""

from math import hypot

from interfaces.config import FlightConfig
from onboard.navigation.elements import TILT_RADIAL, TILT_TRANSVERSE
from onboard.navigation.navigator import Navigator

_USEFUL = 0.8  # thrust only where at least this share of it turns the plane the right way


class PlaneKeeper:
    def __init__(self, config: FlightConfig, navigator: Navigator) -> None:
        self._navigator = navigator
        self._deadband_rad = config.control.plane_deadband_rad
        self._gain = 0.25 * config.frame.radius_m * config.frame.rate_rad_s / config.control.period_s
        self.correcting = False
        self.shared_rad = 0.0  # how far the nodes of the whole ring have left their configured planes
        self.stated_rad: float | None = None  # how far its own has, as the ring is told

    def follow(self, shared_rad: float | None) -> None:
        """Take the drift of the node that the ring shares as natural."""
        self.shared_rad = shared_rad or 0.0

    def thrust(self, available: float) -> float:
        """Normal acceleration. It turns the orbit's pole backward along the track."""
        if not self._navigator.fresh:
            return 0.0
        along = self._navigator.local.item(TILT_TRANSVERSE)
        tilt = hypot(along, self._navigator.local.item(TILT_RADIAL))
        self.correcting = tilt > self._deadband_rad * (0.5 if self.correcting else 1.0)
        if not self.correcting or abs(along) < _USEFUL * tilt:
            return 0.0
        return min(max(-self._gain * along, -available), available)
