"""Holds the conjunctions that the operator has sent, and keeps each one's probability up to date.

A message says where the satellite will be if it coasts. The ground knows that better than the satellite
does, so only the effect of its own burns since then is worked out here.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from math import inf

import numpy as np

from interfaces.config import FlightConfig
from interfaces.earth import DAY_S
from interfaces.step import MAX_CONJUNCTIONS, MAX_FLOWN, Vector
from interfaces.uplink import Conjunction, PlannedBurn
from onboard.collision import Encounter, encounter, probability
from onboard.control.burns.dodge import displacement_m
from onboard.control.guidance import Threat
from onboard.journal import Journal
from onboard.kernels import Array
from onboard.ring.view import Drifter

_SAME_S = 600.0
_REMEMBERED_S = 10 * DAY_S


@dataclass(slots=True)
class Alert:
    conjunction: Conjunction
    probability: float = 0.0  # with the burns flown so far
    dodging: bool = False


@dataclass(slots=True)
class SentryState:
    alerts: list[Alert] = field(default_factory=list)  # by time
    flown: list[PlannedBurn] = field(default_factory=list)  # as commanded
    known_s: float = inf  # since when that list is whole
    changes: int = 0

    @classmethod
    def resumed(cls, conjunctions: Iterable[Conjunction], flown: Iterable[PlannedBurn]) -> "SentryState":
        return cls([Alert(conjunction) for conjunction in conjunctions], list(flown))


class Sentry:
    def __init__(self, config: FlightConfig, journal: Journal, state: SentryState) -> None:
        self._me, self._journal, self._state = config.satellite, journal, state
        self._control, self._rate = config.control, config.frame.rate_rad_s

    @property
    def changes(self) -> int:
        """Rises when what a checkpoint should hold does."""
        return self._state.changes

    @property
    def conjunctions(self) -> tuple[Conjunction, ...]:
        return tuple([alert.conjunction for alert in self._state.alerts])

    @property
    def worst(self) -> float | None:
        return max([alert.probability for alert in self._state.alerts]) if self._state.alerts else None

    def flown(self, since_s: float | None = None) -> tuple[PlannedBurn, ...]:
        """By default, those that bear on a conjunction."""
        if since_s is None:
            since_s = min((alert.conjunction.since_s for alert in self._state.alerts), default=inf)
        return tuple([burn for burn in self._state.flown if burn.end_s > since_s])

    def note_thrust(self, now: float, thrust: Vector, until_s: float) -> None:
        state, flown = self._state, self._state.flown
        state.known_s = min(state.known_s, now)
        if flown and flown[-1].end_s >= now:
            same = flown[-1].thrust_m_s2 == thrust
            flown[-1] = flown[-1]._replace(end_s=until_s if same else now)
            state.changes += bool(state.alerts)
            if same:
                return
        if any(thrust):
            flown.append(PlannedBurn(now, until_s, thrust))
            state.changes += bool(state.alerts)
            while len(flown) > MAX_FLOWN or flown[0].end_s < now - _REMEMBERED_S:
                state.known_s = max(state.known_s, flown.pop(0).end_s)

    def warn(self, conjunction: Conjunction, plan: Sequence[PlannedBurn], now: float) -> None:
        """Take a message. `plan` is the burns that it intends, in case the message allows for them."""
        state, name = self._state, conjunction.name
        if conjunction.time_s <= now:
            self._journal.note("conjunction", f"with {name} was {now - conjunction.time_s:.0f} s ago")
            return
        if conjunction.planned:
            conjunction = self._as_if_coasting(conjunction, plan, now)
        elif conjunction.since_s < min(state.known_s, now) - self._control.period_s and not state.alerts:
            self._journal.note(
                "conjunction", f"with {name}: burns before {min(state.known_s, now):.0f} s are not known"
            )
        same = [
            a
            for a in state.alerts
            if a.conjunction.name == name and abs(a.conjunction.time_s - conjunction.time_s) < _SAME_S
        ]
        seen = encounter(conjunction)
        alert = Alert(conjunction, probability(seen.miss_m, seen.covariance_m2, seen.radius_m))
        alert.dodging = any(one.dodging for one in same)
        state.alerts = [one for one in state.alerts if one not in same] + [alert]
        text = f"with {name} in {(seen.time_s - now) / 3600:.1f} h, of probability {alert.probability:.2g}"
        self._journal.note("conjunction", text)
        if len(state.alerts) > MAX_CONJUNCTIONS:
            least = min(state.alerts, key=lambda one: (one.dodging, one.probability))
            state.alerts.remove(least)
            self._journal.note("conjunction", f"with {least.conjunction.name}, the least likely, is dropped")
        state.alerts.sort(key=lambda one: one.conjunction.time_s)
        state.changes += 1

    def _as_if_coasting(
        self, conjunction: Conjunction, plan: Sequence[PlannedBurn], now: float
    ) -> Conjunction:
        """Moving the other object instead leaves the own axes as they are."""
        seen = encounter(conjunction)
        shift_m = _local_axes(conjunction, seen) @ displacement_m(plan, now, inf, seen.time_s, self._rate)
        x, y, z = (conjunction.other.position_m + shift_m @ seen.axes).tolist()
        return conjunction._replace(
            other=conjunction.other._replace(position_m=(x, y, z)), since_s=now, planned=False
        )

    def review(self, now: float, scale: float, drifters: Sequence[Drifter]) -> tuple[Threat, ...]:
        """At each control step. `scale` is the thruster's."""
        state = self._state
        while state.alerts and state.alerts[0].conjunction.time_s <= now:
            alert, state.changes = state.alerts.pop(0), state.changes + 1
            text = f"with {alert.conjunction.name} is over; the probability was {alert.probability:.2g}"
            self._journal.note("conjunction", text)
        return tuple([self._threat(alert, now, scale, drifters) for alert in state.alerts])

    def _threat(self, alert: Alert, now: float, scale: float, drifters: Sequence[Drifter]) -> Threat:
        conjunction, control = alert.conjunction, self._control
        seen, partner = encounter(conjunction), conjunction.partner
        axes = _local_axes(conjunction, seen)
        moved_m = displacement_m(self._state.flown, conjunction.since_s, now, seen.time_s, self._rate)
        shift_m = scale * axes @ moved_m
        alert.probability = probability(seen.miss_m + shift_m, seen.covariance_m2, seen.radius_m)
        # Both know the rule, so they need no link: the higher id gives way, unless it cannot.
        gives_way = self._me > partner or any(one.record.satellite == partner for one in drifters)
        if not alert.dodging and alert.probability > control.dodge_above:
            alert.dodging = True
            if control.mode != "drift":
                self._journal.note("conjunction", f"with {conjunction.name}: waypoint mode cannot dodge")
            elif not gives_way:
                self._journal.note("stand-on", f"it coasts, and satellite {partner} gives way")
        limit = min(control.dodge_to, control.dodge_above) if alert.dodging else control.dodge_above
        return Threat(
            seen.time_s,
            axes,
            seen.miss_m,
            shift_m,
            seen.covariance_m2,
            seen.radius_m,
            limit,
            gives_way or not alert.dodging,
        )


def _local_axes(conjunction: Conjunction, seen: Encounter) -> Array:
    """The encounter's axes in the satellite's radial, transverse and normal ones."""
    position, velocity = np.array(conjunction.own.position_m), np.array(conjunction.own.velocity_m_s)
    position += velocity * (seen.time_s - conjunction.time_s)
    normal = np.cross(position, velocity)
    local = np.array([position, np.cross(normal, position), normal])
    axes: Array = seen.axes @ (local / np.maximum(np.linalg.norm(local, axis=1, keepdims=True), 1e-9)).T
    return axes
