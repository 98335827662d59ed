"""Where the satellite will be at the start of a lap, in mean relative elements."""

from dataclasses import dataclass
from math import acos, cos, exp, sin, sqrt, tau
from typing import NamedTuple

from interfaces.config import FlightConfig
from interfaces.earth import DAY_S, RADIUS_M
from interfaces.step import Burn
from interfaces.timescale import J2000_UTC_S
from onboard.control.burns.lap import Geometry
from onboard.control.burns.programme import Couplings
from onboard.control.guidance import Limits
from onboard.navigation.estimate import Estimate

_SHADOW_MARGIN_M = 60e3  # on the Earth's radius: the penumbra, and the swings of the orbit
_LONGEST_STRIDE_M = 200e3
_SETTLED_M_S2 = 4e-8  # the filter is never surer of drag than this
_CYCLE_S = 4 * DAY_S
_SHAPE_MEMORY_S = 12 * 3600.0  # long enough to average out what the tesseral field does to the eccentricity


@dataclass(slots=True)
class ShapeState:
    """The eccentricity vector less the one that it should have, times half the speed."""

    time_s: float = 0.0
    to_node_m_s: float = 0.0
    to_apex_m_s: float = 0.0
    fixes: int = 0


class Outset(NamedTuple):
    """The start of a lap, with the burns that are booked before it flown. The last five are in m/s."""

    time_s: float
    geometry: Geometry
    arc_m: float
    drift_m_s: float
    sinking_m_s2: float  # as far as it is known
    to_node: float
    to_apex: float
    inclination: float
    node: float
    node_rate: float  # per second, with no more thrust


class Motion:
    def __init__(self, config: FlightConfig, state: ShapeState) -> None:
        frame, plane = config.frame, config.plane
        self._config, self._state = config, state
        self._radius, self._rate = frame.radius_m, frame.rate_rad_s
        self._speed = frame.radius_m * frame.rate_rad_s
        oblate = frame.j2 * (RADIUS_M / frame.radius_m) ** 2 * frame.rate_rad_s
        sine = sin(plane.inclination_rad)
        self._couplings = Couplings(
            oblate * (3 - 3.75 * sine**2), 1.5 * oblate * sine**2, 7 * plane.node_rate_rad_s * sine
        )

    @property
    def couplings(self) -> Couplings:
        return self._couplings

    @property
    def speed_m_s(self) -> float:
        return self._speed

    @property
    def shape_error_m(self) -> tuple[float, float]:
        """The eccentricity's error, as the swing in height that it makes."""
        return 2 * self._state.to_node_m_s / self._rate, 2 * self._state.to_apex_m_s / self._rate

    def track(self, estimate: Estimate, burns: list[Burn]) -> None:
        """Keep the eccentricity's error up to date.

        A frozen orbit is measured against the fleet's eccentricity, which circles the frozen one. Any other
        is taken to be as its operator wants it, so its error is what its own burns have done.
        """
        state, frozen, now = self._state, self._config.plane.frozen_eccentricity, estimate.time_s
        elapsed_s, state.time_s = now - state.time_s, now
        x, y = turned(state.to_node_m_s, state.to_apex_m_s, self._couplings.apsis_rate_rad_s * elapsed_s)
        for burn in burns:
            delta_v, _, cosine, sine = self._moments(estimate, burn, now - elapsed_s, now)
            x, y = x + delta_v * burn.thrust_m_s2[1] * cosine, y + delta_v * burn.thrust_m_s2[1] * sine
        if frozen and estimate.fresh:
            state.fixes += 1
            weight = max(1 / state.fixes, 1 - exp(-elapsed_s / _SHAPE_MEMORY_S))
            thaw = turned(*self._config.plane.thaw, self._couplings.apsis_rate_rad_s * now)
            x += weight * ((estimate.local.to_node - thaw[0]) * self._speed / 2 - x)
            y += weight * ((estimate.local.to_apex - frozen - thaw[1]) * self._speed / 2 - y)
        state.to_node_m_s, state.to_apex_m_s = x, y

    def _argument(self, estimate: Estimate, time_s: float) -> float:
        return estimate.local.argument_rad + (self._rate + estimate.drift_m_s / self._radius) * (
            time_s - estimate.time_s
        )

    def _moments(
        self, estimate: Estimate, burn: Burn, from_s: float, to_s: float
    ) -> tuple[float, float, float, float]:
        """Between two times: its delta-v for a unit of thrust, its middle, and its mean cosine and sine."""
        first_s, last_s = max(burn.start_s, from_s), min(burn.end_s, to_s)
        if last_s <= first_s:
            return 0.0, to_s, 0.0, 0.0
        half_rad, argument = (
            self._rate * (last_s - first_s) / 2,
            self._argument(estimate, (first_s + last_s) / 2),
        )
        mean = sin(half_rad) / half_rad
        delta_v = (last_s - first_s) * estimate.thrust_scale
        return delta_v, (first_s + last_s) / 2, mean * cos(argument), mean * sin(argument)

    def outset(
        self,
        estimate: Estimate,
        limits: Limits,
        burns: list[Burn],
        time_s: float,
        slew_s: float,
        horizon_s: float | None = 0.0,
    ) -> Outset:
        state, sinking, ahead_s = self._state, known_sinking(estimate, horizon_s), time_s - estimate.time_s
        arc = estimate.arc_m + (estimate.drift_m_s + sinking * ahead_s / 2) * ahead_s
        drift, x, y = estimate.drift_m_s + sinking * ahead_s, state.to_node_m_s, state.to_apex_m_s
        inclination, node, unshared = (angle * self._speed for angle in limits.tilt)
        for burn in burns:
            unit, middle_s, cosine, sine = self._moments(estimate, burn, estimate.time_s, time_s)
            along, across = unit * burn.thrust_m_s2[1], unit * burn.thrust_m_s2[2]
            arc, drift = arc - 3 * along * (time_s - middle_s), drift - 3 * along
            x, y = x + along * cosine, y + along * sine
            inclination, node, unshared = (
                inclination + across * cosine,
                node + across * sine,
                unshared + across * cosine,
            )
        node_rate = unshared * self._couplings.node_by_inclination
        geometry = self._geometry(estimate, limits, time_s, drift, slew_s)
        return Outset(time_s, geometry, arc, drift, sinking, x, y, inclination, node, node_rate)

    def _geometry(
        self, estimate: Estimate, limits: Limits, time_s: float, drift: float, slew_s: float
    ) -> Geometry:
        config, local = self._config, estimate.local
        rate, dark = self._rate + drift / self._radius, -2.0
        if not config.propulsion.thrust_in_eclipse:
            radius = self._radius * (self._rate / rate) ** (2 / 3) * (1 - 2 * local.eccentricity)
            dark = -sqrt(max(1 - ((RADIUS_M + _SHADOW_MARGIN_M) / radius) ** 2, 0.0))
            # A strong thruster can move it along the track, within the lap, by more than that margin.
            stride_m = config.propulsion.max_accel_m_s2 * config.propulsion.max_duty * (tau / rate) ** 2
            if stride_m > _SHADOW_MARGIN_M / 2:
                dark = cos(acos(dark) - min(stride_m, _LONGEST_STRIDE_M) / radius)
        lap_s, turn, share = tau / rate, 0.0, 1.0
        if not config.propulsion.payload_while_burning and limits.ring_size > 1:
            # Neighbours' turns are as near half a cycle apart as lets them close round the ring.
            lap_s, share = 2 * tau / self._rate, limits.ring_size // 2 / limits.ring_size
            turn, share = ((time_s - slew_s) / lap_s - limits.rank * share) % 1, share - 2 * slew_s / lap_s
        since_2000_s = (config.epoch.utc_s - J2000_UTC_S if config.epoch else 0.0) + time_s
        node_rate = config.plane.node_rate_rad_s
        plane = local.inclination_rad, local.node_rad + node_rate * (time_s - estimate.time_s), node_rate
        return Geometry(
            lap_s, self._argument(estimate, time_s), rate, *plane, since_2000_s, dark, turn, share
        )


def known_sinking(estimate: Estimate, horizon_s: float | None) -> float:
    """The mean push on the drift rate over a move's horizon or, with none, a cycle of station keeping.

    Drag is shrunk toward nothing while it is uncertain. A move looks a week ahead and pays for each false
    alarm, so it asks for more proof.
    """
    sinking, sigma = estimate.sinking_m_s2, estimate.sinking_sigma
    if horizon_s is None:
        sigma, horizon_s = max(sigma - _SETTLED_M_S2, 0.0), _CYCLE_S
    drag = sinking**5 / (sinking**4 + (2.5 * sigma) ** 4) if sinking else 0.0
    return drag + estimate.pull_m_s2(horizon_s)


def turned(x: float, y: float, angle: float) -> tuple[float, float]:
    return x * cos(angle) - y * sin(angle), x * sin(angle) + y * cos(angle)
