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
        self._sweep_m_s = 1.5 * frame.rate_rad_s * height_m
        self._run_up_rad = self._sweep_m_s * _RUN_UP_ORBITS * tau / frame.rate_rad_s / frame.radius_m

    @property
    def sweep_m_s(self) -> float:
        """The drift rate that goes with enough height to pass through a crossing."""
        return self._sweep_m_s

    def _zones(self, near_rad: float, time_s: float, margin_rad: float) -> list[tuple[float, float]]:
        """Each within half a turn of `near_rad`, and wide enough for a transfer time from `time_s`."""
        zones = []
        for phase_rad, rate_rad_s, half_width_rad in self._crossings:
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

    def swept(self, from_rad: float, to_rad: float, time_s: float) -> bool:
        """Whether a move passes through a crossing."""
        low, high = sorted((from_rad, to_rad))
        return any(
            near < high and low < far for near, far in self._zones((low + high) / 2, time_s, self._slack_rad)
        )
