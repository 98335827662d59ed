"""Stands between the commands and a thruster with limits: withholds what would break one, and counts it."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Literal, Protocol, get_args

from groundsim.physics.attitude import AT_WORK, Attitude, direction
from interfaces.config import Propulsion
from interfaces.step import NO_THRUST, Burn, Vector

Limit = Literal["throttle", "eclipse", "duty", "min_burn", "max_burn", "min_impulse", "slew"]
LIMITS: tuple[Limit, ...] = get_args(Limit)

_SAME_S = 1e-3  # times this close are one instant
_FULL_THRUST = 1e-3  # a command within this share of the limit asks for full thrust
_SETTLE_S = 2.0  # by which a slew that is left to the last moment ends before its burn
_PERIOD_STEP_S = 1.0  # the duty's orbit follows the true one in steps, lest jitter free slivers of thrust
_FORESIGHT_S = 900.0  # the shadow is looked for this far ahead at most, and then again


class Orbit(Protocol):
    """A satellite's true orbit, at the time of the call."""

    def period_s(self) -> float: ...

    def sunlit_s(self, thrust_rtn: Vector, span_s: float) -> float:
        """How long all of the Sun stays in sight under this thrust; infinite if for the whole span."""


class Interlock:
    """A burn is an unbroken span of thrust. Call `review` after each command, and at `next_s`."""

    def __init__(self, propulsion: Propulsion, orbit: Orbit) -> None:
        self._limits, self._orbit = propulsion, orbit
        self._attitude = Attitude(propulsion.slew_rad_s) if propulsion.slew_rad_s else None
        self._asked, self._expires_s = NO_THRUST, math.inf
        self._notice: Sequence[Burn] = ()
        self._emergency = False
        self._broken: set[Limit] = set()  # by the standing command, which counts once for each
        self._refused = False  # until the next command
        self._overrun = False  # until thrust is no longer asked for
        self._lit_s: float | None = None  # when the burn under way began
        self._least_s = self._period_s = 0.0  # of that burn, and of the orbit at its start
        self._past: deque[tuple[float, float]] = deque()  # the burns of the last orbit
        self.next_s = math.inf
        self.serving = True  # whether the payload is on
        self.violations = dict.fromkeys(LIMITS, 0)
        self.aborted = 0  # burns that an emergency left too short

    def command(
        self, now: float, thrust: Vector, expires_s: float, notice: Sequence[Burn], emergency: bool
    ) -> None:
        """In an `emergency` a burn may be ended however short it is."""
        if not (expires_s > now and 0 < math.hypot(*thrust) < math.inf):
            thrust, expires_s = NO_THRUST, math.inf
        self._emergency = emergency
        if (thrust, expires_s) != (self._asked, self._expires_s):
            self._asked, self._expires_s, self._refused, self.next_s = thrust, expires_s, False, now
            self._broken.clear()
        if notice != self._notice:
            self._notice, self.next_s = notice, now

    def review(self, now: float) -> Vector:
        """The thrust to give from now until `next_s`."""
        if now >= self._expires_s:
            self._asked, self._expires_s = NO_THRUST, math.inf
        self.next_s = self._expires_s
        slewing = self._point(now)
        if not any(self._asked):
            self._overrun = False
            self._end(now, commanded=True)
        elif slewing:
            self._count("slew")
            self._end(now, commanded=True)
        elif not self._refused:
            self._fire(now)
        turned = self._attitude is not None and (slewing or self._attitude.target != AT_WORK)
        self.serving = self._limits.payload_while_burning or not (turned or self._lit_s is not None)
        return NO_THRUST if self._lit_s is None else self._asked

    def _count(self, limit: Limit) -> None:
        self.violations[limit] += limit not in self._broken
        self._broken.add(limit)

    def _point(self, now: float) -> bool:
        """Aim for the thrust asked, or else for the next burn on notice. True while it is still turning."""
        attitude = self._attitude
        if attitude is None:
            return False
        coming = next((b for b in self._notice if b.end_s > now + _SAME_S and any(b.thrust_m_s2)), None)
        if any(self._asked):
            target = direction(self._asked)
        else:
            target = direction(coming.thrust_m_s2) if coming else attitude.target
            if not self._limits.payload_while_burning:  # back to work, if there is time
                leave_s = (
                    coming.start_s - attitude.slew_s(AT_WORK, target) - _SETTLE_S if coming else math.inf
                )
                if now + attitude.slew_s(attitude.at(now), AT_WORK) < leave_s:
                    target, self.next_s = AT_WORK, leave_s
                elif coming:
                    self.next_s = coming.end_s
        attitude.aim(target, now)
        slewing = attitude.arrival_s > now + _SAME_S
        if slewing and (any(self._asked) or not self._limits.payload_while_burning):
            self.next_s = min(self.next_s, attitude.arrival_s)
        return slewing

    def _fire(self, now: float) -> None:
        limits, size = self._limits, math.hypot(*self._asked)
        if not limits.throttle and size < limits.max_accel_m_s2 * (1 - _FULL_THRUST):
            self._count("throttle")  # and it gets full thrust
            size = limits.max_accel_m_s2
        needed_s = _SAME_S
        if self._lit_s is None:
            self._least_s = max(limits.min_burn_s, limits.min_impulse_m_s / min(size, limits.max_accel_m_s2))
            period_s = self._orbit.period_s() if limits.max_duty < 1 else 0.0
            if abs(period_s - self._period_s) > _PERIOD_STEP_S:
                self._period_s = period_s
            needed_s = max(self._least_s - _SAME_S, _SAME_S)
            ends_s = [burn.end_s for burn in self._notice if burn.start_s <= now + _SAME_S]
            if (planned_s := max([self._expires_s, *ends_s]) - now) < self._least_s - _SAME_S:
                self._refuse(now, self._too_short(planned_s))
                return
        span_s = max(min(self._expires_s - now, _FORESIGHT_S), needed_s)
        room_s, limit = self._room(now, span_s)
        if room_s < needed_s:
            self._refuse(now, limit)
            return
        self._lit_s = now if self._lit_s is None else self._lit_s
        if (again_s := now + min(room_s, span_s)) < self._expires_s - _SAME_S:
            self.next_s = again_s

    def _room(self, now: float, span_s: float) -> tuple[float, Limit]:
        """How much longer it may thrust, and which limit says so."""
        limits, burnt_s = self._limits, 0.0 if self._lit_s is None else now - self._lit_s
        rooms: list[tuple[float, Limit]] = [
            (0.0 if self._overrun else limits.max_burn_s - burnt_s, "max_burn")
        ]
        if limits.max_duty < 1:
            rooms.append((self._duty_room_s(now, burnt_s), "duty"))
        if not limits.thrust_in_eclipse:
            rooms.append((self._orbit.sunlit_s(self._asked, span_s), "eclipse"))
        return min(rooms)

    def _duty_room_s(self, now: float, burnt_s: float) -> float:
        """The last orbit slides on. It fills only while its far end passes over time without thrust."""
        first_s = edge_s = now - self._period_s
        while self._past and self._past[0][1] <= first_s:
            self._past.popleft()
        burns = [(max(start_s, first_s), end_s) for start_s, end_s in (*self._past, (now - burnt_s, now))]
        slack_s = self._limits.max_duty * self._period_s - sum(end_s - start_s for start_s, end_s in burns)
        for start_s, end_s in burns:
            if start_s - edge_s > slack_s + _SAME_S:
                break
            slack_s, edge_s = slack_s - (start_s - edge_s), end_s
        return edge_s + slack_s - first_s

    def _too_short(self, length_s: float) -> Limit:
        return "min_burn" if length_s < self._limits.min_burn_s - _SAME_S else "min_impulse"

    def _refuse(self, now: float, limit: Limit) -> None:
        self._count(limit)
        self._refused, self._overrun = True, self._overrun or limit == "max_burn"
        self._end(now, commanded=False)

    def _end(self, now: float, commanded: bool) -> None:
        if self._lit_s is None:
            return
        if commanded and now - self._lit_s < self._least_s - 2 * _SAME_S:
            if self._emergency:
                self.aborted += 1
            else:
                self.violations[self._too_short(now - self._lit_s)] += 1
        if self._limits.max_duty < 1:
            self._past.append((self._lit_s, now))
        self._lit_s = None
