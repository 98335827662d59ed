"""Whether the ring should wait for a spare, or close its hole and make room once the spare has come.

Both formations come from the planner that the members use. Their thrusters are taken to be like the spare's.
"""

from math import inf, radians, tau

from interfaces.config import CallUp, FlightConfig
from interfaces.link import Record
from interfaces.step import Choice
from onboard.control.burns.profile import Ability, plan_transfer
from onboard.planning.problem import Problem, ProblemState
from onboard.ring.table import Picture, Table, TableState

_MOVED_RAD = radians(0.1)
_MOMENTS = 200  # of a move, at which the hole is tested


class Move:
    """One member's burn, drift and burn, in metres along the ring."""

    def __init__(self, config: FlightConfig, start_m: float, rate_m_s: float, end_m: float) -> None:
        frame, control, thruster = config.frame, config.control, config.propulsion
        fastest = 1.2 * frame.rate_rad_s * control.altitude_band_m
        ability = Ability(
            3 * thruster.max_accel_m_s2 * thruster.sure_share, fastest, inf, tau / frame.rate_rad_s
        )
        if abs(end_m - start_m) < control.deadband_rad * frame.radius_m and not rate_m_s:
            end_m = start_m
        transfer = plan_transfer(end_m - start_m, rate_m_s, control.transfer_s, ability)
        self._start_m, self._end_m, self._rate_m_s = start_m, end_m, rate_m_s
        self._cruise_m_s, self.duration_s = transfer or (0.0, control.transfer_s)

    def arc_m(self, time_s: float) -> float:
        return self._start_m + (self._end_m - self._start_m) * min(time_s / self.duration_s, 1.0)

    def rate_m_s(self, time_s: float) -> float:
        return self._cruise_m_s if time_s < self.duration_s else 0.0

    def delta_v_m_s(self, until_s: float = inf) -> float:
        return (abs(self._cruise_m_s - self._rate_m_s) + abs(self._cruise_m_s - self.rate_m_s(until_s))) / 3


class Chooser:
    def __init__(self, config: FlightConfig, call_up: CallUp) -> None:
        self._config, self._call_up, self._radius = config, call_up, config.frame.radius_m
        self._problem = Problem(config, ProblemState())  # scratch: each use poses it anew

    def weigh(self, ring: Picture, intensity: float, now: float, due_s: float, climb_m_s: float) -> Choice:
        config, call_up, radius, left_s = self._config, self._call_up, self._radius, due_s - now
        opened, closed = self._targets(ring, intensity), self._targets(ring, 0.0)
        members = sorted(
            (ring.records[s] for s in opened), key=lambda r: (r.phase_rad - call_up.slot_rad) % tau
        )
        waiting, closing, reopening_m_s = [], [], 0.0
        for record in members:
            here_m, open_m = record.phase_rad * radius, opened[record.satellite] * radius
            # One that is under way is taken to be closing the hole, from about its place in the open ring.
            under_way = record.goal_rad != record.phase_rad and abs(here_m - open_m) > _MOVED_RAD * radius
            rate = (record.goal_rad * radius - open_m) / config.control.transfer_s if under_way else 0.0
            waiting.append(Move(config, here_m, rate, open_m))
            closing.append(move := Move(config, here_m, rate, closed[record.satellite] * radius))
            reopening_m_s += Move(config, move.arc_m(left_s), move.rate_m_s(left_s), open_m).delta_v_m_s()
        wait_m_s = sum(move.delta_v_m_s() for move in waiting)
        close_m_s = sum(move.delta_v_m_s(left_s) for move in closing) + reopening_m_s
        wait_s, close_s = (self._hole_s(members, moves, left_s) for moves in (waiting, closing))
        waits = close_m_s - wait_m_s >= call_up.hole_price_m_s2 * (wait_s - close_s) or wait_s <= close_s
        return Choice(waits, now, due_s, climb_m_s, wait_m_s, wait_s, close_m_s, close_s)

    def _targets(self, ring: Picture, intensity: float) -> dict[int, float]:
        """Of the others, were the spare to claim this intensity."""
        me, records = self._config.satellite, dict(ring.records)
        records[me] = records[me]._replace(intensity=intensity)
        if self._call_up.replaces not in ring.survey().live:
            records.pop(self._call_up.replaces, None)  # it may still be in its grace period
        self._problem.pose(Table(self._config, TableState(records)))
        self._problem.solve(0)
        return {
            satellite: self._problem.target(satellite)
            for satellite in self._problem.column
            if satellite != me
        }

    def _hole_s(self, members: list[Record], moves: list[Move], left_s: float) -> float:
        """For how long, until the spare comes, the footprints on either side of its slot do not meet."""
        if not members:
            return left_s
        ahead, behind = moves[0], moves[-1]
        gap_rad = (members[0].phase_rad - members[-1].phase_rad) % tau or tau
        hole_m = (gap_rad - members[0].half_width_rad - members[-1].half_width_rad) * self._radius

        def is_open(time_s: float) -> bool:
            return hole_m + ahead.arc_m(time_s) - ahead.arc_m(0.0) > behind.arc_m(time_s) - behind.arc_m(0.0)

        moving_s = min(max(ahead.duration_s, behind.duration_s), left_s)
        share = sum(is_open((moment + 0.5) / _MOMENTS * moving_s) for moment in range(_MOMENTS)) / _MOMENTS
        return left_s - (1 - share) * moving_s if is_open(left_s) else share * moving_s
