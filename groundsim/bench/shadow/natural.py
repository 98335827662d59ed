"""The satellite of a track as it would have flown without its manoeuvres, and without noise."""

import numpy as np

from groundsim.bench.shadow.manoeuvres import Search
from groundsim.bench.shadow.residuals import ENERGY, Residuals
from groundsim.inputs.tracks import motion
from groundsim.physics.jit import Array
from interfaces.earth import DAY_S, ROTATION_RAD_S
from interfaces.step import NO_THRUST, Vector

_SMOOTH_ORBITS, _NOISY_ORBITS = 2, 8  # the second where noise hides an orbit's drag
_CLEAR_M_S = 1e-3
_MATCH_S = DAY_S
_LEAST_MATCHED = 20


class Drag:
    """What the track lost along its way to anything but its thruster, smoothed over a few orbits."""

    def __init__(self, residuals: Residuals, search: Search) -> None:
        times_s, nature = residuals.times_s, search.nature
        unseen_s = np.append(0, np.cumsum(np.diff(times_s) * residuals.broken))
        lost = nature.drag_m_s2 * unseen_s - residuals.sums[:, ENERGY]
        quiet = np.ones(len(times_s), bool)
        for burn in search.manoeuvres:
            lost += np.interp(times_s, [burn.start_s, burn.end_s], [0, burn.delta_v_m_s[1]])
            quiet &= (times_s <= burn.start_s) | (times_s >= burn.end_s)
        times_s, lost = times_s[quiet], lost[quiet]
        self.times_s = np.linspace(times_s[0], times_s[-1], int(2 * np.ptp(times_s) / nature.orbit_s) + 2)
        noisy = residuals.white_m_s[ENERGY] > _CLEAR_M_S + nature.drag_m_s2 * nature.orbit_s
        reach_s = (_NOISY_ORBITS if noisy else _SMOOTH_ORBITS) * nature.orbit_s
        levels = []
        for time_s in self.times_s:
            near = slice(*np.searchsorted(times_s, [time_s - reach_s, time_s + reach_s]))
            offsets = (times_s[near] - time_s) / reach_s
            if len(offsets) > 3 and offsets[0] < 1e-6 and offsets[-1] > -1e-6:
                levels.append(np.polyfit(offsets, lost[near], 1, w=1.01 - offsets**2)[1])
            else:
                levels.append(np.interp(time_s, times_s, lost))
        self.first_error_m_s = float(levels[0])  # by how much the first sample's speed is too great
        self.lost_m_s = np.array(levels) - levels[0]

    @property
    def mean_m_s2(self) -> float:
        return float(self.lost_m_s[-1] / np.ptp(self.times_s))

    def over(self, start_s: float, end_s: float) -> float:
        before, after = np.interp([start_s, end_s], self.times_s, self.lost_m_s)
        return float(after - before) / (end_s - start_s)


class Body:
    """Starts where the track does, and flies in the field that fits it."""

    def __init__(self, residuals: Residuals, speed_error_m_s: float) -> None:
        self._field, self._greenwich_rad = residuals.field, residuals.greenwich_rad
        self.time_s = float(residuals.times_s[0])
        self.state: Array = residuals.states[0].copy()
        self.state[3:] *= 1 - speed_error_m_s / np.linalg.norm(self.state[3:])

    def fly_to(self, time_s: float, thrust: Vector = NO_THRUST) -> None:
        angle = self._greenwich_rad + ROTATION_RAD_S * self.time_s
        motion.fly(self.state, angle, time_s - self.time_s, self._field, thrust)
        self.time_s = time_s


def speed_error_m_s(residuals: Residuals, search: Search, drag: Drag) -> float:
    """By how much the first sample is too fast. Hours of positions tell that better than velocities do."""
    times_s = residuals.times_s
    ends_s = [_MATCH_S, *(burn.start_s for burn in search.manoeuvres), *times_s[:-1][residuals.broken]]
    quiet = int(np.searchsorted(times_s, min(ends_s), "right"))
    if quiet < _LEAST_MATCHED or times_s[quiet - 1] < _SMOOTH_ORBITS * search.nature.orbit_s:
        return drag.first_error_m_s
    body, leads_m = Body(residuals, drag.first_error_m_s), [0.0]
    for time_s, state in zip(times_s[1:quiet].tolist(), residuals.states[1:quiet], strict=True):
        body.fly_to(time_s, (0.0, -drag.over(body.time_s, time_s), 0.0))
        leads_m.append((body.state[:3] - state[:3]) @ state[3:] / np.linalg.norm(state[3:]))
    # The first sample's other errors repeat each orbit.
    angles = residuals.angles[:quiet]
    terms = np.column_stack([times_s[:quiet], np.ones(quiet), np.cos(angles), np.sin(angles)])
    gaining_m_s = float(np.linalg.lstsq(terms, np.array(leads_m), rcond=None)[0][0])
    return drag.first_error_m_s - gaining_m_s / 3  # one that is too slow sinks, and gains
