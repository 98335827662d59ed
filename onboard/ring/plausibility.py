"""Checks a member's claims against physics."""

from math import acos, pi, radians, remainder, tau

from interfaces.config import FlightConfig
from interfaces.earth import RADIUS_M
from interfaces.link import Record
from onboard.ring.table import VERSIONS_PER_S
from onboard.ring.view import corridor

CLOCK_SLACK_S = 60.0
_SLACK_RAD = {"drift": radians(2), "waypoint": radians(5)}  # a coasting orbit after a hard burn is eccentric


class Plausibility:
    def __init__(self, config: FlightConfig) -> None:
        frame, control = config.frame, config.control
        self._members = frozenset(config.members)
        self._limb_rad = acos(RADIUS_M / frame.radius_m) + radians(1)
        self._max_intensity = config.links.max_intensity
        self._slack_rad = _SLACK_RAD[control.mode]
        self._silence_s = config.silence_s
        self._fastest_rad_s = 3 * frame.rate_rad_s * control.altitude_band_m / frame.radius_m
        if control.mode == "drift":
            self._fastest_rad_s = min(self._fastest_rad_s / 2, pi / control.transfer_s)

    def objection(self, record: Record, now: float) -> str:
        """Why no member could say this; empty if one could. Every satellite judges alike."""
        if record.satellite not in self._members:
            return f"satellite {record.satellite} is no member"
        if record.half_width_rad > self._limb_rad:
            return "a footprint past the limb"
        if record.intensity > self._max_intensity:
            return f"an intensity of {record.intensity:g}"
        if record.lower_rad > record.upper_rad:
            return "limits in the wrong order"
        if max(record.time_s, record.version / VERSIONS_PER_S) > now + CLOCK_SLACK_S:
            return "a time in the future"
        return ""

    def jumped(self, record: Record, known: Record, unheard_s: float) -> bool:
        """Whether it is further from where it said it was going than it could have flown."""
        if any(one.track and one.track.motion == "adrift" for one in (record, known)):
            return False  # a thruster that is stuck on may take it anywhere
        near, far = corridor(known)
        beyond = abs(remainder(record.phase_rad - (near + far) / 2, tau)) - (far - near) / 2
        return beyond > self._slack_rad + self._fastest_rad_s * (self._silence_s + unheard_s)
