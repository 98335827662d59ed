"""What each kind of manoeuvre asks of the optimiser."""

from math import ceil, copysign, sqrt
from typing import NamedTuple

from interfaces.config import FlightConfig
from interfaces.earth import DAY_S
from onboard.control.burns.motion import Motion, Outset, turned
from onboard.control.burns.programme import (
    ALONG,
    ARC,
    DRIFT,
    INCLINATION,
    NODE,
    TO_APEX,
    TO_NODE,
    Direction,
    Goal,
)

# Prices, in m/s for each m/s missed. Below 1, a goal only chooses where a burn goes, and never adds to it.
_FIRM, _FIRMER, SHAPE_PRICE = 6.0, 12.0, 0.15
_SHAPE_SLACK_M_S, _SHAPE_SLACK_ON_THE_WAY_M_S = 0.02, 0.3
_HASTE, _URGENCY = 0.02, 0.3
_LONGEST_CYCLE_S = 20 * DAY_S  # from one station-keeping burn to the next, as planned
NODE_HORIZON_S = 45 * DAY_S  # in which a change of inclination may bring the node back
_PLANE_SHARE = 0.5  # of its deadband, within which a correction leaves the plane
_ACROSS: tuple[Direction, ...] = ((0.0, 1.0), (0.0, -1.0))


class Task(NamedTuple):
    laps: int  # in which it may thrust
    goals: tuple[Goal, ...]
    directions: tuple[Direction, ...]
    size_m_s: float  # roughly what it will cost
    lever_s: float  # in which a burn that is late can be made up for
    haste: float = 0.0
    fallback_m_s: float = 0.0  # along the track, to be burnt at once if the solver fails
    shy_m_s: float = 0.0  # to hold back, because too little can be made up for and too much is lost
    exact: bool = False  # the eccentricity is worth a second burn in a lap, however small


class Goals:
    def __init__(self, config: FlightConfig, motion: Motion) -> None:
        self._motion, self._shape_price = motion, SHAPE_PRICE * config.control.gain
        # With half the orbit barred, it could not undo later what it does to a frozen eccentricity now.
        self._careful = bool(config.plane.frozen_eccentricity) and not config.propulsion.thrust_in_eclipse
        self._deadband_m = config.control.deadband_rad * config.frame.radius_m
        self._plane_m_s = config.control.plane_deadband_rad * motion.speed_m_s

    def transfer(self, start: Outset, target_m: float, laps: int, fastest_m_s: float, round_: bool) -> Task:
        """Come to rest at the target after so many laps, without leaving the altitude band.

        If `round_`, the burns leave the eccentricity alone on the way too, so that height follows drift.
        """
        end_s, round_ = laps * start.geometry.lap_s, round_ or self._careful
        cruise_m_s = (target_m - start.arc_m) / end_s
        goals = (
            _arc(start, end_s, target_m, target_m, _FIRM),
            _drift(start, end_s, 0.0, 0.0, _FIRMER),
            _drift(start, end_s / 2, -fastest_m_s, fastest_m_s, _FIRMER),
            *self._shape(start, end_s / 2, _SHAPE_SLACK_M_S if round_ else _SHAPE_SLACK_ON_THE_WAY_M_S),
            *self._shape(start, end_s),
        )
        size = abs(cruise_m_s - start.drift_m_s) + abs(cruise_m_s) + abs(start.sinking_m_s2) * end_s
        return Task(laps, goals, ALONG, size / 3, max(end_s / 2, start.geometry.lap_s), exact=round_)

    def braking(self, start: Outset, target_m: float | None, laps: int) -> Task:
        """Come to rest, as near the target as braking alone can. With none, as soon as it can."""
        end_s, slack_m = laps * start.geometry.lap_s, 0.02 * self._deadband_m
        needed = (start.drift_m_s + start.sinking_m_s2 * end_s) / 3
        goals = (_drift(start, end_s, 0.0, 0.0, _FIRMER), *self._shape(start, end_s))
        if target_m is not None:
            goals += (_arc(start, end_s, target_m - slack_m, target_m + slack_m, _FIRM),)
        directions = (copysign(1.0, needed), 0.0), (0.0, 0.0)
        haste = _URGENCY if target_m is None else 0.0
        return Task(
            laps, goals, directions, abs(needed), start.geometry.lap_s, haste, needed, exact=self._careful
        )

    def creeping(self, start: Outset, drift_m_s: float) -> Task:
        lap_s = start.geometry.lap_s
        goals = (_drift(start, lap_s, drift_m_s, drift_m_s, _FIRMER),)
        return Task(1, goals, ALONG, abs(drift_m_s - start.drift_m_s) / 3, lap_s)

    def pacing(self, start: Outset, drift_m_s: float, lap_m_s: float) -> Task:
        """Take up this drift soon, and with no eccentricity, so that height follows it."""
        needed, lap_s = (start.drift_m_s - drift_m_s) / 3, start.geometry.lap_s
        # Out of the shadow, only burns near its two edges leave the orbit round.
        laps = max(ceil((1.1 if start.geometry.dark_cosine < -1 else 2.0) * abs(needed) / lap_m_s), 1)
        goals = (
            _drift(start, laps * lap_s, drift_m_s, drift_m_s, _FIRMER),
            *self._shape(start, laps * lap_s),
        )
        directions = (copysign(1.0, needed), 0.0), (0.0, 0.0)
        return Task(laps, goals, directions, abs(needed), laps * lap_s, _HASTE, needed, exact=True)

    def keeping(self, start: Outset, target_m: float, lap_m_s: float, plane: bool) -> Task:
        """Burn now, to coast within the deadband for a whole cycle; and correct the `plane`, if asked."""
        band_m, lap_s, sinking = self._deadband_m, start.geometry.lap_s, start.sinking_m_s2
        # Against drag, it swings only as far as its slot: should the drag fall, it still turns back in time.
        cycle_s = min(max(2 * sqrt(1.9 * band_m / max(abs(sinking), 1e-12)), 4 * lap_s), _LONGEST_CYCLE_S)
        needed = (start.drift_m_s + sinking * cycle_s / 2) / 3
        size = abs(needed) + abs(start.arc_m - target_m) / cycle_s / 3
        tilt = self.plane_excess_m_s(start, _PLANE_SHARE) if plane else 0.0
        laps = ceil(1.1 * (size + 2 * tilt) / lap_m_s)
        window_s = laps * lap_s
        cycle_s = max(cycle_s, 2 * window_s)
        if (start.arc_m - target_m) * sinking < 0 > start.drift_m_s * sinking and not plane:
            # It has gone too far against the drag, which will do the rest once it is turned back.
            goals = [_arc(start, cycle_s / 4, target_m - 0.6 * band_m, target_m + 0.6 * band_m, _FIRM)]
        else:
            # Where drag will turn it back, it may go further.
            behind, ahead = (1.3 if way * sinking * cycle_s**2 > 4 * band_m else 0.6 for way in (1, -1))
            goals = [
                _arc(start, cycle_s / 2, target_m - behind * band_m, target_m + ahead * band_m, _FIRM),
                _arc(start, cycle_s, target_m - 0.9 * band_m, target_m + 0.9 * band_m, _FIRM),
            ]
        goals += self._shape(start, window_s)
        if not plane:
            return Task(laps, tuple(goals), ALONG, size, cycle_s / 2, _HASTE, needed)
        most, horizon_s = _PLANE_SHARE * self._plane_m_s, window_s + NODE_HORIZON_S
        node = start.node + start.node_rate * horizon_s
        goals.append(Goal(INCLINATION, window_s, -most - start.inclination, most - start.inclination, _FIRM))
        goals.append(Goal(NODE, horizon_s, -most - node, most - node, _FIRM))
        return Task(laps, tuple(goals), ALONG + _ACROSS, size + tilt, cycle_s / 2, _HASTE, needed)

    def plane_excess_m_s(self, start: Outset, share: float) -> float:
        """Roughly what it costs to bring the plane within this share of its deadband, in the end."""
        most, leverage = share * self._plane_m_s, self._motion.couplings.node_by_inclination * NODE_HORIZON_S
        node = max(abs(start.node + start.node_rate * NODE_HORIZON_S) - most, 0.0)
        return max(abs(start.inclination) - most, 0.0) + node / max(leverage, 1.0)

    def _shape(self, start: Outset, time_s: float, slack: float = _SHAPE_SLACK_M_S) -> tuple[Goal, ...]:
        errors = turned(start.to_node, start.to_apex, self._motion.couplings.apsis_rate_rad_s * time_s)
        return tuple(
            Goal(element, time_s, -error - slack, -error + slack, self._shape_price)
            for element, error in zip((TO_NODE, TO_APEX), errors, strict=True)
        )


def _arc(start: Outset, time_s: float, low_m: float, high_m: float, price: float) -> Goal:
    coasting_m = start.arc_m + (start.drift_m_s + start.sinking_m_s2 * time_s / 2) * time_s
    return Goal(ARC, time_s, (low_m - coasting_m) / (3 * time_s), (high_m - coasting_m) / (3 * time_s), price)


def _drift(start: Outset, time_s: float, low_m_s: float, high_m_s: float, price: float) -> Goal:
    coasting = start.drift_m_s + start.sinking_m_s2 * time_s
    return Goal(DRIFT, time_s, (low_m_s - coasting) / 3, (high_m_s - coasting) / 3, price)
