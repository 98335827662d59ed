"""One simulated satellite as the bus sees it: its hardware, the attacks on it, and its last answer."""

from dataclasses import dataclass, field
from functools import cached_property
from math import cos, inf, sin

import numpy as np

from groundsim.inputs.scenario.model import Event
from groundsim.physics.interlock import Interlock
from interfaces.bus import Faults
from interfaces.codec import encode
from interfaces.config import FlightConfig
from interfaces.link import LinkFrame, Loss, Record
from interfaces.step import Lie, Order, Telemetry, Vector
from interfaces.uplink import Uplink

_MOST_POST = 64  # in one tick


@dataclass
class Vehicle:
    config: FlightConfig
    half_width_rad: float
    intensity: float
    running: bool = True
    attacks: list[Event] = field(default_factory=list)  # those in force
    telemetry: Telemetry | None = None
    ticks: int = 0
    answered: bool = True
    wake_s: float = 0.0
    control_s: float = 0.0
    expires_s: float = inf
    offset_s: float = 0.0  # of its clock, at its last tick
    down: set[int] = field(default_factory=set)  # peers that it has failed to reach
    depth: int = 0  # planning rounds behind what it knows
    interlock: Interlock | None = None  # if its burns are timed; from its first command
    derelict: bool = False
    uplinks: list[Uplink] = field(default_factory=list)  # from the operator, until its next tick
    orders: list[Order] = field(default_factory=list)

    def attack(self, kind: str) -> Event | None:
        return next((event for event in reversed(self.attacks) if event.kind == kind), None)

    @cached_property
    def timed(self) -> bool:
        return self.config.propulsion.timed

    @property
    def on_air(self) -> bool:
        return self.running and not (self.attacks and self.attack("jam"))

    @property
    def serving(self) -> bool:
        """False while its payload is off for a slew or a burn."""
        return self.interlock is None or self.interlock.serving

    @property
    def apart(self) -> bool:
        """It has no place in the ring's order."""
        return self.derelict or (self.telemetry is not None and self.telemetry.place == "adrift")

    @property
    def captured(self) -> bool:
        """It does not take part in plans as it should, so the ring settles without it."""
        return bool(self.attacks and (self.attack("stall") or self.attack("misvote")))

    def post(self, now: float, message: Uplink | Order) -> None:
        if isinstance(message, Uplink):
            self.uplinks.append(message)
        else:
            self.orders.append(message)
        self.wake_s = min(self.wake_s, now)

    def read_clock(self, now: float) -> float:
        """The time on its own clock, which cannot show less than 0."""
        self.offset_s = max(sum(event.offset_s for event in self.attacks), -now) if self.attacks else 0.0
        return now + self.offset_s

    def true_s(self, time_s: float) -> float:
        """When its clock shows this time."""
        return round(time_s - self.offset_s, 6) if self.offset_s else time_s

    def received_fix(self, fix: tuple[Vector, Vector]) -> tuple[Vector | None, Vector | None]:
        if self.attack("nav-outage"):
            return None, None
        if spoof := self.attack("nav-spoof"):
            return _turned(fix, spoof.offset_rad)
        return fix

    def faults(self, now: float) -> Faults | None:
        forged, replayed = self.attack("forge"), self.attack("replay")
        uplinks, orders = tuple(self.uplinks[:_MOST_POST]), tuple(self.orders[:_MOST_POST])
        del self.uplinks[:_MOST_POST], self.orders[:_MOST_POST]
        faults = Faults(
            (self._forgery(now),) if forged else (), 2 if replayed else 0, self._lie(), uplinks, orders
        )
        return faults if any(faults) else None

    def _lie(self) -> Lie | None:
        place, forges = self.attack("lie"), self.attack("forge-records") is not None
        if not (place or forges or self.captured):
            return None
        lie = Lie(place.offset_rad, place.scale) if place else Lie()
        return lie._replace(
            vote="never" if self.attack("stall") else "wrong" if self.attack("misvote") else "honest",
            forge=forges,
        )

    def _forgery(self, now: float) -> bytes:
        """A well-formed frame in another member's name, which would have the ring plan again."""
        me, version = self.config.satellite, int(now * 1000)
        other = next((slot for slot in self.config.roster if slot.satellite != me), self.config.roster[0])
        place = (other.home_rad,) * 4
        record = Record(other.satellite, *(version,) * 3, now, *place, 0.0, 0.0, lost=(Loss(me, 0, now),))
        return encode(LinkFrame(other.satellite, me, now, 1, now, True, True, True, records=(record,)))


def _turned(fix: tuple[Vector, Vector], angle: float) -> tuple[Vector, Vector]:
    """The same orbit, further along."""
    pole = np.cross(*fix)
    pole /= np.linalg.norm(pole)
    position, velocity = (np.multiply(v, cos(angle)) + np.cross(pole, v) * sin(angle) for v in fix)
    return tuple(position.tolist()), tuple(velocity.tolist())
