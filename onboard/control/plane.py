"""Finds how far a satellite is from the plane that it is held to.

The Sun, the Moon, drag and any error in the configured rate turn the nodes of a whole ring together.
That harms nothing and is dear to undo, so the plane that is held turns with them.
"""

from dataclasses import dataclass
from math import asin, cos, remainder, sin, tau

from interfaces.config import FlightConfig
from interfaces.link import Stray
from onboard.control.guidance import LEVEL, Tilt
from onboard.navigation.estimate import Estimate

_WORTH_STATING = 0.25, 0.1  # shares of the deadband, for the node and for the inclination


@dataclass(slots=True)
class PlaneState:
    stated: Stray | None = None  # as the ring is told
    tilt: Tilt = LEVEL
    adopted_rad: float = 0.0  # the node that a spare arrived with, less the configured one


class PlaneKeeper:
    def __init__(self, config: FlightConfig, state: PlaneState) -> None:
        self._plane, self._state = config.plane, state
        self._cosine, self._sine = cos(config.plane.inclination_rad), sin(config.plane.inclination_rad)
        self._least_rad = [share * config.control.plane_deadband_rad for share in _WORTH_STATING]

    @property
    def tilt(self) -> Tilt:
        """At the last good fix."""
        return self._state.tilt

    @property
    def adopted_rad(self) -> float:
        return self._state.adopted_rad

    def adopt(self) -> None:
        """Hold the node that it has now."""
        state = self._state
        if self._sine:
            state.adopted_rad += asin(min(max(state.tilt.node / self._sine, -1.0), 1.0))
        state.stated, state.tilt = None, state.tilt._replace(node=0.0)

    def follow(self, estimate: Estimate, shared: Stray | None) -> Stray | None:
        """Take what the ring shares as natural. Returns what to tell the ring of its own plane."""
        state, plane, local = self._state, self._plane, estimate.local
        if not estimate.fresh:
            return state.stated
        known = state.stated or shared or Stray(0.0, 0.0)
        node = local.node_rad - plane.node_rad - state.adopted_rad - plane.node_rate_rad_s * estimate.time_s
        own = Stray(
            known.node_rad + remainder(node - known.node_rad, tau),
            local.inclination_rad - plane.inclination_rad,
        )
        moved = abs(own.node_rad - known.node_rad) * self._sine > self._least_rad[0]
        state.stated = (
            own if moved or abs(own.inclination_rad - known.inclination_rad) > self._least_rad[1] else known
        )
        shared = shared or state.stated
        off_rad = own.node_rad - shared.node_rad
        inclination = self._cosine * sin(local.inclination_rad) - self._sine * cos(
            local.inclination_rad
        ) * cos(off_rad)
        state.tilt = Tilt(
            inclination, self._sine * sin(off_rad), own.inclination_rad - shared.inclination_rad
        )
        return state.stated
