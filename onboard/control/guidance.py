"""What the two guidance laws have in common. Positions are arc lengths in the turning frame."""

from typing import NamedTuple, Protocol

from onboard.control.mpc import Mpc


class Limits(NamedTuple):
    accel: float  # m/s^2 that the thruster really gives
    delta_v: float  # m/s above the reserve
    behind_m: float  # the fences: a neighbour may be beyond them
    ahead_m: float
    halt: bool  # the ring is about to plan again

    def fenced(self, wanted_m: float, here_m: float) -> float:
        """How far toward `wanted_m` one may go. A fence stops a satellite, and never pushes it."""
        return min(max(wanted_m, min(self.behind_m, here_m)), max(self.ahead_m, here_m))


class Guidance(Protocol):
    mpc: Mpc
    target_m: float
    arrival_s: float
    moving: bool  # planning must wait for it to stop

    @property
    def arc_m(self) -> float:
        """The position that this law controls."""

    @property
    def reported_m(self) -> float:
        """The position to plan from."""

    @property
    def arrived(self) -> bool: ...

    def reach_m(self, delta_v: float, accel: float) -> float:
        """The longest move that `delta_v` pays for."""

    def settle_here(self) -> None:
        """Make the present position the target."""

    def aim(self, target_m: float, arrival_s: float) -> None: ...

    def interrupt(self) -> None:
        """The last command was not flown."""

    def thrust(self, now: float, limits: Limits) -> tuple[float, float]:
        """Radial and transverse acceleration for one control period."""
