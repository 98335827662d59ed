"""From a conjunction data message to what a satellite is told of it."""

from datetime import UTC, datetime, timedelta
from typing import Literal

import numpy as np

from groundsim.inputs.conjunctions.model import Message, Party
from groundsim.inputs.tracks.times import utc_text
from groundsim.physics.frame import teme_to_eme2000
from groundsim.physics.jit import Array
from interfaces.errors import InputError
from interfaces.timescale import Epoch
from interfaces.uplink import Body, Conjunction

_NAME_BYTES = 64


def body_of(party: Party, axes: Array) -> Body:
    """In the frame whose axes, in EME2000, are the columns of `axes`. No covariance reads as zeros."""
    position, velocity = (party.state.reshape(2, 3) @ axes).tolist()
    known = np.zeros((3, 3)) if party.covariance is None else party.covariance
    return Body(tuple(position), tuple(velocity), tuple(known[np.tril_indices(3)].tolist()))


def to_uplink(
    message: Message,
    epoch: Epoch,
    own: Literal[1, 2] = 1,
    radius_m: float | None = None,
    planned: bool = False,
    partner: int = 0,
) -> Conjunction:
    """For the satellite that is object `own` of the message, and whose configuration has this epoch.

    `radius_m` replaces the message's. `planned` and `partner` are passed on.
    """
    ours, other = message.objects if own == 1 else message.objects[::-1]
    if (time_s := epoch.since_gps(message.time_gps_s)) < 0:
        cause = f"{utc_text(message.time_gps_s)}, is before the satellite's epoch, {utc_text(epoch.gps_s)}"
        raise InputError(f"{message.origin}: its closest approach, {cause}")
    if other.covariance is None:
        cause = "has no covariance, so the satellite would take any miss for a safe one"
        raise InputError(f"{message.origin}: {other.label} {cause}")
    axes = teme_to_eme2000(datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=epoch.utc_s))
    # No observation is later than the message that rests on it, whatever a message says.
    known = [gps_s for gps_s in (ours.observed_gps_s, message.created_gps_s) if gps_s is not None]
    if not known:
        cause = (
            "without CREATION_DATE or TIME_LASTOB_START, the satellite cannot tell which burns it allows for"
        )
        raise InputError(f"{message.origin}: {cause}")
    # The catalogue number is what stays the same from one message to the next, and differs among debris.
    name = f"{other.designator} {other.name}" if other.label != other.name else other.name
    return Conjunction(
        name.encode()[:_NAME_BYTES].decode(errors="ignore"),
        time_s,
        body_of(ours, axes),
        body_of(other, axes),
        float(message.radius(radius_m)),
        min(max(epoch.since_gps(min(known)), 0.0), time_s),
        planned,
        partner,
    )
