"""One satellite's element set, whichever form it came in."""

import math
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import NamedTuple

from sgp4.api import SGP4_ERRORS, Satrec

from groundsim.inputs.reading.text import LineError
from groundsim.physics.model import MeanOrbit
from groundsim.physics.secular import offset_north
from interfaces.earth import RADIUS_M

DECAYED_BELOW_M = 100e3
DUPLICATE, FOREIGN = "older or repeated", "made for another propagator"


class Trace(NamedTuple):
    """What a record tells of where its satellite is, even if it cannot be flown. Angles at its epoch."""

    inclination_rad: float
    node_rad: float
    latitude_rad: float | None  # the mean argument of latitude
    motion_rad_s: float | None
    epoch: datetime | None


class LeftOut(LineError):
    """Why a record gives no orbit. Those of one `kind` are counted together."""

    def __init__(
        self, line: int, cause: str, kind: str, satellite: int = 0, trace: Trace | None = None
    ) -> None:
        super().__init__(line, cause)
        self.kind, self.satellite, self.trace = kind, satellite, trace
        self.origin = self.name = ""


@dataclass(frozen=True)
class ElementSet:
    id: int
    name: str
    line: int
    epoch: datetime
    model: Satrec
    decay_date: date | None = None
    caveats: tuple[str, ...] = ()  # what had to be assumed, in words that follow "3 records"
    origin: str = ""  # its file

    @property
    def trace(self) -> Trace:
        model = self.model
        return Trace(model.inclo, model.nodeo, model.argpo + model.mo, model.no_kozai / 60, self.epoch)

    @property
    def rates_rad_s(self) -> tuple[float, float]:
        """Of the node and of the argument of latitude at its own epoch, where B* has no part in them."""
        return self.model.nodedot / 60, (self.model.mdot + self.model.argpdot) / 60

    def left_out(self, cause: str, kind: str) -> LeftOut:
        fault = LeftOut(self.line, cause, kind, self.id, self.trace)
        fault.origin, fault.name = self.origin, self.name
        return fault

    @property
    def label(self) -> str:
        """A name that is safe to print."""
        return "".join(filter(str.isprintable, self.name[:200])) or str(self.id)

    def mean_orbit(self, epoch: datetime) -> MeanOrbit:
        """SGP4's Brouwer mean elements at `epoch`. Raises LineError if it is no longer in orbit."""
        model = self.model
        error, _, _ = model.sgp4_tsince((epoch - self.epoch) / timedelta(minutes=1))
        axis_m = model.am * model.radiusearthkm * 1e3
        if error or not axis_m * (1 - model.em) > RADIUS_M + DECAYED_BELOW_M:
            cause = f"SGP4: {SGP4_ERRORS[error]}" if error else f"perigee below {DECAYED_BELOW_M / 1e3:g} km"
            raise self.left_out(f"satellite {self.id} has decayed by {epoch:%Y-%m-%d} ({cause})", "decayed")
        angles = (angle % math.tau for angle in (model.Om, model.om, model.mm))
        return MeanOrbit(axis_m, model.em, model.im, *angles)

    def flown_orbit(self, epoch: datetime) -> MeanOrbit:
        """With J3's share of the eccentricity, which SGP4 keeps out of its mean elements."""
        orbit, model = self.mean_orbit(epoch), self.model
        return offset_north(orbit, -model.j3oj2 * math.sin(model.im) / (2 * model.am * (1 - model.em**2)))


class Message(NamedTuple):
    """A record's values by keyword, before they are understood."""

    line: int
    fields: dict[str, str]


# What a reader yields: a set, or why a record gave none.
Entry = ElementSet | LeftOut
