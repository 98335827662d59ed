"""The two-dimensional probability of a message, as a satellite would find it, and the doubts about it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from groundsim.bench.conjunctions.cloud import Cloud, UnboundError
from groundsim.bench.conjunctions.passage import COMPANY_M, Passage, passage
from groundsim.inputs.conjunctions.model import Message, Party
from groundsim.inputs.conjunctions.uplink import body_of
from interfaces.earth import RADIUS_M
from interfaces.uplink import Conjunction
from onboard.collision import Encounter, encounter, probability

AGREEMENT = 1.25  # the greatest factor between the two methods
NEGLIGIBLE = 1e-15  # two figures below this agree
LONGEST_ORBITS = 0.02  # in this the paths turn by 7 degrees
_WIDEST_M = 0.1 * RADIUS_M  # one sigma; originators mark an unknown covariance with Earth radii
_ROUNDING = 0.01  # a negative variance up to this share of what it is set against


@dataclass(frozen=True)
class Verdict:
    message: Message
    time_gps_s: float  # of closest approach
    miss_m: float
    speed_m_s: float
    radius_m: float
    radius_source: str
    probability: float | None  # None without any covariance
    probability_3d: float | None  # None where it could not be found
    reasons: tuple[str, ...]  # not to rely on `probability`
    notes: tuple[str, ...]

    @property
    def reliable(self) -> bool:
        return not self.reasons


def judge(message: Message, radius_m: float | None = None) -> Verdict:
    """`radius_m` replaces the message's hard-body radius."""
    own, other = (body_of(party, np.eye(3)) for party in message.objects)
    seen = encounter(Conjunction("", 0.0, own, other, message.radius(radius_m), 0.0))
    reasons = [reason for party in message.objects for reason in _covariance_faults(party, seen)]
    reasons += _contradictions(message, seen)
    flat = curved = None
    if any(party.covariance is not None for party in message.objects):
        flat = probability(seen.miss_m, seen.covariance_m2, seen.radius_m)
    if flat is not None and all(_width_m(party) < _WIDEST_M for party in message.objects):
        try:
            first, second = map(_cloud, message.objects)
        except UnboundError:
            reasons.append(
                "an orbit is open or nearly so, and the check in three dimensions needs an ellipse"
            )
        else:
            found = passage(first, second, seen.radius_m)
            curved = min(found.collisions, 1.0) if found.converged else None
            period_s = min(first.period_s, second.period_s)
            reasons += _method_faults(flat, found, seen, period_s)
            reasons += [
                f"{party.label} has no covariance of velocity, which so wide or slow a pass needs"
                for party in message.objects
                if _position_only(party) and _needs_velocity(party, seen, period_s)
            ]
    notes = [
        f"{party.label} has no covariance of velocity; the check takes its errors to leave its period alone"
        for party in message.objects
        if _position_only(party)
    ]
    later_s = seen.time_s if abs(seen.time_s) < 1e4 else 0.0  # no straight line holds for hours
    return Verdict(
        message,
        message.time_gps_s + later_s,
        math.hypot(*seen.miss_m) if later_s else math.dist(own.position_m, other.position_m),
        seen.speed_m_s,
        seen.radius_m,
        message.radius_source if radius_m is None else "--radius",
        flat,
        curved,
        tuple(reasons),
        (*message.notes, *notes),
    )


def _cloud(party: Party) -> Cloud:
    return Cloud(party.state, np.zeros((6, 6)) if party.covariance is None else party.covariance)


def _width_m(party: Party) -> float:
    return 0.0 if party.covariance is None else math.sqrt(abs(party.covariance[:3, :3]).max())


def _position_only(party: Party) -> bool:
    return party.covariance is not None and len(party.covariance) == 3


def _needs_velocity(party: Party, seen: Encounter, period_s: float) -> bool:
    """Whether three sigmas along its orbit sag by more than the ellipse is thin, or take long to pass."""
    length_m = 3 * _width_m(party)
    sag_m = length_m**2 / (2 * math.hypot(*party.state[:3]))
    slow = 2 * length_m > LONGEST_ORBITS * period_s * seen.speed_m_s
    return slow or bool(sag_m**2 > np.linalg.eigvalsh(seen.covariance_m2)[0])


def _covariance_faults(party: Party, seen: Encounter) -> Iterator[str]:
    if party.covariance is None:
        yield f"{party.label} has no covariance"
    elif party.default_covariance:
        yield f"the covariance of {party.label} is a default, not one that was calculated"
    elif _width_m(party) >= _WIDEST_M:
        yield f"the position of {party.label} is all but unknown: sigma is {_width_m(party) / 1e3:,.0f} km"
    else:
        sigmas = np.sqrt(abs(party.covariance.diagonal())).clip(min=1e-12)
        correlation = np.linalg.eigvalsh(party.covariance / np.outer(sigmas, sigmas))[0]
        least_m2 = np.linalg.eigvalsh(party.covariance[:3, :3])[0]
        thinnest_m2 = max(np.linalg.eigvalsh(seen.covariance_m2)[0], (_ROUNDING * seen.radius_m) ** 2)
        if correlation < -_ROUNDING or least_m2 < -_ROUNDING * thinnest_m2:
            yield f"the covariance of {party.label} is not positive definite, by enough to matter"


def _contradictions(message: Message, seen: Encounter) -> Iterator[str]:
    first, second = message.objects
    miss_m, apart_m = math.hypot(*seen.miss_m), math.dist(first.state[:3], second.state[:3])
    stated_m = message.stated_miss_m
    # It may be given at the rounded time or the true one, and to the metre, as the states may be.
    if stated_m is not None and not 0.99 * miss_m - 3 <= stated_m <= 1.01 * apart_m + 3:
        yield f"the message states a miss of {stated_m:,.0f} m, but its states give {miss_m:,.0f} m"
    if abs(seen.time_s) > 1 and apart_m > 1.01 * miss_m + 3:
        yield f"the states are not those of closest approach, which is {seen.time_s:+,.1f} s from them"


def _method_faults(flat: float, found: Passage, seen: Encounter, period_s: float) -> Iterator[str]:
    curved = min(found.collisions, 1.0)
    matters = max(flat, curved) > NEGLIGIBLE
    if found.in_company:
        company = f"the objects stay within {COMPANY_M / 1e3:g} km for a whole orbit"
        yield f"at {seen.speed_m_s:.2g} m/s this is no single pass: {company}"
    elif found.open_ended:
        yield "this is no single pass: the risk has not died away half an orbit from the closest approach"
    elif matters and found.duration_s > LONGEST_ORBITS * period_s:
        yield f"the encounter lasts {found.duration_s:,.0f} s, too long for the paths to be straight"
    if not found.converged:
        yield "the check in three dimensions did not converge"
    elif matters and not curved / AGREEMENT <= flat <= curved * AGREEMENT:
        late = abs(found.peak_s) > LONGEST_ORBITS * period_s
        when = f", most of it {abs(found.peak_s):,.0f} s {'after' if found.peak_s > 0 else 'before'}" * late
        figure = f"{curved:.2e}{when}" if curved > NEGLIGIBLE else f"under {NEGLIGIBLE:g}"
        yield f"with the errors bent along the orbits, and those of velocity, the probability is {figure}"
