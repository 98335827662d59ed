"""What a guidance law is to the pilot. Positions are arc lengths in the turning frame."""

from typing import NamedTuple, Protocol

from interfaces.link import Record
from interfaces.step import Burn
from onboard.kernels import Array
from onboard.navigation.estimate import Estimate
from onboard.ring.view import Drifter


class Tilt(NamedTuple):
    """Its plane less the one that it is held to, in rad."""

    inclination: float
    node: float  # times the sine of the inclination
    unshared: float  # the part of its error in inclination that the ring does not share


LEVEL = Tilt(0.0, 0.0, 0.0)


class Threat(NamedTuple):
    """A conjunction, in the plane normal to the relative velocity."""

    time_s: float
    axes: Array  # of that plane: 2 x 3, by radial, transverse and normal
    miss_m: Array  # had it coasted
    shift_m: Array  # by the burns that it has flown
    covariance_m2: Array
    radius_m: float
    limit: float  # of the probability
    may_thrust: bool  # else it must coast, for another of the fleet gives way


class Limits(NamedTuple):
    accel: float  # m/s^2 that the thruster really gives
    delta_v: float  # m/s above the reserve
    behind_m: float  # the fences: a neighbour may be beyond them
    ahead_m: float
    halt: bool  # the ring is about to plan again
    tilt: Tilt
    rank: int  # its place in the ring, for taking turns
    ring_size: int
    dead: bool  # the thruster is good for nothing but a trial
    trial: bool  # start one now
    drifters: tuple[Drifter, ...] = ()
    others: tuple[Record, ...] = ()
    adrift: bool = False  # it has no place in the ring, and must mind every member
    threats: tuple[Threat, ...] = ()

    def fenced(self, wanted_m: float, here_m: float) -> float:
        """How far toward `wanted_m` one may go. A fence stops a satellite, and never pushes it."""
        return min(max(wanted_m, min(self.behind_m, here_m)), max(self.ahead_m, here_m))


class Progress(NamedTuple):
    arc_m: float  # the position that this law controls
    reported_m: float  # the position to plan from
    target_m: float
    arrival_s: float
    moving: bool  # planning must wait for it to stop
    arrived: bool
    aside_m: float = 0.0  # from the target, to where it waits while something else is there
    dodge_s: float = 0.0  # until when it gives way to debris


class Steering(NamedTuple):
    """The acceleration wanted for one control period."""

    radial: float = 0.0
    transverse: float = 0.0
    normal: float = 0.0
    unsolved: bool = False  # the solver gave no answer, so this is a fallback
    burns: tuple[Burn, ...] = ()  # instead, for a thruster whose burns are timed
    trial: bool = False  # it starts a test of a thruster that seems dead
    doubt_m_s: float = 0.0  # of drift: the effect of a probing burn that is under way


COASTING = Steering()


class Guidance(Protocol):
    def progress(self, estimate: Estimate) -> Progress: ...

    def reach_m(self, estimate: Estimate, delta_v: float, accel: float) -> float:
        """The longest move that `delta_v` pays for."""

    def settle(self, estimate: Estimate) -> None:
        """Make the present position the target."""

    def aim(self, target_m: float, arrival_s: float, sweeping: bool) -> None:
        """If `sweeping`, the plan has timed the move so that it passes other planes at a safe height."""

    def interrupt(self, now: float) -> None:
        """There is no thrust from now on, whatever it had planned."""

    def steer(self, estimate: Estimate, limits: Limits) -> Steering: ...
