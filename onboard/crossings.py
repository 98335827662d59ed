"""The phases at which this plane's satellites would meet those of other planes, twice an orbit."""

from math import remainder, tau

from interfaces.config import FlightConfig

# Added to the radial clearance, for what is left of each orbit's eccentricity; and, where the orbits are
# frozen and the field is so the real one, for what it does to their heights.
_HEIGHT_MARGIN_M = {False: 250.0, True: 500.0}
_RUN_UP_ORBITS = 2  # in which a satellite gathers speed, or loses it


class Crossings:
    def __init__(self, config: FlightConfig) -> None:
        frame, control = config.frame, config.control
        self._crossings, self._transfer_s = config.crossings, control.transfer_s
        self._slack_rad = 2 * control.deadband_rad  # ours and the other's
        height_m = control.radial_clearance_m + _HEIGHT_MARGIN_M[bool(config.plane.frozen_eccentricity)]
        self._sweeps_m_s = [1.5 * frame.rate_rad_s * (height_m + one.uneven_m) for one in config.crossings]
        self._run_up_rad = 1.5 * height_m * _RUN_UP_ORBITS * tau / frame.radius_m

    def _zones(self, near_rad: float, time_s: float, margin_rad: float) -> list[tuple[float, float]]:
        """Each within half a turn of `near_rad`, and wide enough for a transfer time from `time_s`."""
        zones = []
        for phase_rad, rate_rad_s, half_width_rad, _ in self._crossings:
            middle = near_rad + remainder(
                phase_rad + rate_rad_s * (time_s + self._transfer_s / 2) - near_rad, tau
            )
            half = half_width_rad + margin_rad + abs(rate_rad_s) * self._transfer_s / 2
            zones.append((middle - half, middle + half))
        return zones

    def barred(self, phase_rad: float, time_s: float) -> tuple[float, float] | None:
        """The stretch about this phase in which no target may be, if there is one."""
        stretch: tuple[float, float] | None = None
        for low, high in sorted(self._zones(phase_rad, time_s, self._slack_rad + self._run_up_rad)):
            if stretch and low <= stretch[1]:
                stretch = stretch[0], max(stretch[1], high)
            elif low >= phase_rad:
                break
            else:
                stretch = low, high
        return stretch if stretch and phase_rad < stretch[1] else None

    def sweep_m_s(self, from_rad: float, to_rad: float, time_s: float) -> float:
        """The drift rate that gives a move enough height in each crossing on its way; 0 if there is none."""
        low, high = sorted((from_rad, to_rad))
        zones = zip(self._zones((low + high) / 2, time_s, self._slack_rad), self._sweeps_m_s, strict=True)
        return max((pace for (near, far), pace in zones if near < high and low < far), default=0.0)
