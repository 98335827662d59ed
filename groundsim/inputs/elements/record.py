"""One satellite's element set, whichever form it came in."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta

from sgp4.api import SGP4_ERRORS, Satrec

from groundsim.inputs.reading.text import LineError
from groundsim.physics.model import MeanOrbit
from groundsim.physics.secular import offset_north
from interfaces.earth import RADIUS_M

DECAYED_BELOW_M = 100e3


@dataclass(frozen=True)
class ElementSet:
    id: int
    name: str
    line: int
    epoch: datetime
    model: Satrec
    decay_date: str = ""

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
            raise LineError(self.line, f"satellite {self.id} has decayed by {epoch:%Y-%m-%d} ({cause})")
        angles = (angle % math.tau for angle in (model.Om, model.om, model.mm))
        return MeanOrbit(axis_m, model.em, model.im, *angles)

    def flown_orbit(self, epoch: datetime) -> MeanOrbit:
        """With J3's share of the eccentricity, which SGP4 keeps out of its mean elements."""
        orbit, model = self.mean_orbit(epoch), self.model
        return offset_north(orbit, -model.j3oj2 * math.sin(model.im) / (2 * model.am * (1 - model.em**2)))


# What a reader yields: a set, or why a record gave none.
Entry = ElementSet | LineError
