"""The real-Earth truth beside brahe and Basilisk: 25 satellites for a day, stopping at each control step.

brahe gets the loosest of its tolerances that comes within TOLERANCE_M of its own tight run. It is timed on
a few of the satellites, since it flies them one by one. Basilisk gets its fastest such setting. It has the
gravity field alone, and so has ours in that comparison.
"""

import time

import numpy as np

from groundsim.inputs.scenario.load import load_scenario
from groundsim.physics.fleet import Fleet
from groundsim.physics.geopotential import egm2008
from groundsim.physics.jit import Array
from groundsim.physics.library import POSIX_ZERO_MJD, brahe
from groundsim.physics.model import Spacecraft, World
from groundsim.physics.start import start_state
from interfaces.earth import DAY_S

SATELLITES, COMPARED = 25, 3
TOLERANCE_M = 5.0
GRAVITY = {"epoch": "2025-03-03", "constellation.count": SATELLITES, "world.gravity": "egm2008"}
SETTINGS = GRAVITY | {
    "world.drag": True, "world.drag_spread": 0, "world.atmosphere": "nrlmsise00", "world.sun_and_moon": True,
}  # fmt: skip


def brahe_flight(
    world: World, craft: Spacecraft, start: Array, span_s: float, tolerance: float = 1e-13
) -> Array:
    """The final state. brahe flies in GCRF, with precession and nutation, on its own weather record."""
    peer = brahe()
    peer.set_global_eop_provider(peer.StaticEOPProvider.from_zero())
    peer.set_global_space_weather_provider(peer.FileSpaceWeatherProvider.from_default_file())
    fixed, degree = peer.ParameterSource.value, world.gravity_degree
    drag = peer.DragConfiguration(peer.AtmosphericModel.NRLMSISE00, fixed(craft.drag_area_m2), fixed(1.0))
    light = peer.SolarRadiationPressureConfiguration(
        fixed(craft.sunlit_area_m2), fixed(1.0), peer.EclipseModel.CONICAL
    )
    bodies = [
        peer.ThirdBodyConfiguration(body, peer.EphemerisSource.LowPrecision)
        for body in (peer.ThirdBody.SUN, peer.ThirdBody.MOON)
    ]
    forces = peer.ForceModelConfig(
        gravity=peer.GravityConfiguration.spherical_harmonic(degree, degree),
        drag=drag if world.drag else None,
        srp=light if world.sun_and_moon else None,
        third_body=bodies if world.sun_and_moon else None,
        mass=fixed(craft.propulsion.dry_mass_kg),
    )
    settings = peer.NumericalPropagationConfig.with_method(peer.IntegrationMethod.RKF78)
    settings = settings.with_abs_tol(tolerance * 1e4).with_rel_tol(tolerance)
    epoch = peer.Epoch.from_mjd(POSIX_ZERO_MJD + world.epoch_utc_s / DAY_S, peer.TimeSystem.UTC)
    to_gcrf = np.kron(np.eye(2), peer.rotation_teme_to_gcrf(epoch))
    flight = peer.NumericalOrbitPropagator(epoch, to_gcrf @ start, settings, forces)
    flight.propagate_to(epoch + span_s)
    return np.asarray(to_gcrf.T @ flight.current_state())


def _ours(world: World, craft: Spacecraft, starts: Array, call_s: float) -> tuple[float, Array]:
    fleet = Fleet(world, seed=0)
    for satellite, start in enumerate(starts, 1):
        fleet.add(satellite, start, craft)
    began = time.perf_counter()
    while fleet.time_s < DAY_S:
        fleet.advance(fleet.time_s + call_s)
    return time.perf_counter() - began, fleet.states


def _apart_m(first: Array, second: Array) -> float:
    return float(np.linalg.norm(first[:COMPARED, :3] - second[:COMPARED, :3], axis=1).max())


def _basilisk_s(world: World, starts: Array) -> float:
    from tools.bench.propagation import basilisk, fastest_setting

    field, few = egm2008(world.gravity_degree), starts[:COMPARED]
    setting = fastest_setting(few, basilisk(few, "svIntegratorRKF78", 30, field)[1], TOLERANCE_M, field)
    return min(basilisk(starts, *setting, field)[0] for _ in range(2))


def measure() -> dict[str, float]:
    scenario = load_scenario("low-thrust-loss", SETTINGS)
    world, craft = scenario.world, scenario.spare_craft
    starts = np.array([start_state(satellite.orbit, world) for satellite in scenario.planes[0].satellites])

    def theirs(tolerance: float) -> tuple[float, Array]:
        began = time.perf_counter()
        ends = np.array([brahe_flight(world, craft, start, DAY_S, tolerance) for start in starts[:COMPARED]])
        flown_s = time.perf_counter() - began
        for start in starts[:COMPARED]:  # its set-up is not counted
            brahe_flight(world, craft, start, 1.0, tolerance)
        return (2 * flown_s - (time.perf_counter() - began)) * SATELLITES / COMPARED, ends

    reference = theirs(1e-13)[1]
    runs = (theirs(10.0**-digits) for digits in range(8, 14))
    peer = next(run for run in runs if _apart_m(run[1], reference) <= TOLERANCE_M)
    ours = min((_ours(world, craft, starts, 240.0) for _ in range(4)), key=lambda run: run[0])
    bare = load_scenario("low-thrust-loss", GRAVITY)
    bare_s = min(_ours(bare.world, bare.spare_craft, starts, 240.0)[0] for _ in range(4))
    basilisk_s = _basilisk_s(world, starts)
    return {
        "ours_s": ours[0],
        "brahe_s": peer[0],
        "brahe_ratio": peer[0] / ours[0],
        "ours_gravity_s": bare_s,
        "basilisk_gravity_s": basilisk_s,
        "basilisk_ratio": basilisk_s / bare_s,
        "ours_from_short_steps_m": _apart_m(ours[1], _ours(world, craft, starts, 20.0)[1]),
        "ours_from_brahe_m": _apart_m(ours[1], reference),
        "brahe_error_m": _apart_m(peer[1], reference),
    }
