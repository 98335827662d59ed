"""The fleet at one moment, as the table that the kernels read."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from interfaces.config import FlightConfig, Frame
from interfaces.earth import RADIUS_M
from interfaces.fleet import Fleet
from onboard.earth.plan import MAX_MOVERS, Member
from onboard.kernels import Array

# A row for each satellite. At phase u it is at AHEAD_0 cos u + AHEAD_90 sin u; those and NORMAL are vectors.
AHEAD_0, AHEAD_90, NORMAL = 0, 3, 6
PHASE, GOAL, REMAINING, LOWER, UPPER, HALF_WIDTH, ACCEL, PLANE, KNOWN = range(9, 18)
TARGET, DURATION = 18, 19  # of the plan in hand; GOAL and REMAINING where it has no move
COLUMNS = 20

Rows = NDArray[np.int64]

_BEARINGS = np.linspace(0, math.tau, 8, endpoint=False)


def ripple(frame: Frame) -> float:
    """The size, in radians, of what J2 does to a satellite within an orbit."""
    return frame.j2 / 4 * (RADIUS_M / frame.radius_m) ** 2


class Scene:
    def __init__(self, config: FlightConfig, fleet: Fleet) -> None:
        self._config = config
        rows = []
        for index, plane in enumerate(fleet.planes):
            frame = plane.inclination_rad, plane.node_rad, plane.node_rate_rad_s
            rows += [(index, *frame[1:], *berth) for berth in plane.berths]
            rows += [(index, *frame[1:], spare, 0.0, 0.0, *frame) for spare in plane.spares]
        self._commissioned = np.array(rows).T.copy()
        self._spare = np.isin(self._commissioned[3], [s for plane in fleet.planes for s in plane.spares])
        self._ids = self._commissioned[3].astype(np.int64)
        self._by_id = np.argsort(self._ids)
        self._all = np.zeros((len(rows), COLUMNS))
        self._kept = np.zeros((len(rows), COLUMNS))
        self._free = np.zeros(len(rows), dtype=np.bool_)
        self._holes = np.zeros(len(rows), dtype=np.bool_)
        self.sky = self._kept[:0]  # the satellites that exist, by plane
        self.satellites = self._ids[:0]
        self.free = self._free[:0]

    def pose(self, members: Sequence[Member], now_s: float) -> None:
        """A member is left out if the fleet does not list it in its plane, or its numbers are not finite."""
        table, control = self._all, self._config.control
        plane, _, _, _, home, half_width = self._commissioned[:6]
        self._orient(now_s + control.transfer_s)
        table[:, PHASE:] = 0.0
        table[:, PLANE], table[:, HALF_WIDTH], table[:, ACCEL] = plane, half_width, 1.0
        table[:, PHASE] = table[:, GOAL] = home
        self._free[:] = False
        propulsion = self._config.propulsion
        usual_accel = propulsion.max_accel_m_s2 * propulsion.sure_share
        for member in members:
            row = self._row(member)
            if row is None:
                continue
            moving = not member.lost and abs(member.goal_rad - member.phase_rad) > 2 * control.deadband_rad
            phase = member.phase_rad if moving or member.lost else member.goal_rad
            table[row, PHASE : ACCEL + 1] = (
                phase,
                member.goal_rad if moving else phase,
                moving * (member.remaining_s if member.remaining_s > 0 else control.transfer_s),
                member.lower_rad,
                member.upper_rad,
                0.0 if member.lost else min(max(member.half_width_rad, 0.0), 1.5),
                member.accel_m_s2 if 0 < member.accel_m_s2 < math.inf else usual_accel,
            )
            table[row, KNOWN] = 1.0
            self._free[row] = not (member.lost or member.fixed) and member.lower_rad < member.upper_rad
        table[:, TARGET], table[:, DURATION] = table[:, GOAL], table[:, REMAINING]
        known = table[:, KNOWN] > 0
        exists = known | ~(np.isin(plane, plane[known]) | self._spare)
        self._holes[:] = ~self._spare & (~exists | (table[:, HALF_WIDTH] < 0.99 * half_width))
        self.sky = np.compress(exists, table, axis=0, out=self._kept[: exists.sum()])
        self.satellites, self.free = self._ids[exists], self._free[exists]

    def movers(self) -> Rows:
        """Rows of the free members; if there are too many, of those that fly nearest to a hole."""
        rows = np.flatnonzero(self.free & (self.sky[:, HALF_WIDTH] > 0))
        if len(rows) > MAX_MOVERS:
            tracks = _tracks(self.sky[rows])
            nearness = np.zeros(len(rows))
            for hole in _tracks(self._all[np.flatnonzero(self._holes)[:MAX_MOVERS]]):
                nearness = np.maximum(nearness, 1 + (tracks * hole).sum(axis=2).mean(axis=1))
            rows = np.sort(rows[np.argsort(-nearness, kind="stable")[:MAX_MOVERS]])
        return rows

    def _row(self, member: Member) -> int | None:
        at = int(np.searchsorted(self._ids, member.satellite, sorter=self._by_id))
        row = int(self._by_id[min(at, len(self._ids) - 1)])
        listed = self._ids[row] == member.satellite and self._commissioned[0, row] == member.plane
        total = member.phase_rad + member.goal_rad + member.half_width_rad + member.remaining_s
        return row if listed and math.isfinite(total) else None

    def _orient(self, time_s: float) -> None:
        """In axes that precess with the first plane, so that the pattern stands still."""
        _, frame_node, frame_rate, _, _, _, inclination, own_node, own_rate = self._commissioned
        inclination = inclination - 1.5 * ripple(self._config.frame) * np.sin(2 * inclination)  # as flown
        node = own_node - frame_node[0] + (own_rate - frame_rate[0]) * time_s
        aside = (own_node - frame_node + (own_rate - frame_rate) * time_s + math.pi) % math.tau - math.pi
        cos_i, sin_i, cos_node, sin_node = (
            np.cos(inclination),
            np.sin(inclination),
            np.cos(node),
            np.sin(node),
        )
        to_node = np.array([cos_node, sin_node, 0 * node])
        to_apex = np.array([-sin_node * cos_i, cos_node * cos_i, sin_i])
        lead = aside * cos_i  # of its own node, in its plane's frame
        self._all[:, AHEAD_0:AHEAD_90] = (to_node * np.cos(lead) - to_apex * np.sin(lead)).T
        self._all[:, AHEAD_90:NORMAL] = (to_node * np.sin(lead) + to_apex * np.cos(lead)).T
        self._all[:, NORMAL:PHASE] = np.array([sin_node * sin_i, -cos_node * sin_i, cos_i]).T


def _tracks(rows: Array) -> Array:
    """Directions of these satellites at a few instants of an orbit."""
    angle = (rows[:, GOAL, None] + _BEARINGS)[:, :, None]
    return rows[:, None, AHEAD_0:AHEAD_90] * np.cos(angle) + rows[:, None, AHEAD_90:NORMAL] * np.sin(angle)
