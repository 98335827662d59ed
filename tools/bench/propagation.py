"""Truth propagation beside Basilisk: 25 satellites for a day under J2.

Basilisk gets the fastest of its settings that comes within TOLERANCE_M of a tight reference, and
its set-up is not timed. Each side chooses its own steps; ours is also timed stopping every minute.
"""

import math
import time
from collections.abc import Callable

import numpy as np
from Basilisk.architecture import bskLogging
from Basilisk.simulation import gravityEffector, spacecraft, sphericalHarmonicsGravityModel, svIntegrators
from Basilisk.utilities import SimulationBaseClass, macros
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

from groundsim.physics.fleet import Fleet
from groundsim.physics.jit import Array
from groundsim.physics.model import MeanOrbit, Spacecraft, World
from groundsim.physics.orbits import initial_state
from interfaces.config import Propulsion
from interfaces.earth import DAY_S, J2, MU_M3_S2, RADIUS_M

SATELLITES = 25
TOLERANCE_M = 1.0
REPEATS = 5
STEPS_S = (600, 480, 400, 360, 320, 300, 270, 240, 200, 160, 120, 60, 30, 20, 15, 12, 10, 8, 5)
INTEGRATORS = ("svIntegratorRKF78", "svIntegratorRKF45", "svIntegratorRK4")

Run = tuple[float, Array]  # seconds taken, and final positions
Harmonics = NDArray[np.complex128]  # C + iS by degree and order
_OBLATE: Harmonics = np.array([[1, 0, 0], [0, 0, 0], [-J2 / math.sqrt(5), 0, 0]], np.complex128)


def _reference(starts: Array) -> Array:
    def rates(_: float, flat: Array) -> Array:
        position, velocity = flat.reshape(2, -1, 3)
        radius = np.linalg.norm(position, axis=1, keepdims=True)
        shape = np.array([1, 1, 3]) - 5 * (position[:, 2:] / radius) ** 2
        accel = -MU_M3_S2 * position / radius**3 * (1 + 1.5 * J2 * (RADIUS_M / radius) ** 2 * shape)
        return np.append(velocity, accel)

    start = np.append(starts[:, :3], starts[:, 3:])
    path = solve_ivp(rates, (0, DAY_S), start, method="DOP853", rtol=1e-13, atol=1e-9, max_step=60)
    return np.array(path.y[: starts.size // 2, -1]).reshape(-1, 3)


def _ours(starts: Array, call_s: float) -> Run:
    fleet = Fleet(World(zonal_degree=2), seed=0)
    for satellite, start in enumerate(starts, 1):
        fleet.add(satellite, start, Spacecraft(Propulsion(1.0), None, 0.0))
    began = time.perf_counter()
    while fleet.time_s < DAY_S:
        fleet.advance(fleet.time_s + call_s)
    return time.perf_counter() - began, fleet.states[:, :3]


def basilisk(starts: Array, integrator_name: str, step_s: float, harmonics: Harmonics = _OBLATE) -> Run:
    """In a field that does not turn, of which it would warn for each satellite."""
    bskLogging.setDefaultLogLevel(bskLogging.BSK_ERROR)
    field = sphericalHarmonicsGravityModel.SphericalHarmonicsGravityModel()
    field.muBody, field.radEquator, field.maxDeg = MU_M3_S2, RADIUS_M, len(harmonics) - 1
    rows = [row[: degree + 1] for degree, row in enumerate(harmonics)]
    field.cBar, field.sBar = [row.real.tolist() for row in rows], [row.imag.tolist() for row in rows]
    earth = gravityEffector.GravBodyData()
    earth.planetName, earth.mu, earth.radEquator, earth.isCentralBody = "earth", MU_M3_S2, RADIUS_M, True
    earth.gravityModel = field

    simulation = SimulationBaseClass.SimBaseClass()
    simulation.CreateNewProcess("orbit").addTask(simulation.CreateNewTask("step", macros.sec2nano(step_s)))
    crafts = [spacecraft.Spacecraft() for _ in starts]
    integrators = [getattr(svIntegrators, integrator_name)(craft) for craft in crafts]
    for craft, integrator, start in zip(crafts, integrators, starts, strict=True):
        craft.hub.r_CN_NInit, craft.hub.v_CN_NInit = start[:3], start[3:]
        craft.gravField.gravBodies = spacecraft.GravBodyVector([earth])
        craft.setIntegrator(integrator)
        simulation.AddModelToTask("step", craft)
    simulation.InitializeSimulation()
    simulation.ConfigureStopTime(macros.sec2nano(DAY_S))
    began = time.perf_counter()
    simulation.ExecuteSimulation()
    taken_s = time.perf_counter() - began
    return taken_s, np.array([craft.scStateOutMsg.read().r_BN_N for craft in crafts])


def _error_m(run: Run, reference: Array) -> float:
    return float(np.linalg.norm(run[1] - reference, axis=1).max())


def fastest_setting(
    start: Array, reference: Array, tolerance_m: float = TOLERANCE_M, harmonics: Harmonics = _OBLATE
) -> tuple[str, float]:
    """Of each integrator's largest step that is accurate enough, the one that takes least time."""
    times = {}
    for name in INTEGRATORS:
        for step_s in STEPS_S:
            run = basilisk(start, name, step_s, harmonics)
            if _error_m(run, reference) <= tolerance_m:
                times[name, step_s] = run[0]
                break
    return min(times, key=times.__getitem__)


def _best(run: Callable[[], Run]) -> Run:
    return min((run() for _ in range(REPEATS)), key=lambda result: result[0])


def measure() -> dict[str, float]:
    anomalies = np.arange(SATELLITES) * math.tau / SATELLITES
    orbits = [MeanOrbit(RADIUS_M + 780e3, 0.0, math.radians(86.4), 0.0, 0.0, angle) for angle in anomalies]
    starts = np.array([initial_state(orbit, 2) for orbit in orbits])
    reference = _reference(starts)
    integrator, step_s = fastest_setting(starts[:3], reference[:3])
    peer = _best(lambda: basilisk(starts, integrator, step_s))
    ours = _best(lambda: _ours(starts, DAY_S))
    each_minute = _best(lambda: _ours(starts, 60.0))
    return {
        "ours_s": ours[0],
        "basilisk_s": peer[0],
        "ratio": peer[0] / ours[0],
        "ours_error_m": _error_m(ours, reference),
        "basilisk_error_m": _error_m(peer, reference),
        "basilisk_step_s": step_s,
        "ours_each_minute_s": each_minute[0],
    }
