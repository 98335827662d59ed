"""Checks the thrust in a run's trace.csv against the limits that its scenario states.

python tools/checks/limits.py SCENARIO TRACE

It uses none of the simulator's physics. The Sun and the eclipse are brahe's, tested each second of a burn.
"""

import math
import sys
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from groundsim.inputs.scenario.load import load_scenario
from groundsim.inputs.scenario.model import Scenario
from groundsim.physics.jit import Array
from groundsim.physics.library import brahe
from groundsim.run.loop.commission import flight_configs
from groundsim.run.loop.recording import TRACE_HEADER
from interfaces.config import Propulsion
from interfaces.errors import InputError

_SLACK_S = 0.01
_PERIOD_SHARE = 1e-3  # by which the period measured here may differ from the simulator's


class Track:
    """One satellite's rows. Each holds the thrust until the next."""

    def __init__(self, rows: Array) -> None:
        rows = rows[np.append(np.diff(rows[:, 0]) > 0, True)]
        self.times_s, self.states, self.thrust = rows[:, 0], rows[:, 2:8], rows[:, 8:]
        self.sizes = np.linalg.norm(self.thrust, axis=1)
        edges = np.diff(self.sizes[:-1] > 0, prepend=False, append=False)
        self.rows = np.flatnonzero(edges).reshape(-1, 2)  # of each burn: its first, and the one that ends it
        self.burns_s = self.times_s[self.rows]

    @property
    def period_s(self) -> float:
        """From node to node, or from the x axis for an orbit near the equator."""
        position, pole = self.states[:, :3], np.cross(self.states[:, :3], self.states[:, 3:])
        pole /= np.linalg.norm(pole, axis=1, keepdims=True)
        node = np.cross([0, 0, 1], pole) if abs(pole[0, 2]) < 0.9999 else np.array([1.0, 0, 0])
        angles = np.unwrap(np.arctan2((np.cross(node, position) * pole).sum(1), (node * position).sum(1)))
        return math.tau / float(np.polyfit(self.times_s, angles, 1)[0])

    def on_s(self, first_s: float, last_s: float) -> float:
        return float(np.diff(self.burns_s.clip(first_s, last_s)).sum())


def least_sunlight(track: Track, scenario: Scenario) -> Iterator[float]:
    """For each burn, the least share of the Sun's disc in sight."""
    library = brahe()
    library.set_global_eop_provider(library.StaticEOPProvider.from_zero())
    epoch = library.Epoch(scenario.epoch)
    to_teme = library.rotation_gcrf_to_teme(epoch)
    path = CubicHermiteSpline(track.times_s, track.states[:, :3], track.states[:, 3:])
    for start_s, end_s in track.burns_s.tolist():
        times_s = np.append(np.arange(start_s, end_s), end_s).tolist()
        suns = (to_teme @ library.sun_position(epoch + time_s) for time_s in times_s)
        yield min(map(library.eclipse_conical, path(times_s), suns))


def breaches(track: Track, thruster: Propulsion, scenario: Scenario) -> Iterator[tuple[str, float]]:
    """Each limit that is broken, and when."""
    last_s, period_s = track.times_s[-1], track.period_s
    for (first, last), (start_s, end_s) in zip(track.rows, track.burns_s.tolist(), strict=True):
        if end_s - start_s < thruster.min_burn_s - _SLACK_S and end_s < last_s:
            yield "min_burn", start_s
        if end_s - start_s > thruster.max_burn_s + _SLACK_S:
            yield "max_burn", start_s
        if track.on_s(end_s - period_s, end_s) > (thruster.max_duty + _PERIOD_SHARE) * period_s:
            yield "duty", start_s
        # As the mass falls, full thrust gives a little more.
        if not thruster.throttle and track.sizes[first:last].min() < 0.999 * track.sizes[track.rows[0, 0]]:
            yield "throttle", start_s
    if not thruster.thrust_in_eclipse:
        for start_s, light in zip(track.burns_s[:, 0], least_sunlight(track, scenario), strict=True):
            if light < 1 - 1e-4:
                yield "eclipse", start_s
    if thruster.slew_rad_s:
        for before, row in pairwise(np.flatnonzero(track.sizes)):
            one, other = track.thrust[before], track.thrust[row]
            angle = math.atan2(float(np.linalg.norm(np.cross(one, other))), one @ other)
            if angle / thruster.slew_rad_s > track.times_s[row] - track.times_s[before + 1] + _SLACK_S:
                yield "slew", track.times_s[row]


def read_tracks(path: Path) -> dict[int, Track]:
    try:
        with path.open("rb") as file:
            if file.readline() != TRACE_HEADER:
                raise ValueError("it is not a trace of ringkeeper run --trace")
            table = np.loadtxt(file, delimiter=",", usecols=range(11), ndmin=2)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {error}") from None
    return {int(key): Track(table[table[:, 1] == key]) for key in np.unique(table[:, 1])}


def check(scenario: Scenario, tracks: dict[int, Track]) -> list[tuple[int, str, float]]:
    """Satellite, limit and time. A burn cut short by a fault, or weakened by one, is listed too."""
    configs = flight_configs(scenario)
    if unknown := tracks.keys() - configs.keys():
        raise InputError(f"the scenario has no satellite {min(unknown)}")
    return [
        (key, *breach)
        for key, track in tracks.items()
        if len(track.rows)
        for breach in breaches(track, configs[key].propulsion, scenario)
    ]


def main(arguments: list[str]) -> int:
    try:
        if len(arguments) != 2:
            raise InputError("expected a scenario, and the trace.csv that was flown from it")
        tracks = read_tracks(Path(arguments[1]))
        found = check(load_scenario(arguments[0]), tracks)
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    for satellite, limit, time_s in found:
        print(f"satellite {satellite} breaks {limit} at {time_s:.1f} s")
    print(f"{sum(len(track.rows) for track in tracks.values())} burns, {len(found)} limits broken")
    return int(bool(found))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
