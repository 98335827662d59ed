"""The least delta-v for the moves of a flown stage, from a linear programme solved by HiGHS.

python tools/checks/optimum.py SCENARIO RUN_FOLDER

It shares nothing with the flight software, or with the closed form that a summary states. Each satellite
chooses its thrust, forward or backward, in every minute of `transfer_days`. It must end at rest after the
shift that it really made, with its eccentricity vector within a tolerance of where free flight leaves it.
It keeps out of the penumbra, by brahe's eclipse function, and within the duty over every span of one orbit.
Drag follows the world's density along the way, scaled to what the satellite really lost.

Burn lengths, slews and turns between neighbours are left free. They could only cost more, so no spacecraft
with these limits can do better.
"""

import math
import sys
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from groundsim.inputs.scenario.load import load_scenario
from groundsim.inputs.scenario.model import Scenario
from groundsim.outputs.flown import read_run
from groundsim.physics.atmosphere import density
from groundsim.physics.jit import Array
from groundsim.physics.library import brahe
from groundsim.physics.orbits import SlotFrame, slot_frame
from groundsim.physics.sky import Sky
from groundsim.physics.thermosphere import Thermosphere
from groundsim.run.loop.commission import plane_configs
from groundsim.run.loop.meter import SatelliteResult
from groundsim.run.loop.results import StageResult
from interfaces.config import Propulsion
from interfaces.earth import DAY_S, RADIUS_M
from interfaces.errors import InputError

CELL_S = 60.0
ECCENTRICITY = 1e-4
_SIDES = 16  # of the polygon drawn round the eccentricity's tolerance
_COARSE = 10  # cells from one sample of the Sun or the air to the next
_LONGER, _MOST_TRIES = 1.03, 80  # if the time is too short


class Optimum(NamedTuple):
    delta_v_m_s: float  # with the drag of the whole stage
    time_s: float  # of the move: `transfer_days`, or within 3% of the shortest if that is too short


class Way(NamedTuple):
    """What a satellite meets in each cell of time."""

    cell_s: float
    orbit_cells: int
    open: Array  # 1 where it may thrust
    drag_m_s2: Array
    angles_rad: Array  # of the satellite, from an axis that turns with the perigee
    speed_m_s: float


def solve(way: Way, distance_m: float, thruster: Propulsion, eccentricity: float) -> float | None:
    """The least delta-v in m/s, or None if the move cannot be made."""
    count, cell_m_s = len(way.open), thruster.max_accel_m_s2 * way.cell_s
    drag, left = way.drag_m_s2 / thruster.max_accel_m_s2, (count - np.arange(count) - 0.5) / count
    # The unknowns: each cell's share of forward thrust, of backward thrust, and their running sum.
    nothing, one = np.zeros(count), sparse.eye(count)
    ends = np.array([np.ones(count), left])
    moved = -distance_m / (3 * cell_m_s * count * way.cell_s)
    equal = sparse.vstack(
        [np.hstack([ends, -ends, 0 * ends]), sparse.hstack([-one, -one, one - sparse.eye(count, k=-1)])]
    )
    equal_to = np.concatenate([ends @ drag + (0.0, moved), nothing])
    pushes = np.cos(np.subtract.outer(np.arange(_SIDES) * math.tau / _SIDES, way.angles_rad))
    below = [sparse.csr_matrix(np.hstack([pushes, -pushes, 0 * pushes]))]
    below_to = [pushes @ drag + eccentricity * way.speed_m_s / (2 * cell_m_s)]
    below.append(sparse.hstack([one, one, 0 * one]))
    below_to.append(way.open)
    if thruster.max_duty < 1:
        last_orbit = one - sparse.eye(count, k=-min(way.orbit_cells, count))
        below.append(sparse.hstack([0 * one, 0 * one, last_orbit]))
        below_to.append(nothing + thruster.max_duty * way.orbit_cells)
    answer = linprog(
        np.concatenate([np.ones(2 * count), nothing]),
        sparse.vstack(below),
        np.concatenate(below_to),
        equal,
        equal_to,
        np.column_stack([np.zeros(3 * count), np.concatenate([way.open, way.open, nothing + np.inf])]),
        method="highs-ipm",
    )
    if answer.status not in (0, 2):
        raise RuntimeError(answer.message)
    return None if answer.status else float(answer.fun) * cell_m_s


def _positions(frame: SlotFrame, times_s: Array, angles_rad: Array) -> Array:
    nodes, tilt = frame.node_rad + frame.node_rate_rad_s * times_s, frame.inclination_rad
    in_plane = (np.cos(angles_rad) + 1j * math.cos(tilt) * np.sin(angles_rad)) * np.exp(1j * nodes)
    return frame.radius_m * np.column_stack(
        [in_plane.real, in_plane.imag, math.sin(tilt) * np.sin(angles_rad)]
    )


def _densities(scenario: Scenario, times_s: Array, positions: Array) -> Array:
    if not scenario.world.thermosphere:
        return np.array([density(*position) for position in positions.tolist()])
    air = Thermosphere(replace(scenario.world, epoch_utc_s=scenario.epoch.timestamp()))
    return np.array(
        [air.densities(p[:, None], t)[0] for p, t in zip(positions, times_s.tolist(), strict=True)]
    )


def way_of(
    scenario: Scenario, stage: StageResult, one: SatelliteResult, shaded: bool, span_s: float, cell_s: float
) -> Way:
    """Along its circular slot orbit, with the shift made at a steady rate."""
    frame = slot_frame(scenario.planes[one.plane].orbit, scenario.world.zonal_degree)
    shift, end = math.radians(one.shift_deg), math.radians(one.mean_phase_deg or 0.0)

    def angles(times_s: Array) -> Array:
        to_go = 1 - np.minimum((times_s - stage.start_s) / span_s, 1.0)
        return np.asarray(frame.rate_rad_s * times_s + end - shift * to_go)

    count = math.ceil(span_s / cell_s)
    cell_s = span_s / count
    times_s = stage.start_s + (np.arange(count) + 0.5) * cell_s
    lit, drag = np.ones(count), np.zeros(count)
    if shaded:
        sky, eclipse = Sky(scenario.epoch.timestamp()), brahe().eclipse_conical
        suns = np.repeat([sky.sun(time_s) for time_s in times_s[::_COARSE].tolist()], _COARSE, axis=0)
        positions = _positions(frame, times_s, angles(times_s))
        lit = np.array([eclipse(p, sun) >= 1 for p, sun in zip(positions, suns, strict=False)], np.float64)
    if one.drag_m_s:
        sampled_s = np.arange(stage.start_s, max(stage.end_s, times_s[-1]), _COARSE * CELL_S)
        air = _densities(scenario, sampled_s, _positions(frame, sampled_s, angles(sampled_s)))
        scale = one.drag_m_s / (stage.end_s - stage.start_s) / air[sampled_s <= stage.end_s].mean()
        drag = scale * np.interp(times_s, sampled_s, air)
    oblateness = frame.j2 * (RADIUS_M / frame.radius_m) ** 2
    perigee_rad_s = 0.75 * frame.rate_rad_s * oblateness * (5 * math.cos(frame.inclination_rad) ** 2 - 1)
    orbit_cells, speed = round(math.tau / frame.rate_rad_s / cell_s), frame.rate_rad_s * frame.radius_m
    return Way(cell_s, orbit_cells, lit, drag, angles(times_s) - perigee_rad_s * times_s, speed)


def satellite_optimum(
    scenario: Scenario,
    stage: StageResult,
    one: SatelliteResult,
    cell_s: float = CELL_S,
    eccentricity: float = ECCENTRICITY,
) -> Optimum:
    thruster = plane_configs(scenario, one.plane)[one.id].propulsion
    distance_m = math.radians(one.shift_deg) * scenario.planes[one.plane].orbit.semi_major_axis_m
    for tries in range(_MOST_TRIES):
        span_s = scenario.control.transfer_s * _LONGER**tries
        way = way_of(scenario, stage, one, not thruster.thrust_in_eclipse, span_s, cell_s)
        if (delta_v := solve(way, distance_m, thruster, eccentricity)) is not None:
            return Optimum(delta_v + (one.drag_m_s or 0.0) - float(way.drag_m_s2.sum()) * way.cell_s, span_s)
    raise ValueError(f"satellite {one.id} cannot make its move even in {span_s / DAY_S:.0f} days")


def optimum_m_s(scenario: Scenario, stage: StageResult, cell_s: float = CELL_S) -> float:
    """For the whole fleet."""
    return sum(satellite_optimum(scenario, stage, one, cell_s).delta_v_m_s for one in stage.satellites)


def main(arguments: list[str]) -> int:
    try:
        if len(arguments) != 2:
            raise InputError("expected a scenario, and the run folder that was flown from it")
        scenario, run = load_scenario(arguments[0]), read_run(Path(arguments[1]))
        if (scenario.epoch, len(scenario.planes)) != (run.manifest.epoch, len(run.manifest.planes)):
            raise InputError(f"{arguments[1]}: was not flown from {arguments[0]}")
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    for stage in run.summary.stages:
        print(f"{stage.name}\nsatellite   spent  stated optimum   days")
        total = 0.0
        for one in stage.satellites:
            best, time_s = satellite_optimum(scenario, stage, one)
            figures = f"{one.delta_v_m_s:7.3f} {one.least_delta_v_m_s:7.3f} {best:7.3f}"
            print(f"{one.id:9} {figures} {time_s / DAY_S:6.2f}", flush=True)
            total += best
        print(f"    fleet {stage.delta_v_m_s:7.3f} {stage.least_delta_v_m_s:7.3f} {total:7.3f}")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
